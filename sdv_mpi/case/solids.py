"""The [[solid]] bodies: their names, their walls, and plain boxes moved onto the mesh."""

from __future__ import annotations

import bisect
import re
import unicodedata
from dataclasses import replace

from ..errors import InputError
from ..model import AXES, SIDES, Interval, Mesh, Solid
from .conditions import WALL_KEYS, read_wall
from .mesh import extents, read_box
from .shapes.keys import SHAPE_KEYS, read_shape
from .shapes.placement import bounds, check_in_domain, check_sliding
from .shapes.sources import Sources
from .table import Table

LONGEST_NAME = 200  # bytes; NetCDF allows 256


def group_name(name: str) -> str:
    """The nearest thing to a surface's name that NetCDF accepts for a group."""
    name = re.sub(r"[/\x00-\x1f\x7f]", "_", unicodedata.normalize("NFC", name).strip())
    return name if re.match(r"\w|[^\x00-\x7f]", name) else f"_{name}"


def read_solids(
    document: Table, mesh: Mesh, sources: Sources, notes: list[str]
) -> tuple[Solid, ...]:
    """Only the mesh's extent matters here, since its cells may depend on the bodies."""
    solids = []
    taken = set(SIDES)
    for index, table in enumerate(
        document.tables("solid", ("name", *SHAPE_KEYS, "type", *WALL_KEYS))
    ):
        if mesh.dimensions == 1:
            raise document.error("solid", "a body needs a 2D or 3D mesh; in 1D, use a wall")
        table.choice("type", ["wall"], "wall")
        name = table.text("name", f"solid{index}")
        if not name.strip() or len(group_name(name).encode()) > LONGEST_NAME:
            raise table.error("name", f"must be from 1 to {LONGEST_NAME} bytes long")
        if group_name(name) in taken:
            cause = f"another body or a side is already called {group_name(name)!r}"
            raise table.error("name", cause)
        taken.add(group_name(name))
        wall = read_wall(table, mesh.dimensions, may_vary=False)
        shape, typed = read_shape(table, extents(mesh), sources, notes)
        if shape:
            check_in_domain(table, name, shape, extents(mesh))
            check_sliding(table, name, shape, wall.state.u if wall.state else (), extents(mesh))
        box = bounds(shape.vertices) if shape else read_box(table, mesh)
        solids.append(Solid(name, box, wall, shape, typed))
    return tuple(solids)


def snap_boxes(solids: tuple[Solid, ...], mesh: Mesh, notes: list[str]) -> tuple[Solid, ...]:
    snapped = list(solids)
    for index, solid in enumerate(solids):
        if not solid.shape:
            spans = zip(AXES, solid.box, mesh.edges, strict=False)
            box = tuple(_snap(index, solid.name, *span, notes) for span in spans)
            snapped[index] = replace(solid, box=box)
    return tuple(snapped)


def _snap(
    index: int,
    name: str,
    axis: str,
    interval: Interval,
    edges: tuple[float, ...],
    notes: list[str],
) -> Interval:
    """Move both ends to the nearest cell face, and note a move that is more than round-off."""
    snapped = []
    for end in interval:
        above = max(bisect.bisect_left(edges, end), 1)
        width = edges[above] - edges[above - 1]
        # The margin sends an end at a cell's centre the same way in any units.
        face = edges[above - (end - edges[above - 1] < (0.5 - 1e-9) * width)]
        if abs(face - end) > 1e-6 * width:
            notes.append(
                f"solid {name!r}: the face at {axis} = {end:g} was moved by {face - end:+.3g} "
                f"({abs(face - end) / width:.2g} of a cell) to the cell face at {face:g}"
            )
        snapped.append(face)
    if snapped[0] == snapped[1]:
        raise InputError(
            f"solid[{index}].{axis}: the body {name!r} vanishes on this mesh, since both its ends "
            f"are nearest to the cell face at {snapped[0]:g}; make it thicker or refine the mesh"
        )
    return snapped[0], snapped[1]
