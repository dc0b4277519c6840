"""From bar-phi-plus in cells to bar-phi on faces: algorithm steps 2c and 2d of the paper."""

from __future__ import annotations

from .boundary import add_mirror_image
from .compiler import inline, subroutine
from .layout import COPY, IMAGE, Boundaries, Buffers, Grid, Nodes, Side
from .limiter import common_denominator, step_from_ghost, van_leer
from .moments import distribution, rises, velocity
from .pointers import Pointer, at, local_floats, local_lanes, local_pointers, prefetch
from .simd import splat


@inline
def side_of(nodes: Nodes, grid: Grid, cell: int, axis: int, end: int) -> Side:
    return grid.sides[2 * (nodes.dimensions * cell + axis) + end]


@inline
def cell_buffer(nodes: Nodes, grid: Grid, buffers: Buffers, cell: int, copies: int) -> Pointer:
    return distribution(nodes, buffers.cells, grid.cell_slot[cell] * copies)


@inline
def face_buffer(nodes: Nodes, grid: Grid, buffers: Buffers, face: int) -> Pointer:
    return distribution(nodes, buffers.faces, grid.faces[face].slot if face >= 0 else 0)


@subroutine
def _ghost(
    nodes: Nodes, grid: Grid, boundaries: Boundaries, buffers: Buffers, number: int, copies: int
) -> Pointer:
    """bar-phi-plus in the cell that is imagined beyond a boundary face."""
    face = boundaries.faces[number]
    own = cell_buffer(nodes, grid, buffers, face.cell, copies)
    opposite = side_of(nodes, grid, face.cell, face.axis, 1 - face.high).neighbour
    ghost = distribution(nodes, buffers.ghosts, 2 * face.axis + face.high)
    if face.beyond == IMAGE:
        for high in range(2):
            add_mirror_image(nodes, face.axis, high, own, ghost, 0.0, 1.0)
    elif face.beyond == COPY or opposite < 0:
        return own
    else:
        inner = cell_buffer(nodes, grid, buffers, opposite, copies)
        for place in range(nodes.packs * nodes.functions):
            ghost[place] = own[place] - step_from_ghost(own[place], inner[place] - own[place])
    return ghost


@subroutine
def reconstruct(
    nodes: Nodes,
    grid: Grid,
    boundaries: Boundaries,
    buffers: Buffers,
    cell: int,
    dt: float,
    copies: int,
    coming: Pointer,
) -> None:
    """Eqs. (17) and (18), on the faces that each velocity leaves the cell through:

        bar-phi(x_b) = bar-phi-plus(x_j) + (x_b - x_j - xi dt / 2) . sigma

    Boundary faces get the entering velocities too, which their collision step needs.
    """
    dimensions = nodes.dimensions
    own = cell_buffer(nodes, grid, buffers, cell, copies)
    reach, distance = local_floats(3), local_floats(6)
    low, high, out = local_pointers(3), local_pointers(3), local_pointers(3)
    stencil, signs = local_pointers(6), local_floats(3)
    slope, spread = local_lanes(3), local_lanes(3)
    passes = 1
    for index in range(2 * dimensions):
        side = side_of(nodes, grid, cell, index >> 1, index & 1)
        if side.neighbour >= 0:
            stencil[index] = cell_buffer(nodes, grid, buffers, side.neighbour, copies)
        else:
            stencil[index] = _ghost(nodes, grid, boundaries, buffers, side.face, copies)
            passes = 2
    for a in range(dimensions):
        low[a], high[a] = stencil[2 * a], stencil[2 * a + 1]
        reach[a] = dt * grid.inverse_width[dimensions * cell + a]
        for end in range(2):
            side = side_of(nodes, grid, cell, a, end)
            distance[2 * a + end] = side.distance if grid.stretched else 1.0

    for backward in range(passes):
        for index in range(nodes.run_count):
            run = nodes.runs[index]
            wanted = backward == 0
            for a in range(dimensions):
                end = rises(run.octant, a) ^ backward
                face = side_of(nodes, grid, cell, a, end).face
                if backward and face >= boundaries.face_count:
                    face = -1
                wanted |= face >= 0
                out[a], signs[a] = face_buffer(nodes, grid, buffers, face), 2.0 * end - 1.0
            for k in range(run.packs if wanted else 0):
                for function in range(nodes.functions):
                    place = (run.first + k) * nodes.functions + function
                    value = own[place]
                    prefetch(at(coming, place))
                    for a in range(dimensions):
                        slope[a], spread[a] = van_leer(
                            value - low[a][place],
                            high[a][place] - value,
                            distance[2 * a],
                            distance[2 * a + 1],
                        )
                    inverse, drift = common_denominator(nodes, slope, spread), splat(-0.0)
                    for a in range(dimensions):
                        drift += slope[a] * (velocity(nodes, run, k, a) * reach[a])
                    for a in range(dimensions):
                        out[a][place] = value + (slope[a] * signs[a] - drift) * inverse
