"""What a run hands to the user."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ..geometry.cells import solid_mask
from ..model import AXES, Case
from .fields import fields_of
from .files import replacing
from .jackknife import jackknife
from .loads import Surface, loaded_surfaces
from .tally import Tally

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An ensemble's mean flow, with the names and shapes that the result file has.

    `fields` maps a name to an array on (t, z, y, x), less the absent axes; with bodies in the
    flow these are masked arrays. `boundaries` maps a surface's name to its faces and loads. In
    both, NAME_stderr is present when the ensemble can give it.
    """

    fields: Arrays
    boundaries: dict[str, Arrays]
    tally: Tally
    ranks: int = 1
    run_time: float = 0.0
    history: str = ""

    @classmethod
    def of(cls, tally: Tally, ranks: int = 1, run_time: float = 0.0, history: str = "") -> Result:
        def on(surface: Surface) -> Arrays:
            return surface.geometry() | _estimate(tally, lambda _, fluxes: surface.loads(fluxes))

        fields = _estimate(tally, lambda moments, _: fields_of(tally.case, moments))
        boundaries = {surface.name: on(surface) for surface in loaded_surfaces(tally.case)}
        return cls(mask_solids(tally.case, fields), boundaries, tally, ranks, run_time, history)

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
        return self.fields[name]

    def __contains__(self, name: str) -> bool:
        return name in self.fields

    def __repr__(self) -> str:
        return f"<Result of {self.case.name!r}, {self.realizations} realizations>"

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Write the result file. One already there is replaced only once the new one is whole."""
        from .netcdf import write_netcdf

        with replacing(Path(path)) as temporary:
            write_netcdf(temporary, self)


def extend_history(history: str, command: str) -> str:
    return f"{history}\n{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {command}".lstrip()


def mask_solids(case: Case, fields: Arrays) -> Arrays:
    if not case.solids:
        return fields
    solid = solid_mask(case).reshape(case.mesh.shape)
    return {
        name: np.ma.array(np.where(solid, 0, values), mask=solid | np.zeros(values.shape, bool))
        for name, values in fields.items()
    }


def _estimate(tally: Tally, derive: Callable[[np.ndarray, np.ndarray], Arrays]) -> Arrays:
    """What `derive` makes of the mean moments and fluxes, each followed by its standard error."""
    values, errors = jackknife(tally.sums, tally.counts, lambda mean: derive(*tally.split(mean)))
    arrays = {}
    for name, value in values.items():
        arrays[name] = value
        if errors:
            arrays[f"{name}_stderr"] = errors[name]
    steady = tally.case.time.steady
    return {name: array[0, ...] if steady else array for name, array in arrays.items()}
