"""The steady solver's implicit half, which the paper does not have.

With R the rate of change that a DUGKS step gives, an iteration solves

    M phi_new = M phi + w R(phi)
    M phi = diagonal phi + sum |xi_a| (carried phi - (carried phi) upwind) / dx_a

so its fixed point is the steady state of Eq. (12). M is triangular: it takes what boundary faces
send, and what comes from a cell that is not next in line, to be fixed.
`dugks.advance` makes the right-hand side.
"""

from __future__ import annotations

from .boundary import emit, enters, record_flux, record_loads
from .compiler import inline, subroutine
from .cut_cells import add_turning_in, is_cut, sweep_cut
from .layout import COPY, Boundaries, Buffers, Correction, Cuts, Grid, Nodes
from .moments import MOST_MOMENTS, as_moments, distribution, rises, side_of, velocity
from .pointers import Pointer, at, local_floats, local_ints, local_lanes, local_pointers
from .reconstruction import cell_buffer
from .shakhov import add_tabulated, as_shape, shape_size, tabulate
from .simd import magnitude, splat, swap_float_mode
from .slanted import slanted_flux


@inline
def _inflow_reach(nodes: Nodes, grid: Grid, cell: int, axis: int, rising: int) -> float:
    """The area of the face that a velocity enters by, over the volume."""
    reach = grid.inverse_width[nodes.dimensions * cell + axis]
    if nodes.revolved and axis == 1:
        return reach + (0.5 - rising) * grid.inverse_radius[cell]
    return reach


@subroutine
def add_upwind_transport(
    nodes: Nodes, grid: Grid, correction: Correction, buffers: Buffers, values: Pointer, cell: int
) -> None:
    """Add the transport part of M phi."""
    dimensions, size = nodes.dimensions, nodes.packs * nodes.functions
    own = at(cell_buffer(nodes, grid, buffers, cell), size)
    upwind, present, reach = local_pointers(3), local_floats(3), local_floats(3)
    carried = correction.carried[cell]
    for index in range(nodes.run_count):
        run = nodes.runs[index]
        for a in range(dimensions):
            source, _, _, inside = side_of(nodes, grid, cell, a, 1 - rises(run.octant, a))
            upwind[a] = at(cell_buffer(nodes, grid, buffers, source), size) if inside else own
            present[a] = correction.carried[source] if inside else 0.0
            reach[a] = _inflow_reach(nodes, grid, cell, a, rises(run.octant, a))
        for k in range(run.packs):
            for function in range(nodes.functions):
                place = (run.first + k) * nodes.functions + function
                value = values[place]
                for a in range(dimensions):
                    rate = magnitude(velocity(nodes, run, k, a)) * reach[a]
                    value += rate * (own[place] * carried - upwind[a][place] * present[a])
                values[place] = value


@subroutine
def sweep(
    nodes: Nodes, grid: Grid, cuts: Cuts | None, correction: Correction, field: Pointer
) -> None:
    """Solve M phi = field in place, visiting cells in the direction that each velocity moves."""
    mode = swap_float_mode(-1)
    dimensions = nodes.dimensions
    position, upwind, rates = local_ints(3), local_pointers(3), local_lanes(3)
    present, reach = local_floats(3), local_floats(3)
    end, owned = 0, 1
    for a in range(dimensions):
        owned *= grid.counts[a]
    while end < nodes.run_count:
        start, octant = end, nodes.runs[end].octant
        while end < nodes.run_count and nodes.runs[end].octant == octant:
            end += 1
        for a in range(dimensions):
            position[a] = 0
        for _ in range(owned):
            cell, stride = 0, 1
            for a in range(dimensions):
                rising = rises(octant, a)
                cell += stride * (position[a] if rising else grid.counts[a] - 1 - position[a])
                stride *= grid.counts[a]
            values, diagonal = distribution(nodes, field, cell), correction.diagonal[cell]
            carried, regular = correction.carried[cell], diagonal > 0.0
            if cuts is not None:  # noqa: SIM102 (numba prunes only a bare test for None)
                if is_cut(cuts, cell):
                    sweep_cut(nodes, grid, cuts, correction, field, cell, start, end)
                    regular = False
            for a in range(dimensions):
                source, _, _, swept = side_of(nodes, grid, cell, a, 1 - rises(octant, a))
                upwind[a] = distribution(nodes, field, source if swept else cell)
                present[a] = correction.carried[source] if swept else 0.0
                reach[a] = _inflow_reach(nodes, grid, cell, a, rises(octant, a))
            for index in range(start, end if regular else start):
                run = nodes.runs[index]
                for k in range(run.packs):
                    loss = splat(diagonal)
                    for a in range(dimensions):
                        rate = magnitude(velocity(nodes, run, k, a)) * reach[a]
                        loss += rate * carried
                        rates[a] = rate * present[a]
                    if nodes.revolved:
                        loss += add_turning_in(nodes, grid, correction, values, cell, run.first + k)
                    inverse = 1.0 / loss
                    for function in range(nodes.functions):
                        place = (run.first + k) * nodes.functions + function
                        value = values[place]
                        for a in range(dimensions):
                            value += rates[a] * upwind[a][place]
                        values[place] = value * inverse
            carry = 1
            for a in range(dimensions):
                position[a] += carry
                carry = 1 if position[a] == grid.counts[a] else 0
                position[a] -= carry * grid.counts[a]
    swap_float_mode(mode)


@subroutine
def lagged_fluxes(
    nodes: Nodes, boundaries: Boundaries, cuts: Cuts | None, spare: Pointer, field: Pointer
) -> None:
    """What M leaves out, as loads: all that each face would send in if it held its cell's phi."""
    for number in range(boundaries.face_count):
        face = boundaries.faces[number]
        values = distribution(nodes, field, face.cell)
        for place in range(nodes.packs * nodes.functions):
            spare[place] = values[place]
        if cuts is not None:  # noqa: SIM102
            if face.slanted:
                slanted_flux(
                    nodes, boundaries, cuts, number, spare, distribution(nodes, spare, 1), 0.0
                )
                record_flux(nodes, boundaries, number, spare)
                continue
        if face.beyond != COPY:
            emit(nodes, boundaries, number, spare)
        for index in range(nodes.run_count):
            run = nodes.runs[index]
            first = run.first * nodes.functions
            for place in range(0 if enters(run, face) else run.packs * nodes.functions):
                spare[first + place] = splat(0.0)
        record_loads(nodes, boundaries, number, spare)


@subroutine
def exchange_maxwellians(
    nodes: Nodes, cells: int, shapes: Pointer, table: Pointer, field: Pointer
) -> None:
    """Move each cell from the state shapes[cell, 0] to shapes[cell, 1]. With M of Eq. (4):

    phi = (phi - M_old) rho_new / rho_old + M_new

    An old density of 0 leaves M_new alone.
    """
    moments = as_moments(nodes, local_floats(MOST_MOMENTS))
    for turn in range(2 * cells):
        shape = as_shape(nodes, at(shapes, turn * shape_size(nodes)))
        if shape.density > 0.0:
            tabulate(nodes, shape, table, moments)
            kept = 1.0
            if turn & 1:
                old = as_shape(nodes, at(shapes, (turn - 1) * shape_size(nodes))).density
                kept = shape.density / old if old > 0.0 else 0.0
            values = distribution(nodes, field, turn // 2)
            add_tabulated(nodes, table, kept, 1.0 if turn & 1 else -1.0, values)
