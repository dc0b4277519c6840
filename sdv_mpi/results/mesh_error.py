"""The mesh's error in a surface's totals, from how they change on coarser meshes.

With cells r times as wide a value changes by d. If its error goes as the width to the power p,
that error is d / (r^p - 1). docs/error-bars.md has the measurements behind the constants.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..model import AXES
from .contents import Arrays
from .main_loads import Load
from .tally import Tally
from .trials import LEAST_RATIO, Trial

# The order that three meshes show is only a hint, since the coarsest is so coarse. These are the
# orders seen, and those believed; with two meshes the middle one is.
SEEN, BELIEVED = (-0.5, 0.0, 1.5), np.array([0.87, 1.17, 1.5])
# A total that changes by this share or more is further from its limit: its orders are so much less.
FAR_OFF, DOUBT = 0.05, np.array([0.12, 0.22, 0.05])
# Errors of opposite signs can cancel between two meshes. So the estimate is at least what is left,
# at this order, of the change to the coarsest mesh.
FASTEST = 2.15
# A load that changes by this share, and by more with each refinement, has not begun to settle.
UNSETTLED = 0.1
FEW_FACES = 6  # those of one cell


class Changes(NamedTuple):
    """Of a total: to cells `near` times as wide, and from there to `far` times, if that tells."""

    first: np.ndarray
    second: np.ndarray | None
    near: float
    far: float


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

    def ratio(self, trial: Trial, shares: dict[int, float] | None = None) -> float:
        """How many times as wide its cells are: the mean over the axes, by their shares."""
        weights = (shares or self.shares()).items()
        return math.prod((self.own.cells[a] / trial.cells[a]) ** share for a, share in weights)

    def shares(self, surface: str = "", name: str = "") -> dict[int, float]:
        """How much of a total's error is due to each axis; equal shares if that is not known."""
        totals = [trial.totals.get(surface, {}) for trial in (self.own, *self.wider)]
        values = [each[name][-1] for each in totals if name in each]
        changes = np.abs(np.diff(values))
        pinched = any(trial.pinched for trial in self.wider)  # that would outweigh all else
        if pinched or len(changes) != len(self.axes) or not changes.any():
            changes = np.ones(len(self.axes))
        return dict(zip(self.axes, (changes / changes.sum()).tolist(), strict=True))

    def failure(self, main: list[Load]) -> str:
        """Why the mesh is too coarse to judge, if it is."""
        if reason := self.own.failure or self.twice.failure:
            return reason
        for load in main:
            if load.surface not in self.twice.totals:
                return f"a coarser mesh loses {load.surface}"
            faces = self.own.faces[load.surface]
            if faces <= min(self.twice.faces[load.surface], FEW_FACES) and self.axes[1:]:
                return f"{load.surface} has too few faces to leave any out"
        for load in filter(self._is_unsettled, main):
            shares = self.shares(load.surface, load.name)
            along = " and ".join(AXES[a] for a in shares if shares[a] > max(shares.values()) / 3)
            return f"{load} changes more with each finer mesh along {along}, and not less"
        return ""

    def errors(self, surface: str) -> Arrays:
        """For each of a surface's totals, on (times,); none if the coarser mesh has lost it."""
        found = {}
        for name in self.twice.totals.get(surface, {}):
            first, second, near, far = self._changes(surface, name)
            size = np.maximum(FAR_OFF * np.abs(self.own.totals[surface][name]), np.abs(first))
            far_off = np.divide(np.abs(first), size, out=np.zeros_like(size), where=size > 0)
            order, least = BELIEVED[1] - far_off * DOUBT[1], np.zeros(first.shape)
            if second is not None:
                growth = np.divide(second, first, out=np.zeros_like(first), where=first != 0)
                knots = [_growth(near, far, seen) for seen in SEEN]
                order = np.interp(growth, knots, BELIEVED)
                order -= far_off * np.interp(growth, knots, DOUBT)
                least = np.abs(second) / (far**FASTEST - near**FASTEST)
            found[name] = np.maximum(np.abs(first) / (near**order - 1), least)
        return found

    def _is_unsettled(self, load: Load) -> bool:
        first, second, near, far = self._changes(load.surface, load.name)
        if second is None or abs(first[-1]) <= UNSETTLED * abs(load.value):
            return False
        return bool(0 <= second[-1] / first[-1] < _growth(near, far, SEEN[0]))

    def _changes(self, surface: str, name: str) -> Changes:
        shares, last = self.shares(surface, name), (self.twice, *self.wider)[-1]
        own, twice = (trial.totals[surface][name] for trial in (self.own, self.twice))
        near = self.ratio(self.twice, shares)
        if surface in last.totals and not last.pinched:
            far = self.ratio(last, shares)
            if far > LEAST_RATIO * near:
                return Changes(twice - own, last.totals[surface][name] - twice, near, far)
        return Changes(twice - own, None, near, math.nan)


def _growth(near: float, far: float, order: float) -> float:
    """The second change over the first, for an error of this order."""
    near, far = (ratio ** (order or 1e-6) for ratio in (near, far))
    return (far - near) / (near - 1)
