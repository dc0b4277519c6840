"""What crosses a face: algorithm steps 2g to 2i of the paper."""

from __future__ import annotations

from .boundary import add_mirror_image, emit, record_flux, record_loads
from .central import sharpen
from .collision import collide_on_face, departure, face_blend, of_function, terms_along
from .compiler import subroutine
from .layout import IMAGE, LINE, Boundaries, Buffers, Collisions, Cuts, Grid, Nodes, Scheme
from .moments import distribution
from .pointers import Pointer, local_floats, local_pointers
from .positivity import hold_face
from .reconstruction import face_buffer
from .slanted import slanted_flux


@subroutine
def _finish_boundary(
    nodes: Nodes,
    boundaries: Boundaries,
    collisions: Collisions | None,
    scheme: Scheme,
    values: Pointer,
    number: int,
    site: int,
    dt: float,
) -> None:
    """From bar-phi to the distribution on a boundary face, in place: Eq. (21), then its law."""
    face = boundaries.faces[number]
    if face.beyond == IMAGE:
        add_mirror_image(nodes, face.axis, face.high, values, values, 0.0, 1.0)
    collide_on_face(nodes, collisions, values, dt, site)
    if scheme.positive:
        hold_face(nodes, values)
    if face.beyond == LINE or (face.beyond == IMAGE and scheme.positive):
        emit(nodes, boundaries, number, values)
    record_loads(nodes, boundaries, number, values)


@subroutine
def cross_slanted(
    nodes: Nodes,
    grid: Grid,
    boundaries: Boundaries,
    cuts: Cuts,
    collisions: Collisions | None,
    scheme: Scheme,
    buffers: Buffers,
    field: Pointer,
    number: int,
    dt: float,
    gain: float,
) -> None:
    """As `cross_face`, for a piece of a shaped body."""
    face, values = boundaries.faces[number], face_buffer(nodes, grid, buffers, number)
    collide_on_face(nodes, collisions, values, dt, grid.cells + number)
    if scheme.positive:
        hold_face(nodes, values)
    slanted_flux(nodes, boundaries, cuts, number, values, buffers.ghosts, 1.0)
    record_flux(nodes, boundaries, number, values)
    own, rates = distribution(nodes, field, face.cell), grid.faces[number]
    for place in range(nodes.packs * nodes.functions):
        own[place] -= values[place] * (gain * (rates.low_rate + rates.high_rate))


@subroutine
def cross_face(
    nodes: Nodes,
    grid: Grid,
    boundaries: Boundaries,
    collisions: Collisions | None,
    scheme: Scheme,
    buffers: Buffers,
    field: Pointer,
    number: int,
    dt: float,
    gain: float,
) -> None:
    """Collide on a face by Eq. (21), and move its microflux, Eq. (10), as Eq. (12) says.

    The low cell loses gain xi_n phi area / volume, and the high cell gains it. In time, gain is dt.
    """
    face, site, blend = grid.faces[number], grid.cells + number, 0.0
    values = face_buffer(nodes, grid, buffers, number)
    outer = number < boundaries.face_count
    if scheme.central and (not outer or boundaries.faces[number].beyond == IMAGE):
        sharpen(nodes, scheme, face, values)
    if outer:
        _finish_boundary(nodes, boundaries, collisions, scheme, values, number, site, dt)
    elif scheme.positive:
        collide_on_face(nodes, collisions, values, dt, site)
        hold_face(nodes, values)
    else:
        blend = face_blend(nodes, collisions, values, dt, site)
    cells, shares = local_pointers(2), local_floats(2)
    for end in range(2):
        cell = face.high if end else face.low
        cells[end], shares[end] = buffers.faces, 0.0
        if cell >= 0:
            cells[end] = distribution(nodes, field, cell)
            shares[end] = (2 * end - 1) * gain * (face.high_rate if end else face.low_rate)
    for index in range(nodes.run_count):
        run = nodes.runs[index]
        terms = terms_along(nodes, collisions, run)
        for k in range(run.packs):
            pack = departure(nodes, terms, run, k, values)
            normal = nodes.velocity[(run.first + k) * nodes.dimensions + face.axis]
            for function in range(nodes.functions):
                place = (run.first + k) * nodes.functions + function
                value, change = of_function(pack, function)
                flux = normal * (value + change * blend)
                for end in range(2):
                    cells[end][place] += flux * shares[end]
