"""Sums over a velocity set, and the macroscopic state that they give.

Moments are ordered as in `solver.outcome.moment_names`. A state is rho, u, RT, q.
"""

from __future__ import annotations

from .compiler import entry, inline, subroutine
from .layout import WIDTH, Nodes
from .simd import Lanes, Pointer, at, local_lanes, scalars, splat, total

MOST_MOMENTS = 14


@inline
def moment_count(nodes: Nodes) -> int:
    return 2 + 2 * nodes.dimensions + nodes.dimensions * (nodes.dimensions + 1) // 2


@inline
def tensor_index(nodes: Nodes, a: int, b: int) -> int:
    """Where the moments hold the flux of momentum a along b."""
    low, high = min(a, b), max(a, b)
    return 2 + 2 * nodes.dimensions + low * nodes.dimensions - low * (low + 1) // 2 + high


@inline
def run_of(nodes: Nodes, index: int) -> tuple[int, int, int, int, int]:
    """A run's first pack, packs, octant, column and first row."""
    run = at(nodes.runs, 5 * index)
    return run[0], run[1], run[2], run[3], run[4]


@inline
def velocity(nodes: Nodes, run: tuple[int, ...], k: int, axis: int) -> Lanes:
    """One component of a run's pack k. A factored set's small tables stay in the L1 cache."""
    if not nodes.factored:
        return nodes.velocity[(run[0] + k) * nodes.dimensions + axis]
    if axis == 0:
        return nodes.columns[2 * run[3]]
    return splat(scalars(nodes.rows)[axis * nodes.row_packs * WIDTH + run[4] + k])


@inline
def clear(nodes: Nodes, sums: Pointer) -> None:
    for index in range(moment_count(nodes)):
        sums[index] = splat(0.0)


@inline
def accumulate(nodes: Nodes, sums: Pointer, xi: Pointer, g: Lanes, h: Lanes, first: int) -> None:
    """Add one pack to the running sums, as if the components before `first` were zero."""
    dimensions = nodes.dimensions
    energy = h
    sums[0] += g
    for a in range(first, dimensions):
        momentum = xi[a] * g
        sums[1 + a] += momentum
        energy += xi[a] * momentum
        for b in range(dimensions):
            if b >= a:
                sums[tensor_index(nodes, a, b)] += xi[b] * momentum
    sums[1 + dimensions] += energy
    for a in range(first, dimensions):
        sums[2 + dimensions + a] += xi[a] * energy


@inline
def _add_run(nodes: Nodes, sums: Pointer, rows: Pointer, column: Lanes) -> None:
    """Add a factored run's sums, which left out the x velocity that all its packs share."""
    dimensions = nodes.dimensions
    rows[1] = column * rows[0]
    for a in range(dimensions):
        rows[tensor_index(nodes, 0, a)] = column * rows[1 + a]
    rows[1 + dimensions] += column * rows[1]
    rows[2 + dimensions] = column * rows[1 + dimensions]
    for a in range(1, dimensions):
        rows[2 + dimensions + a] += column * rows[tensor_index(nodes, 0, a)]
    for index in range(moment_count(nodes)):
        sums[index] += rows[index]


@inline
def finish(nodes: Nodes, sums: Pointer, moments: Pointer) -> None:
    for index in range(moment_count(nodes)):
        moments[index] = total(sums[index])
    for index in range(nodes.dimensions + 1):
        moments[1 + nodes.dimensions + index] *= 0.5


@subroutine
def sum_moments(nodes: Nodes, values: Pointer, stride: int, moments: Pointer) -> None:
    """The moments of a distribution whose consecutive entries lie `stride` packs apart."""
    sums, xi = local_lanes(MOST_MOMENTS), local_lanes(3)
    clear(nodes, sums)
    for index in range(nodes.run_count):
        run = run_of(nodes, index)
        running = local_lanes(MOST_MOMENTS) if nodes.factored else sums
        if nodes.factored:
            clear(nodes, running)
        for k in range(run[1]):
            for a in range(nodes.dimensions):
                xi[a] = velocity(nodes, run, k, a)
            place = at(values, (run[0] + k) * nodes.functions * stride)
            h = place[stride] if nodes.functions == 2 else splat(-0.0)
            accumulate(nodes, running, xi, place[0], h, nodes.factored)
        if nodes.factored:
            _add_run(nodes, sums, running, velocity(nodes, run, 0, 0))
    finish(nodes, sums, moments)


@inline
def centre(nodes: Nodes, moments: Pointer, state: Pointer) -> None:
    """The state that raw moments describe."""
    dimensions = nodes.dimensions
    density, energy = moments[0], moments[1 + dimensions]
    volume = 1.0 / density
    speed_squared = 0.0
    for a in range(dimensions):
        state[1 + a] = moments[1 + a] * volume
        speed_squared += state[1 + a] * state[1 + a]
    state[0] = density
    state[1 + dimensions] = (2.0 * energy * volume - speed_squared) / nodes.freedom
    for a in range(dimensions):
        flux = moments[2 + dimensions + a] + state[1 + a] * (density * speed_squared - energy)
        for b in range(dimensions):
            flux -= moments[tensor_index(nodes, a, b)] * state[1 + b]
        state[2 + dimensions + a] = flux


@entry
def cell_moments(
    nodes: Nodes, field: Pointer, cells: int, cell_stride: int, stride: int, moments: Pointer
) -> None:
    """Fill moments[cell, moment], for a field stored cell by cell or velocity by velocity."""
    for cell in range(cells):
        values = at(field, cell * cell_stride)
        sum_moments(nodes, values, stride, at(moments, cell * moment_count(nodes)))
