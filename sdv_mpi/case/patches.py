"""The [[patch]] entries: parts of a side or a body with a condition of their own."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..model import AXES, SIDES, Boundary, Interval, Mesh, Patch, Solid
from .conditions import BOUNDARY_KEYS, read_body_boundary, read_boundary
from .solids import group_name, read_name
from .table import Table, suggestion


def read_patches(
    document: Table, mesh: Mesh, R: float, boundaries: Sequence[Boundary], solids: Sequence[Solid]
) -> tuple[Patch, ...]:
    """Whether they cover any face is known only on the mesh."""
    sides = dict(zip(SIDES, boundaries, strict=False))
    bodies = [solid.name for solid in solids]
    taken = {*SIDES, *map(group_name, bodies)}
    patches = []
    for index, table in enumerate(document.tables("patch", ("name", "on", *AXES, *BOUNDARY_KEYS))):
        name = read_name(table, f"patch{index}", taken)
        on = _read_host(table, [*sides, *bodies])
        if on == "ymin" and mesh.has_axis:
            raise table.error("on", "ymin is the axis, which is no surface")
        if on in sides and sides[on].type == "periodic":
            raise table.error("on", f"{on} is periodic, so it is no surface; use a thin body")
        if on in sides:
            boundary = read_boundary(table, mesh.dimensions, R, default="wall")
        else:
            boundary = read_body_boundary(table, mesh.dimensions, R)
        if boundary.type == "periodic":
            raise table.error("type", "a patch cannot be periodic; only two whole sides can")
        patches.append(Patch(name, on, _read_ranges(table, mesh.dimensions), boundary))
    return tuple(patches)


def _read_host(table: Table, names: list[str]) -> str:
    if "on" not in table:
        raise table.error("on", f"is missing; choose from {', '.join(names)}")
    on = table.text("on")
    for name in (on, on.strip().lower()):
        if name in names:
            return name
    raise table.error("on", f"no side or body is called {on[:200]!r}; {suggestion(on, names)}")


def _read_ranges(table: Table, dimensions: int) -> tuple[Interval, ...]:
    """A range may be a single value, which picks one face of a box."""
    for axis in AXES[dimensions:]:
        if axis in table:
            raise table.error(axis, f"the mesh has no {axis} axis")
    box = []
    for axis in AXES[:dimensions]:
        given = table.get(axis, [-math.inf, math.inf])
        ends = table.items(axis) if axis in table else given
        if len(ends) in (1, 2) and ends[0] == ends[-1]:
            box.append((table.as_number(axis, ends[0]),) * 2)
        else:
            box.append(table.as_interval(axis, given, infinite=True))
    return tuple(box)
