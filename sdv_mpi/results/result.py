"""What a run hands to the user."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from .contents import Arrays, Contents, mask_solids
from .fields import fields_of
from .files import replacing
from .jackknife import jackknife
from .loads import loaded_surfaces, net_loads
from .tally import Tally

MOMENTS, FLUXES = 0, 1  # the parts that Tally.split gives


class Result(Contents):
    """An ensemble's mean flow, with the names and shapes that the result file has.

    `fields` maps a name to an array on (t, z, y, x), less the absent axes; with bodies in the
    flow these are masked arrays. `boundaries` maps a surface's name to its faces and loads, and
    `all_bodies` holds the totals over the bodies. In each, NAME_stderr is present when the
    ensemble can give it.
    """

    @classmethod
    def of(cls, tally: Tally, ranks: int = 1, run_time: float = 0.0, history: str = "") -> Result:
        fields = mask_solids(tally.case, _estimate(tally, MOMENTS, partial(fields_of, tally.case)))
        boundaries, all_bodies = loads_of(tally)
        return cls(fields, boundaries, tally, ranks, run_time, history, all_bodies)

    def __repr__(self) -> str:
        return f"<Result of {self.case.name!r}, {self.realizations} realizations>"

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Write the result file. One already there is replaced only once the new one is whole."""
        from .netcdf import write_netcdf  # only a rank that writes loads the library

        with replacing(Path(path)) as temporary:
            write_netcdf(temporary, self)


def loads_of(tally: Tally) -> tuple[dict[str, Arrays], Arrays]:
    """A result's `boundaries` and `all_bodies`."""
    surfaces = loaded_surfaces(tally.case)
    boundaries = {s.name: s.geometry() | _estimate(tally, FLUXES, s.loads) for s in surfaces}
    names = {solid.name for solid in tally.case.solids}
    names |= {patch.name for patch in tally.case.patches if patch.on in names}
    bodies = [surface for surface in surfaces if surface.name in names]
    return boundaries, _estimate(tally, FLUXES, partial(net_loads, bodies))


def _estimate(tally: Tally, part: int, derive: Callable[[np.ndarray], Arrays]) -> Arrays:
    """What `derive` makes of the mean moments or fluxes, each followed by its standard error."""
    sums = {group: tally.split(flat)[part] for group, flat in tally.sums.items()}
    values, errors = jackknife(sums, tally.counts, derive)
    arrays = {}
    for name, value in values.items():
        arrays[name] = value
        if errors:
            arrays[f"{name}_stderr"] = errors[name]
    steady = tally.case.time.steady
    return {name: array[0, ...] if steady else array for name, array in arrays.items()}
