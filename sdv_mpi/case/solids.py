"""The [[solid]] bodies: their names, their walls, and plain boxes moved onto the mesh."""

from __future__ import annotations

import bisect
import re
import unicodedata
from dataclasses import replace

from ..errors import InputError
from ..model import AXES, SIDES, Interval, Mesh, Solid
from .conditions import BOUNDARY_KEYS, check_on_axis, read_body_boundary
from .mesh import extents, read_box
from .shapes.keys import SHAPE_KEYS, read_shape
from .shapes.placement import bounds, check_in_domain, check_sliding
from .shapes.revolution import check_revolved
from .shapes.sources import Sources
from .table import Table

LONGEST_NAME = 200  # bytes; NetCDF allows 256


def group_name(name: str) -> str:
    """The nearest thing to a surface's name that NetCDF accepts for a group."""
    name = re.sub(r"[/\x00-\x1f\x7f]", "_", unicodedata.normalize("NFC", name).strip())
    return name if re.match(r"\w|[^\x00-\x7f]", name) else f"_{name}"


def read_name(table: Table, default: str, taken: set[str]) -> str:
    """A surface's name, which is then added to those `taken`."""
    name = table.text("name", default)
    if not name.strip() or len(group_name(name).encode()) > LONGEST_NAME:
        raise table.error("name", f"must be from 1 to {LONGEST_NAME} bytes long")
    if group_name(name) in taken:
        others = "patch, a body" if table.path.startswith("patch") else "body"
        raise table.error(
            "name", f"another {others} or a side is already called {group_name(name)!r}"
        )
    taken.add(group_name(name))
    return name


def read_solids(
    document: Table, mesh: Mesh, R: float, sources: Sources, notes: list[str]
) -> tuple[Solid, ...]:
    """Only the mesh's extent matters here, since its cells may depend on the bodies."""
    solids = []
    taken = set(SIDES)
    for index, table in enumerate(document.tables("solid", ("name", *SHAPE_KEYS, *BOUNDARY_KEYS))):
        if mesh.dimensions == 1:
            raise document.error("solid", "a body needs a 2D or 3D mesh; in 1D, use a wall")
        name = read_name(table, f"solid{index}", taken)
        wall = read_body_boundary(table, mesh.dimensions, R)
        shape, typed = read_shape(table, mesh, sources, notes)
        if shape:
            check_in_domain(table, name, shape, extents(mesh))
        if shape and wall.type == "wall" and wall.state and not wall.variables:
            check_sliding(table, name, shape, wall.state.u, extents(mesh))
        box = bounds(shape.vertices) if shape else read_box(table, mesh)
        if mesh.axisymmetric and shape:
            check_revolved(table, name, shape, notes)
        if mesh.has_axis and box[1][0] <= 0 and not wall.variables:
            check_on_axis(table, wall.state)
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
