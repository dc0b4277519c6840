"""The mesh's error in a surface's totals, from how they change on coarser meshes.

With cells r times as wide a value changes by d. If its error goes as the width to the power p,
that error is d / (r^p - 1). docs/error-bars.md has the measurements behind the constants.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .contents import Arrays
from .main_loads import Load
from .tally import Tally
from .trials import Trial

# The order that three meshes show is only a hint, since the coarsest is so coarse. These are the
# orders seen, and those believed; with two meshes the middle one is.
SEEN, BELIEVED = (-0.5, 0.0, 1.5), (0.87, 1.17, 1.5)
# Errors of opposite signs can cancel between two meshes. So the estimate is at least what is left,
# at this order, of the change to the coarsest mesh.
FASTEST = 2.3
# A load that changes by this share, and by more with each refinement, has not begun to settle.
UNSETTLED = 0.1


@dataclass(frozen=True)
class Ladder:
    """The trials on the case's `own` mesh, on cells `twice` as wide, and on `wider` ones still.

    The wider ones are coarse along one more axis each, so that the last is along all.
    """

    own: Trial
    twice: Trial
    wider: tuple[Trial, ...]

    @classmethod
    def of(cls, tally: Tally) -> Ladder | None:
        """None while there is nothing to compare."""
        by_factor: dict[int, list[Trial]] = {1: [], 2: [], 4: []}
        for factors, trial in sorted(tally.trials.items()):
            by_factor[max(factors)].append(trial)
        own, twice, wider = by_factor.values()
        return cls(own[0], twice[0], tuple(wider)) if own and twice else None

    @property
    def axes(self) -> list[int]:
        """Those that were coarsened."""
        return [a for a, cells in enumerate(self.twice.cells) if cells < self.own.cells[a]]

    def ratio(self, trial: Trial) -> float:
        """How many times as wide its cells are."""
        return (math.prod(self.own.cells) / math.prod(trial.cells)) ** (1 / len(self.axes))

    def failure(self, main: list[Load]) -> str:
        """Why the mesh is too coarse to judge, if it is."""
        if reason := self.own.failure or self.twice.failure:
            return reason
        for load in main:
            if load.surface not in self.twice.totals:
                return f"a coarser mesh loses {load.surface}"
            if self.twice.faces[load.surface] >= self.own.faces[load.surface] and self.axes[1:]:
                return f"{load.surface} has too few faces to leave any out"
            first, second = (change[-1] for change in self._changes(load.surface, load.name))
            stalls = 0 <= second / first < self._growth(SEEN[0]) if first else False
            if abs(first) > UNSETTLED * abs(load.value) and stalls:
                return f"{load} changes more with each finer mesh, and not less"
        return ""

    def errors(self, surface: str) -> Arrays:
        """For each of a surface's totals, on (times,); none if the coarser mesh has lost it."""
        ratio, found = self.ratio(self.twice), {}
        for name in self.twice.totals.get(surface, {}):
            first, second = self._changes(surface, name)
            order, least = np.full(first.shape, BELIEVED[1]), 0.0
            if np.isfinite(second).all():
                growth = np.divide(second, first, out=np.zeros_like(first), where=first != 0)
                order = np.interp(growth, [self._growth(seen) for seen in SEEN], BELIEVED)
                least = np.abs(second) / (self.ratio(self.wider[-1]) ** FASTEST - ratio**FASTEST)
            found[name] = np.maximum(np.abs(first) / (ratio**order - 1), least)
        return found

    def shares(self, load: Load | None) -> dict[int, float]:
        """How much of a load's error is due to each axis; equal shares if that is not known."""
        values = [
            trial.totals[load.surface][load.name][-1]
            for trial in (self.own, *self.wider)
            if load and load.surface in trial.totals
        ]
        changes = np.abs(np.diff(values))
        if len(changes) != len(self.axes) or not changes.any():
            changes = np.ones(len(self.axes))
        return dict(zip(self.axes, (changes / changes.sum()).tolist(), strict=True))

    @property
    def _has_third(self) -> bool:
        last = self.wider[-1] if self.wider else self.twice
        if last.failure or last.pinched:
            return False
        return all(last.cells[axis] < self.twice.cells[axis] for axis in self.axes)

    def _changes(self, surface: str, name: str) -> tuple[np.ndarray, np.ndarray]:
        """From the own mesh to the next, and from that to the coarsest, or NaN."""
        own, twice = (trial.totals[surface][name] for trial in (self.own, self.twice))
        known = self._has_third and surface in self.wider[-1].totals
        return twice - own, (self.wider[-1].totals[surface][name] if known else math.nan) - twice

    def _growth(self, order: float) -> float:
        """The second change over the first, for an error of this order."""
        if not self._has_third:
            return math.nan
        near, far = (self.ratio(trial) ** (order or 1e-6) for trial in (self.twice, self.wider[-1]))
        return (far - near) / (near - 1)
