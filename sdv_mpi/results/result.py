"""What a run hands to the user."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .contents import Arrays, Contents, mask_solids
from .fields import fields_of
from .files import replacing
from .jackknife import jackknife
from .loads import Surface, loaded_surfaces
from .tally import Tally


class Result(Contents):
    """An ensemble's mean flow, with the names and shapes that the result file has.

    `fields` maps a name to an array on (t, z, y, x), less the absent axes; with bodies in the
    flow these are masked arrays. `boundaries` maps a surface's name to its faces and loads. In
    both, NAME_stderr is present when the ensemble can give it.
    """

    @classmethod
    def of(cls, tally: Tally, ranks: int = 1, run_time: float = 0.0, history: str = "") -> Result:
        def on(surface: Surface) -> Arrays:
            return surface.geometry() | _estimate(tally, lambda _, fluxes: surface.loads(fluxes))

        fields = _estimate(tally, lambda moments, _: fields_of(tally.case, moments))
        boundaries = {surface.name: on(surface) for surface in loaded_surfaces(tally.case)}
        return cls(mask_solids(tally.case, fields), boundaries, tally, ranks, run_time, history)

    def __repr__(self) -> str:
        return f"<Result of {self.case.name!r}, {self.realizations} realizations>"

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Write the result file. One already there is replaced only once the new one is whole."""
        from .netcdf import write_netcdf  # only a rank that writes loads the library

        with replacing(Path(path)) as temporary:
            write_netcdf(temporary, self)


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
