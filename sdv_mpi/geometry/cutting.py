"""Cutting a case's shapes into its mesh."""

from __future__ import annotations

import numpy as np

from ..model import Case
from .carving.apertures import apertures
from .carving.assembly import assemble
from .carving.checks import check_repeats, check_wetted
from .carving.fragments import Fragments, one_per_cell, without, without_tiny_pockets
from .carving.grid import Grid
from .carving.merging import merge
from .carving.outline import Outline
from .carving.splitting import split
from .carving.thin import part_cells, two_sided_shares
from .cells import transport_axes
from .cut import Cut


def cut_of(case: Case) -> Cut:
    """For a case that is `shaped`. It is worked out once, and kept in the case's cache."""
    key = (
        "cut",
        case.mesh,
        tuple((solid.box, solid.shape) for solid in case.solids),
        tuple(side.type == "periodic" for side in case.boundaries),
        tuple(transport_axes(case)),
    )
    if key not in case.cache:
        case.cache[key] = _cut(case)
    return case.cache[key]


def _cut(case: Case) -> Cut:
    grid = Grid(case)
    outline = Outline(case, grid)
    fragments, two_sided = part_cells(_gas_of_cells(case, outline, grid), outline, grid)
    leaks = two_sided_shares(fragments.facets, two_sided, len(case.solids))
    fragments = without_tiny_pockets(fragments, grid)
    host, shift = merge(fragments, grid)
    fragments = without(fragments, host < 0)
    check_wetted(case, fragments, grid)
    return assemble(fragments, host, shift, leaks, grid)


def _gas_of_cells(case: Case, outline: Outline, grid: Grid) -> Fragments:
    facets = split(outline.corners, outline.body, grid)
    inside = facets.place.min(axis=1) >= 0
    cut = np.bincount(grid.flat(facets.place[inside]), minlength=grid.size) > 0
    faces = [apertures(facets, cut, outline.gas_far_away, a, grid) for a in range(grid.axes)]
    facets = facets.only(inside)
    check_repeats(case, facets, faces, grid)
    return one_per_cell(facets, faces, grid)
