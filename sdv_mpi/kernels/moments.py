"""Sums over a velocity set, and the macroscopic state that they give.

Equation numbers in this package are those of the paper, arXiv:2608.00514.
"""

from __future__ import annotations

from .compiler import inline, subroutine
from .layout import WIDTH, Grid, Nodes, Run, Side
from .pointers import Pointer, at, local_lanes, scalars
from .simd import Lanes, splat, total
from .views import View, scalar, symmetric_tensor, vector, viewer

# In the order of `solver.outcome.moment_names`.
as_moments = viewer(
    mass=scalar, momentum=vector, energy=scalar, energy_flux=vector, momentum_flux=symmetric_tensor
)
as_state = viewer(density=scalar, velocity=vector, theta=scalar, heat_flux=vector)  # theta is RT
MOST_MOMENTS = 14


@inline
def moment_count(nodes: Nodes) -> int:
    return 2 + 2 * nodes.dimensions + nodes.dimensions * (nodes.dimensions + 1) // 2


@inline
def pair(nodes: Nodes, a: int, b: int) -> int:
    """Where a symmetric tensor holds its component ab."""
    low, high = min(a, b), max(a, b)
    return low * nodes.dimensions - low * (low + 1) // 2 + high


@inline
def distribution(nodes: Nodes, array: Pointer, index: int) -> Pointer:
    """One of an array of distributions, each laid out as [pack, function]."""
    return at(array, index * nodes.packs * nodes.functions)


@inline
def side_of(nodes: Nodes, grid: Grid, cell: int, axis: int, end: int) -> Side:
    return grid.sides[2 * (nodes.dimensions * cell + axis) + end]


@inline
def turning_rate(nodes: Nodes, grid: Grid, cell: int, pack: int) -> Lanes:
    """At which molecules reach a pack from the angle before it: see `turning`."""
    return nodes.ring[pack] * (nodes.turns[pack].entering * grid.inverse_radius[cell])


@inline
def rises(octant: int, axis: int) -> int:
    """1 if an octant's velocities point up the axis, else 0."""
    return (octant >> axis) & 1


@inline
def velocity(nodes: Nodes, run: Run, k: int, axis: int) -> Lanes:
    """One component of a run's pack k. A factored set's small tables stay in the L1 cache."""
    if not nodes.factored:
        return nodes.velocity[(run.first + k) * nodes.dimensions + axis]
    if axis == 0:
        return nodes.column_velocity[run.column]
    return splat(scalars(nodes.row_velocity)[(axis - 1) * nodes.row_packs * WIDTH + run.row + k])


@inline
def along_normal(nodes: Nodes, pack: int, normal: tuple[float, float, float]) -> Lanes:
    """xi . n"""
    speed = splat(-0.0)
    for a in range(nodes.dimensions):
        speed += nodes.velocity[pack * nodes.dimensions + a] * normal[a]
    return speed


@inline
def components(nodes: Nodes) -> int:
    """The D of Eq. (4): how many components of the velocity the nodes resolve."""
    return nodes.dimensions + nodes.revolved


@inline
def swirl_of(nodes: Nodes, run: Run, k: int) -> Lanes:
    return velocity(nodes, run, k, 2) if nodes.factored else nodes.swirl[run.first + k]


@inline
def clear(nodes: Nodes, sums: View) -> None:
    for index in range(moment_count(nodes)):
        sums.entries[index] = splat(0.0)


@inline
def accumulate(nodes: Nodes, sums: View, xi: Pointer, g: Lanes, h: Lanes, first: int) -> None:
    """Add one pack's terms of Eq. (22), as if the components before `first` were zero.

    They are g, xi g, xi xi g, e and xi e, with e = xi^2 g + h, which `finish` halves.
    """
    energy = h
    sums.mass += g
    for a in range(first, nodes.dimensions):
        momentum = xi[a] * g
        sums.momentum[a] += momentum
        energy += xi[a] * momentum
        for b in range(nodes.dimensions):
            if b >= a:
                sums.momentum_flux[pair(nodes, a, b)] += xi[b] * momentum
    sums.energy += energy
    for a in range(first, nodes.dimensions):
        sums.energy_flux[a] += xi[a] * energy


@inline
def _add_run(nodes: Nodes, sums: View, run: View, xi_x: Lanes) -> None:
    """Add a factored run's sums, which left out the x velocity that all its packs share."""
    run.momentum[0] = xi_x * run.mass
    for a in range(nodes.dimensions):
        run.momentum_flux[pair(nodes, 0, a)] = xi_x * run.momentum[a]
    run.energy += xi_x * run.momentum[0]
    run.energy_flux[0] = xi_x * run.energy
    for a in range(1, nodes.dimensions):
        run.energy_flux[a] += xi_x * run.momentum_flux[pair(nodes, 0, a)]
    for index in range(moment_count(nodes)):
        sums.entries[index] += run.entries[index]


@inline
def finish(nodes: Nodes, sums: View, moments: View) -> None:
    """Add up the lanes of running sums."""
    for index in range(moment_count(nodes)):
        moments.entries[index] = total(sums.entries[index])
    moments.energy *= 0.5
    for a in range(nodes.dimensions):
        moments.energy_flux[a] *= 0.5


@subroutine
def sum_moments(nodes: Nodes, values: Pointer, stride: int, moments: View) -> None:
    """Eq. (22), about the origin, for a distribution whose entries lie `stride` packs apart."""
    sums, xi = as_moments(nodes, local_lanes(MOST_MOMENTS)), local_lanes(3)
    clear(nodes, sums)
    for index in range(nodes.run_count):
        run = nodes.runs[index]
        running = as_moments(nodes, local_lanes(MOST_MOMENTS)) if nodes.factored else sums
        if nodes.factored:
            clear(nodes, running)
        for k in range(run.packs):
            for a in range(nodes.dimensions):
                xi[a] = velocity(nodes, run, k, a)
            place = at(values, (run.first + k) * nodes.functions * stride)
            h = place[stride] if nodes.functions == 2 else splat(-0.0)
            if nodes.revolved:
                h += swirl_of(nodes, run, k) * swirl_of(nodes, run, k) * place[0]
            accumulate(nodes, running, xi, place[0], h, nodes.factored)
        if nodes.factored:
            _add_run(nodes, sums, running, velocity(nodes, run, 0, 0))
    finish(nodes, sums, moments)


@inline
def centre(nodes: Nodes, moments: View, state: View) -> None:
    """The state that raw moments describe: Eqs. (6) and (7).

    With E the energy, Q its flux and P the momentum flux,

        (3 + K) RT = 2 E / rho - u^2,        q = Q - P u + u (rho u^2 - E).
    """
    density, energy = moments.mass, moments.energy
    volume = 1.0 / density
    speed_squared = 0.0
    for a in range(nodes.dimensions):
        state.velocity[a] = moments.momentum[a] * volume
        speed_squared += state.velocity[a] * state.velocity[a]
    state.density = density
    state.theta = (2.0 * energy * volume - speed_squared) / nodes.freedom
    for a in range(nodes.dimensions):
        flux = moments.energy_flux[a] + state.velocity[a] * (density * speed_squared - energy)
        for b in range(nodes.dimensions):
            flux -= moments.momentum_flux[pair(nodes, a, b)] * state.velocity[b]
        state.heat_flux[a] = flux


@subroutine
def cell_moments(
    nodes: Nodes, field: Pointer, cells: int, cell_stride: int, stride: int, moments: Pointer
) -> None:
    """Eq. (22) in each cell, for a field stored cell by cell or velocity by velocity."""
    for cell in range(cells):
        own = as_moments(nodes, at(moments, cell * moment_count(nodes)))
        sum_moments(nodes, at(field, cell * cell_stride), stride, own)
