"""From bar-phi-plus in cells to bar-phi on faces: algorithm steps 2c and 2d of the paper."""

from __future__ import annotations

from typing import NamedTuple

from .boundary import add_mirror_image
from .central import choose_blend, curvature_in, gas_in
from .compiler import inline, subroutine
from .layout import COPY, IMAGE, Boundaries, Buffers, Grid, Nodes, Run, Scheme
from .limiter import TINY, common_denominator, step_from_ghost, van_leer
from .moments import distribution, rises, side_of, velocity
from .pointers import Pointer, at, local_floats, local_lanes, local_pointers, prefetch
from .simd import Lanes, magnitude, maximum, splat


class Stencil(NamedTuple):
    """bar-phi-plus in a cell and around it. All but `own` are indexed by axis."""

    own: Pointer
    low: Pointer
    high: Pointer
    low_distance: Pointer
    high_distance: Pointer
    reach: Pointer  # dt / dx


@inline
def cell_buffer(nodes: Nodes, grid: Grid, buffers: Buffers, cell: int) -> Pointer:
    return distribution(nodes, buffers.cells, grid.cell_slot[cell] * buffers.per_cell)


@inline
def face_buffer(nodes: Nodes, grid: Grid, buffers: Buffers, face: int) -> Pointer:
    slot = grid.faces[face].slot if face >= 0 else 0
    return distribution(nodes, buffers.faces, slot * buffers.per_face)


@inline
def held_at_faces(buffers: Buffers, bar: Pointer, plus: Pointer, size: int, place: int) -> Lanes:
    """tilde-phi-plus. A steady step does not keep it, but bar-phi-plus is 3/4 of the way there."""
    if buffers.per_cell == 2:
        return bar[place] + (bar[place] - bar[size + place]) * (1.0 / 3.0)
    return plus[place]


@inline
def widening(grid: Grid, cell: int, radial: Lanes) -> Lanes:
    """How much faster a ring empties than a plane cell, as its outer face is the larger."""
    return maximum(radial, 0.0) * (grid.inverse_radius[cell] / 2)


@subroutine
def _ghost(
    nodes: Nodes, grid: Grid, boundaries: Boundaries, scheme: Scheme, buffers: Buffers, number: int
) -> Pointer:
    """bar-phi-plus in the cell that is imagined beyond a boundary face.

    At a wall, central values need the parabola through three cells: a line gives a false slip.
    """
    face = boundaries.faces[number]
    own = cell_buffer(nodes, grid, buffers, face.cell)
    opposite = side_of(nodes, grid, face.cell, face.axis, 1 - face.high).neighbour
    ghost = distribution(nodes, buffers.ghosts, 2 * face.axis + face.high)
    if face.beyond == IMAGE:
        for high in range(2):
            add_mirror_image(nodes, face.axis, high, own, ghost, 0.0, 1.0)
    elif face.beyond == COPY or opposite < 0:
        return own
    else:
        inner, bend = cell_buffer(nodes, grid, buffers, opposite), grid.bends[number]
        further = cell_buffer(nodes, grid, buffers, bend.cell)
        share = scheme.blends[nodes.dimensions * face.cell + face.axis].share
        near, far = 1.0 + share * bend.near, share * bend.far
        for place in range(nodes.packs * nodes.functions):
            step = (inner[place] - own[place]) * near - (further[place] - inner[place]) * far
            ghost[place] = own[place] - step_from_ghost(own[place], step)
    return ghost


@inline
def _limited(nodes: Nodes, stencil: Stencil, place: int, slope: Pointer) -> Lanes:
    """Fill in van Leer's sigma dx / 2 along each axis, but for a factor that is returned."""
    spread, value = local_lanes(3), stencil.own[place]
    for a in range(nodes.dimensions):
        slope[a], spread[a] = van_leer(
            value - stencil.low[a][place],
            stencil.high[a][place] - value,
            stencil.low_distance[a],
            stencil.high_distance[a],
        )
    return common_denominator(nodes, slope, spread)


@inline
def _aim(
    nodes: Nodes,
    grid: Grid,
    boundaries: Boundaries,
    buffers: Buffers,
    cell: int,
    run: Run,
    backward: int,
    out: Pointer,
    signs: Pointer,
) -> bool:
    """Find the faces that a run leaves through or, `backward`, the boundary faces it enters by."""
    wanted = backward == 0
    for a in range(nodes.dimensions):
        end = rises(run.octant, a) ^ backward
        face = side_of(nodes, grid, cell, a, end).face
        if backward and face >= boundaries.face_count:
            face = -1
        wanted |= face >= 0
        out[a], signs[a] = face_buffer(nodes, grid, buffers, face), 2.0 * end - 1.0
    return wanted


@inline
def _gather(
    nodes: Nodes,
    grid: Grid,
    boundaries: Boundaries,
    scheme: Scheme,
    buffers: Buffers,
    cell: int,
    dt: float,
    stencil: Stencil,
) -> int:
    """Fill in a stencil. Returns the passes that it needs: two beside a boundary, else one."""
    around, passes = local_pointers(6), 1
    for index in range(2 * nodes.dimensions):
        side = side_of(nodes, grid, cell, index >> 1, index & 1)
        if side.neighbour >= 0:
            around[index] = cell_buffer(nodes, grid, buffers, side.neighbour)
        else:
            around[index] = _ghost(nodes, grid, boundaries, scheme, buffers, side.face)
            passes = 2
    for a in range(nodes.dimensions):
        stencil.low[a], stencil.high[a] = around[2 * a], around[2 * a + 1]
        stencil.reach[a] = dt * grid.inverse_width[nodes.dimensions * cell + a]
        below, above = side_of(nodes, grid, cell, a, 0), side_of(nodes, grid, cell, a, 1)
        stencil.low_distance[a] = below.distance if grid.stretched else 1.0
        stencil.high_distance[a] = above.distance if grid.stretched else 1.0
    return passes


@subroutine
def _as_in_the_paper(
    nodes: Nodes,
    grid: Grid,
    boundaries: Boundaries,
    scheme: Scheme,
    buffers: Buffers,
    cell: int,
    dt: float,
    coming: Pointer,
) -> None:
    """Eqs. (17) and (18): bar-phi(x_b) = bar-phi-plus(x_j) + (x_b - x_j - xi dt / 2) . sigma."""
    own = cell_buffer(nodes, grid, buffers, cell)
    low, high = local_pointers(3), local_pointers(3)
    stencil = Stencil(own, low, high, local_floats(3), local_floats(3), local_floats(3))
    out, signs, slope = local_pointers(3), local_floats(3), local_lanes(3)
    for backward in range(_gather(nodes, grid, boundaries, scheme, buffers, cell, dt, stencil)):
        for index in range(nodes.run_count):
            run = nodes.runs[index]
            wanted = _aim(nodes, grid, boundaries, buffers, cell, run, backward, out, signs)
            for k in range(run.packs if wanted else 0):
                for function in range(nodes.functions):
                    place = (run.first + k) * nodes.functions + function
                    value = own[place]
                    prefetch(at(coming, place))
                    factor, drift = _limited(nodes, stencil, place, slope), splat(-0.0)
                    for a in range(nodes.dimensions):
                        drift += slope[a] * (velocity(nodes, run, k, a) * stencil.reach[a])
                    for a in range(nodes.dimensions):
                        out[a][place] = value + (slope[a] * signs[a] - drift) * factor


@subroutine
def _blended(
    nodes: Nodes,
    grid: Grid,
    boundaries: Boundaries,
    scheme: Scheme,
    buffers: Buffers,
    cell: int,
    dt: float,
    plus: Pointer,
) -> None:
    """Eq. (18) with the cell's `Blend`, and with each face's ceiling if the scheme is positive.

    In half-widths, let S be the centred slope and F the slope across the face. The central share
    of the face value has the slope S + kappa (F - S), less `damping` times the pressure's part
    of F - S. It drifts with S. The ceiling is tilde-phi-plus over the sum of the Courant numbers.
    """
    dimensions, size = nodes.dimensions, nodes.packs * nodes.functions
    own = cell_buffer(nodes, grid, buffers, cell)
    low, high = local_pointers(3), local_pointers(3)
    stencil = Stencil(own, low, high, local_floats(3), local_floats(3), local_floats(3))
    out, signs, slope, bend = local_pointers(3), local_floats(3), local_lanes(3), local_lanes(3)
    limited, kappa, damping = local_floats(3), local_floats(3), local_floats(3)
    from_low, from_high, curving = local_floats(3), local_floats(3), local_floats(3)
    low_rate, high_rate = local_floats(3), local_floats(3)
    gas = gas_in(nodes, scheme.gas, cell)
    passes = _gather(nodes, grid, boundaries, scheme, buffers, cell, dt, stencil)
    for a in range(dimensions):
        blend, below = scheme.blends[dimensions * cell + a], stencil.low_distance[a]
        above = stencil.high_distance[a]
        limited[a], kappa[a] = 1.0 - blend.share, blend.kappa
        damping[a], curvature = 0.0, curvature_in(nodes, scheme, cell, a)
        if blend.damping > 0.0:
            damping[a] = blend.damping * (
                curvature.density / gas.density + curvature.theta / gas.theta
            )
        weight = blend.share / (2.0 * (below + above))
        low_rate[a], high_rate[a] = 1.0 / below, 1.0 / above
        from_low[a], from_high[a] = weight * above, weight * below
    for backward in range(passes):
        for index in range(nodes.run_count):
            run = nodes.runs[index]
            wanted = _aim(nodes, grid, boundaries, buffers, cell, run, backward, out, signs)
            for a in range(dimensions):
                curving[a] = from_low[a] if signs[a] > 0.0 else from_high[a]
            for k in range(run.packs if wanted else 0):
                for function in range(nodes.functions):
                    place = (run.first + k) * nodes.functions + function
                    value = own[place]
                    factor, centre = _limited(nodes, stencil, place, slope), value
                    leaving = splat(TINY)
                    for a in range(dimensions):
                        courant = velocity(nodes, run, k, a) * stencil.reach[a]
                        behind = (value - low[a][place]) * low_rate[a]
                        ahead = (high[a][place] - value) * high_rate[a]
                        slope[a] *= factor * limited[a]
                        slope[a] += behind * from_low[a] + ahead * from_high[a]
                        bend[a] = ((ahead - behind) * kappa[a] - value * damping[a]) * curving[a]
                        centre -= slope[a] * courant
                        leaving += magnitude(courant)
                    if nodes.revolved:
                        leaving += widening(grid, cell, velocity(nodes, run, k, 1)) * dt
                    for a in range(dimensions):
                        out[a][place] = centre + slope[a] * signs[a] + bend[a]
                    if scheme.positive:
                        held = held_at_faces(buffers, own, plus, size, place)
                        for a in range(dimensions):
                            out[a][place] = maximum(out[a][place], 0.0)
                            out[a][size + place] = held / leaving


@inline
def reconstruct(
    nodes: Nodes,
    grid: Grid,
    boundaries: Boundaries,
    scheme: Scheme,
    buffers: Buffers,
    cell: int,
    dt: float,
    plus: Pointer,
    coming: Pointer,
) -> None:
    """Eqs. (17) and (18), on the faces that each velocity leaves the cell through.

    Boundary faces get the entering velocities too, which their collision step needs.
    """
    if (scheme.central and choose_blend(nodes, grid, boundaries, scheme, cell)) or scheme.positive:
        _blended(nodes, grid, boundaries, scheme, buffers, cell, dt, plus)
    else:
        _as_in_the_paper(nodes, grid, boundaries, scheme, buffers, cell, dt, coming)
