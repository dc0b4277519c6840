"""From bar-phi-plus in cells to bar-phi on faces, half a step later."""

from __future__ import annotations

from .boundary import add_mirror_image, face_of
from .compiler import inline, subroutine
from .layout import OPEN, SYMMETRY, Boundaries, Buffers, Grid, Nodes
from .limiter import common_denominator, step_from_ghost, van_leer
from .moments import run_of, velocity
from .simd import Pointer, at, local_floats, local_lanes, local_pointers, prefetch, splat


@inline
def cell_buffer(nodes: Nodes, grid: Grid, buffers: Buffers, cell: int, copies: int) -> Pointer:
    return at(buffers.cells, grid.cell_slot[cell] * copies * nodes.packs * nodes.functions)


@inline
def face_buffer(nodes: Nodes, grid: Grid, buffers: Buffers, face: int) -> Pointer:
    slot = grid.faces[4 * face + 3] if face >= 0 else 0
    return at(buffers.faces, slot * nodes.packs * nodes.functions)


@subroutine
def _beyond(
    nodes: Nodes,
    grid: Grid,
    boundaries: Boundaries,
    buffers: Buffers,
    cell: int,
    side: int,
    copies: int,
) -> Pointer:
    """The ghost of a cell across a boundary; `side` is 2 axis + high."""
    own = cell_buffer(nodes, grid, buffers, cell, copies)
    first = 2 * nodes.dimensions * cell
    kind = face_of(boundaries, grid.cell_faces[first + side])[0]
    opposite = grid.across[first + (side ^ 1)]
    ghost = at(buffers.ghosts, side * nodes.packs * nodes.functions)
    if kind == SYMMETRY:
        for high in range(2):
            add_mirror_image(nodes, own, ghost, side >> 1, high, 0.0)
    elif kind == OPEN or opposite < 0:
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
    """Write each velocity's value on the faces that it leaves the cell through.

    Boundary faces get the entering velocities too, which their collision step needs.
    """
    dimensions = nodes.dimensions
    first = 2 * dimensions * cell
    own = cell_buffer(nodes, grid, buffers, cell, copies)
    reach, scale = local_floats(3), local_floats(6)
    low, high, out = local_pointers(3), local_pointers(3), local_pointers(3)
    stencil, signs = local_pointers(6), local_floats(3)
    slope, spread = local_lanes(3), local_lanes(3)
    passes = 1
    for side in range(2 * dimensions):
        neighbour = grid.across[first + side]
        if neighbour >= 0:
            stencil[side] = cell_buffer(nodes, grid, buffers, neighbour, copies)
        else:
            stencil[side] = _beyond(nodes, grid, boundaries, buffers, cell, side, copies)
            passes = 2
    for a in range(dimensions):
        low[a], high[a] = stencil[2 * a], stencil[2 * a + 1]
        reach[a] = dt * grid.inverse_width[dimensions * cell + a]
        for end in range(2):
            scale[2 * a + end] = grid.slope_scale[first + 2 * a + end] if grid.stretched else 1.0

    for backward in range(passes):
        for index in range(nodes.run_count):
            run = run_of(nodes, index)
            wanted = backward == 0
            for a in range(dimensions):
                end = ((run[2] >> a) & 1) ^ backward
                face = grid.cell_faces[first + 2 * a + end]
                if backward and face >= boundaries.face_count:
                    face = -1
                wanted |= face >= 0
                out[a], signs[a] = face_buffer(nodes, grid, buffers, face), 2.0 * end - 1.0
            for k in range(run[1] if wanted else 0):
                for function in range(nodes.functions):
                    place = (run[0] + k) * nodes.functions + function
                    value = own[place]
                    prefetch(at(coming, place))
                    for a in range(dimensions):
                        slope[a], spread[a] = van_leer(
                            value - low[a][place],
                            high[a][place] - value,
                            scale[2 * a],
                            scale[2 * a + 1],
                        )
                    inverse, drift = common_denominator(nodes, slope, spread), splat(-0.0)
                    for a in range(dimensions):
                        drift += slope[a] * (velocity(nodes, run, k, a) * reach[a])
                    for a in range(dimensions):
                        out[a][place] = value + (slope[a] * signs[a] - drift) * inverse
