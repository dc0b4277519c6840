"""What a run hands to the user."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ..geometry.surfaces import body_surfaces
from ..model import Case
from .contents import Arrays, Contents, mask_solids
from .field_errors import field_errors
from .fields import fields_of
from .files import replacing
from .jackknife import jackknife
from .loads import Surface, loaded_surfaces, net_loads
from .main_loads import main_loads
from .mesh_error import Ladder
from .spread import spread_factor
from .tally import Tally
from .trials import ALL_BODIES

MOMENTS, FLUXES = 0, 1  # the parts that Tally.split gives


class Result(Contents):
    """An ensemble's mean flow, with the names and shapes that the result file has.

    `fields` maps a name to an array on (t, z, y, x), less the absent axes; with bodies in the
    flow these are masked arrays. `boundaries` maps a surface's name to its faces and loads, and
    `all_bodies` holds the totals over the bodies. In each, NAME_stderr is present when the
    ensemble can give it, and NAME_mesh_error when coarser meshes can.
    """

    @classmethod
    def of(cls, tally: Tally, ranks: int = 1, run_time: float = 0.0, history: str = "") -> Result:
        case = tally.case
        fields = mask_solids(case, estimate(tally, MOMENTS, partial(fields_of, case)))
        boundaries, all_bodies = loads_of(tally)
        ladder = Ladder.of(tally)
        if ladder and not ladder.failure(main_loads(case, boundaries)):
            _add_mesh_errors(fields, mask_solids(case, field_errors(tally, ladder, fields)))
            for surface, totals in (boundaries | {ALL_BODIES: all_bodies}).items():
                _add_mesh_errors(totals, ladder.errors(surface))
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
    boundaries = {s.name: s.geometry() | estimate(tally, FLUXES, s.loads) for s in surfaces}
    bodies = on_bodies(tally.case, surfaces)
    return boundaries, estimate(tally, FLUXES, partial(net_loads, bodies))


def on_bodies(case: Case, surfaces: list[Surface]) -> list[Surface]:
    """Those that are bodies, or patches on them."""
    names = body_surfaces(case)
    return [surface for surface in surfaces if surface.name in names]


def _add_mesh_errors(arrays: Arrays, errors: Arrays) -> None:
    for name in [name for name in arrays if name in errors]:
        arrays[f"{name}_mesh_error"] = errors[name].reshape(arrays[name].shape)


def estimate(tally: Tally, part: int, derive: Callable[[np.ndarray], Arrays]) -> Arrays:
    """What `derive` makes of the mean moments or fluxes, each followed by its standard error."""
    sums = {group: tally.split(flat)[part] for group, flat in tally.sums.items()}
    values, errors = jackknife(sums, tally.counts, derive)
    factor, arrays = spread_factor(tally), {}
    for name, value in values.items():
        arrays[name] = value
        if errors:
            errors[name] *= factor
            arrays[f"{name}_stderr"] = errors[name]
    steady = tally.case.time.steady
    return {name: array[0, ...] if steady else array for name, array in arrays.items()}
