"""What a result holds, whether it was just computed or read from a file."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import UTC, datetime

import numpy as np

from ..geometry.cutting import cut_of
from ..geometry.volumes import solid_mask
from ..model import AXES, Case
from .tally import Tally

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    """The data of a `Result`, which is all that a file format needs to know."""

    fields: Arrays
    boundaries: dict[str, Arrays]
    tally: Tally
    ranks: int = 1
    run_time: float = 0.0
    history: str = ""
    all_bodies: Arrays = field(default_factory=dict)

    @property
    def case(self) -> Case:
        return self.tally.case

    @property
    def realizations(self) -> int:
        """How many realizations the mean is taken over."""
        return len(self.tally)

    @property
    def converged(self) -> bool:
        """False if any realization of a steady case ran out of steps."""
        return bool(self.tally.records["converged"].all())

    @property
    def coordinates(self) -> Arrays:
        """The cell centres `x`, `y`, `z` and the output times `t`, as far as the case has them."""
        mesh, time = self.case.mesh, self.case.time
        centres = {AXES[axis]: mesh.centres(axis) for axis in range(mesh.dimensions)}
        return centres if time.steady else centres | {"t": np.array(time.outputs)}

    def __getitem__(self, name: str) -> np.ndarray:
        if name == "gas_fraction" and self.case.solids:
            return np.broadcast_to(gas_fraction(self.case), self.fields["density"].shape).copy()
        return self.fields[name]

    def __contains__(self, name: str) -> bool:
        return name in self.fields or (name == "gas_fraction" and bool(self.case.solids))


def extend_history(history: str, command: str) -> str:
    return f"{history}\n{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {command}".lstrip()


def gas_fraction(case: Case) -> np.ndarray:
    """The share of each cell that is gas, shaped as a field."""
    fraction = cut_of(case).fraction if case.shaped else 1.0 - solid_mask(case)
    return fraction.reshape(case.mesh.shape)


def mask_solids(case: Case, fields: Arrays) -> Arrays:
    if not case.solids:
        return fields
    solid = solid_mask(case).reshape(case.mesh.shape)
    return {
        name: np.ma.array(np.where(solid, 0, values), mask=solid | np.zeros(values.shape, bool))
        for name, values in fields.items()
    }
