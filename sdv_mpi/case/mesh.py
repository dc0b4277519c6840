"""The [mesh] table, and the boxes that other tables lay on the mesh."""

from __future__ import annotations

import math

import numpy as np

from ..model import AXES, Interval, Mesh
from .table import SMALLEST, Table

SIZE_KEYS = ("cells", "stretch", "spacing", "growth", "largest")
MESH_KEYS = (*AXES, *SIZE_KEYS, "axisymmetric", "error_estimate")
MOST_CELLS_PER_AXIS = 1_000_000
MOST_CELLS = 2**31 - 1


def graded_edges(low: float, high: float, cells: int, stretch: float = 1.0) -> tuple[float, ...]:
    """Edges of cells that grow by a constant ratio from both ends, `stretch`-fold in all."""
    if stretch == 1 or cells < 3:
        return tuple(np.linspace(low, high, cells + 1).tolist())
    steps_from_end = np.minimum(np.arange(cells), np.arange(cells)[::-1])
    reach = np.cumsum(stretch ** (steps_from_end / steps_from_end.max()))
    return (low, *(low + (high - low) * reach[:-1] / reach[-1]).tolist(), high)


def extents(mesh: Mesh) -> tuple[Interval, ...]:
    return tuple((edges[0], edges[-1]) for edges in mesh.edges)


def read_mesh(table: Table) -> Mesh:
    """With `spacing`, an axis whose edges are not listed has one cell until `spaced_mesh`."""
    dimensions = max((index + 1 for index, axis in enumerate(AXES) if axis in table), default=1)
    axes = AXES[:dimensions]
    for axis in axes:
        if axis not in table:
            raise table.error(axis, "is missing; give x for 1D, x and y for 2D, x, y and z for 3D")
    listed = [_read_edges(table, axis) for axis in axes]
    axisymmetric = _read_axisymmetric(table, listed)
    if "spacing" in table:
        table.refuse_both("spacing", "cells")
        table.refuse_both("spacing", "stretch")
        if min(map(len, listed)) > 2:
            raise table.error("spacing", "needs an axis given as [low, high]; all list their edges")
        for axis, edges in zip(axes, listed, strict=True):
            check_widths(table, axis, edges)
        return Mesh(tuple(listed), axisymmetric)
    for key in ("growth", "largest"):
        if key in table:
            raise table.error(key, "applies only with mesh.spacing")

    implied = [len(edges) - 1 for edges in listed]
    why = "; such a mesh cannot fit in memory"
    cells = [
        table.as_integer("cells", count, 1, MOST_CELLS_PER_AXIS, why)
        for count in table.per_axis("cells", dimensions, implied if max(implied) > 1 else None)
    ]
    if "cells" not in table and min(implied) == 1:
        raise table.error("cells", "is missing")
    if math.prod(cells) > MOST_CELLS:
        raise table.error("cells", f"makes {math.prod(cells):.3g} cells{why}")
    stretches = [table.as_number("stretch", s) for s in table.per_axis("stretch", dimensions, 1)]
    if min(stretches) < 1:
        raise table.error("stretch", "is the largest cell over the smallest, so at least 1")

    all_edges = []
    for axis, edges, count, stretch in zip(axes, listed, cells, stretches, strict=True):
        if len(edges) == 2:
            edges = graded_edges(edges[0], edges[1], count, stretch)
        elif count != len(edges) - 1:
            cause = f"lists the edges of {len(edges) - 1} cells, but mesh.cells asks for {count}"
            raise table.list_error(axis, cause)
        elif stretch != 1:
            raise table.error("stretch", f"must be 1 along {axis}, whose edges are listed")
        check_widths(table, axis, edges)
        all_edges.append(edges)
    return Mesh(tuple(all_edges), axisymmetric)


def _read_axisymmetric(table: Table, listed: list[tuple[float, ...]]) -> bool:
    if not table.flag("axisymmetric"):
        return False
    if len(listed) != 2:
        cause = f"needs a 2D mesh, with x along the axis and y the radius, not a {len(listed)}D one"
        raise table.error("axisymmetric", cause)
    if listed[1][0] < 0:
        cause = f"is the radius, which cannot be negative; start it at 0, not at {listed[1][0]:g}"
        raise table.error("y", cause)
    return True


def check_widths(table: Table, axis: str, edges: tuple[float, ...]) -> None:
    if np.diff(edges).min() < max(1e-12 * max(abs(edges[0]), abs(edges[-1])), SMALLEST):
        raise table.error(axis, "has cells so thin that round-off hides their width")


def read_box(table: Table, mesh: Mesh) -> tuple[Interval, ...]:
    """The table's x, y and z ranges, cut to the domain. One left out spans the domain."""
    for axis in AXES[mesh.dimensions :]:
        if axis in table:
            raise table.error(axis, f"the mesh has no {axis} axis")
    box = []
    for axis, (start, end) in zip(AXES, extents(mesh), strict=False):
        low, high = table.as_interval(axis, table.get(axis, [start, end]), infinite=True)
        if high <= start or low >= end:
            cause = f"[{low:g}, {high:g}] lies outside the mesh, which spans [{start:g}, {end:g}]"
            raise table.error(axis, cause)
        box.append((max(low, start), min(high, end)))
    return tuple(box)


def _read_edges(table: Table, axis: str) -> tuple[float, ...]:
    values = table.items(axis)
    if len(values) <= 2:
        return table.as_interval(axis, table.get(axis))
    edges = tuple(table.as_number(axis, value) for value in values)
    if np.diff(edges).min() <= 0:
        raise table.list_error(axis, "must be a pair [low, high], or cell edges that increase")
    return edges
