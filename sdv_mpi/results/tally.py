"""The sums over finished realizations: all that a result, a merge or a resumed run needs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

import numpy as np

from ..case.offsets import group_count
from ..case.writer import first_difference
from ..errors import InputError
from ..geometry.faces import boundary_faces
from ..model import Case
from ..solver.outcome import Outcome, moment_names
from .trials import Factors, Trial, unpacked

# Raised whenever a release changes what a realization computes. Release 1.0 stored none: it is 1.
REVISION = 2
RECORD = np.dtype(
    [
        ("index", "i8"),
        ("steps", "i8"),
        ("residual", "f8"),
        ("converged", "i1"),
        ("seconds", "f8"),
        ("edge_fraction", "f8"),
        ("revision", "i1"),
    ]
)
RECORD_NAMES: tuple[str, ...] = RECORD.names or ()


def moments_shape(case: Case) -> tuple[int, ...]:
    times = max(len(case.time.outputs), 1)
    return (times, len(moment_names(case.mesh.dimensions)), *case.mesh.shape)


def list_indices(indices: Iterable[int]) -> str:
    """Increasing numbers as text, such as "0-3, 7"."""
    runs = [[i for _, i in run] for _, run in groupby(enumerate(indices), lambda p: p[1] - p[0])]
    return list_runs([(run[0], run[-1]) for run in runs])


def list_runs(runs: list[tuple[int, int]], most: int = 8) -> str:
    words = [f"{first}-{last}" if last > first else f"{first}" for first, last in runs[:most]]
    return ", ".join(words + ["..."] * (len(runs) > most))


@dataclass
class Tally:
    """Realization m is added to `sums[m % groups]`, and leaves one row of RECORD.

    A group's sum is one flat array, the raw moments followed by the boundary fluxes. It exists
    only once the group has a realization. `trials` are the solutions on other meshes.
    """

    case: Case
    groups: int
    sums: dict[int, np.ndarray] = field(default_factory=dict)
    rows: list[tuple] = field(default_factory=list)
    trials: dict[Factors, Trial] = field(default_factory=dict)

    @classmethod
    def empty(cls, case: Case) -> Tally:
        return cls(case, group_count(case.velocity.sampling))

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def pieces(self) -> int:
        """How many pieces of work it holds: realizations and trials."""
        return len(self.rows) + len(self.trials)

    @property
    def records(self) -> np.ndarray:
        return np.array(sorted(self.rows), dtype=RECORD)

    @property
    def indices(self) -> set[int]:
        return {row[0] for row in self.rows}

    @property
    def counts(self) -> np.ndarray:
        """The number of realizations in each group."""
        return np.bincount(self.records["index"] % self.groups, minlength=self.groups)

    @cached_property
    def fluxes_shape(self) -> tuple[int, ...]:
        """With adiabatic walls, the faces' temperatures follow the fluxes as one more row."""
        faces = boundary_faces(self.case)
        rows = 2 + self.case.mesh.dimensions + int(faces.adiabatic.any())
        return (moments_shape(self.case)[0], rows, len(faces))

    def zeros(self) -> np.ndarray:
        return np.zeros(math.prod(moments_shape(self.case)) + math.prod(self.fluxes_shape))

    def split(self, flat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Views of the moments and of the boundary fluxes in a flat sum, shaped as in Outcome."""
        shape = moments_shape(self.case)
        size = math.prod(shape)
        return flat[:size].reshape(shape), flat[size:].reshape(self.fluxes_shape)

    def sum_of(self, group: int) -> np.ndarray:
        if group not in self.sums:
            self.sums[group] = self.zeros()
        return self.sums[group]

    def add(self, index: int, outcome: Outcome, seconds: float) -> None:
        moments, fluxes = self.split(self.sum_of(index % self.groups))
        moments += outcome.moments
        fluxes += outcome.boundary_fluxes
        o = outcome
        self.rows.append(
            (index, o.steps, o.residual, o.converged, seconds, o.edge_fraction, REVISION)
        )

    def difference(self, other: Tally) -> str | None:
        """Why the two cannot belong to one ensemble, if so."""
        if key := first_difference(self.case, other.case):
            return f"`{key}` differs"
        if self.groups != other.groups:
            return f"the number of groups differs ({self.groups} and {other.groups})"
        return None

    def absorb(self, other: Tally) -> None:
        """Add the realizations of another part of the same ensemble."""
        if reason := self.difference(other):
            raise InputError(f"it is from another case: {reason}")
        if twice := sorted(self.indices & other.indices):
            raise InputError(f"realizations {list_indices(twice)} would be counted twice")
        for group, flat in other.sums.items():
            self.sum_of(group)[:] += flat
        self.rows += other.rows
        self.trials |= other.trials

    @classmethod
    def restore(
        cls, case: Case, groups: int, sums: dict[int, np.ndarray], columns: Mapping[str, np.ndarray]
    ) -> Tally:
        """Rebuild a stored tally. Raises ValueError unless its parts fit together.

        `columns` holds the records by name, and any packed trials.
        """
        columns = {"revision": np.ones(len(columns["index"]), "i1"), **columns}
        rows = list(zip(*(columns[name].tolist() for name in RECORD_NAMES), strict=True))
        tally = cls(case, groups, sums, rows, unpacked(columns))
        if not rows or len(tally.indices) < len(rows):
            raise ValueError("it lists no realization, or one twice")
        if sorted(sums) != np.flatnonzero(tally.counts).tolist():
            raise ValueError("its sums do not match its list of realizations")
        shape = tally.zeros().shape
        if any(flat.shape != shape or not np.isfinite(flat).all() for flat in sums.values()):
            raise ValueError("its sums do not fit its case")
        return tally
