"""The steady solver's implicit half: first-order upwind sweeps, and macroscopic updates."""

from __future__ import annotations

from .compiler import entry
from .layout import Correction, Grid, Nodes
from .moments import MOST_MOMENTS, run_of, velocity
from .shakhov import add_tabulated, tabulate
from .simd import (
    Pointer,
    at,
    local_floats,
    local_ints,
    local_lanes,
    local_pointers,
    magnitude,
    splat,
    swap_float_mode,
)


@entry
def sweep(nodes: Nodes, grid: Grid, correction: Correction, field: Pointer) -> None:
    """Solve M phi = field in place, visiting cells in the direction that each velocity moves."""
    mode = swap_float_mode(-1)
    dimensions, size = nodes.dimensions, nodes.packs * nodes.functions
    position, upwind, rates = local_ints(3), local_pointers(3), local_lanes(3)
    present, reach = local_floats(3), local_floats(3)
    end = 0
    while end < nodes.run_count:
        start, octant = end, run_of(nodes, end)[2]
        while end < nodes.run_count and run_of(nodes, end)[2] == octant:
            end += 1
        for a in range(dimensions):
            position[a] = 0
        for _ in range(grid.cells):
            cell, stride = 0, 1
            for a in range(dimensions):
                rising = (octant >> a) & 1
                cell += stride * (position[a] if rising else grid.counts[a] - 1 - position[a])
                stride *= grid.counts[a]
            values, diagonal = at(field, cell * size), correction.diagonal[cell]
            stride = size
            for a in range(dimensions):
                back = (-stride if (octant >> a) & 1 else stride) if position[a] else 0
                upwind[a], present[a] = at(values, back), 1.0 if position[a] else 0.0
                reach[a] = grid.inverse_width[dimensions * cell + a]
                stride *= grid.counts[a]
            for index in range(start, end if diagonal > 0.0 else start):
                run = run_of(nodes, index)
                for k in range(run[1]):
                    loss = splat(diagonal)
                    for a in range(dimensions):
                        rate = magnitude(velocity(nodes, run, k, a)) * reach[a]
                        loss += rate
                        rates[a] = rate * present[a]
                    inverse = 1.0 / loss
                    for function in range(nodes.functions):
                        place = (run[0] + k) * nodes.functions + function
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


@entry
def exchange_maxwellians(
    nodes: Nodes, cells: int, shapes: Pointer, table: Pointer, field: Pointer
) -> None:
    """Take the Maxwellian shapes[cell, 0] out of each cell, and put shapes[cell, 1] in."""
    moments = local_floats(MOST_MOMENTS)
    for turn in range(2 * cells):
        shape = at(shapes, turn * (2 * nodes.dimensions + 2))
        if shape[0] > 0.0:
            tabulate(nodes, shape, table, moments)
            values = at(field, turn // 2 * nodes.packs * nodes.functions)
            add_tabulated(nodes, table, 1.0 if turn & 1 else -1.0, values)
