"""MicroC: the equilibrium whose discrete moments are exactly those asked for, Eq. (27).

The unknown is the correction A* - A, scaled by the target so that it has no units and the
Jacobian would be the identity on a perfect quadrature. It has at most eight entries: one pack.
"""

from __future__ import annotations

import math

from .central import fade, gas_in
from .compiler import inline, subroutine
from .layout import UNCORRECTED, UNPHYSICAL, WIDTH, Collisions, Failure, Nodes
from .moments import MOST_MOMENTS, as_moments, as_state, centre, distribution, sum_moments
from .pointers import Pointer, at, local_floats, local_lanes, prefetch, scalars
from .shakhov import add_tabulated, as_shape, shape_size, table_size, tabulate
from .simd import Lanes, splat, total
from .views import View, scalar, viewer

# A site's last two corrections. The columns of its inverse Jacobian follow, if it keeps one.
as_memory = viewer(latest=scalar, earlier=scalar)
CORRECTIONS = 2

# Each attempt rescues the one before: Broyden's updates from the site's last correction, then
# Newton's method from A, then Newton's method without the heat-flux constraint.
WARM, COLD, CONSERVING = range(3)
TIGHTEST, LOOSEST = 4e-15, 1e-7
ROUND_OFF = 1e-11
# In a positive scheme a site may go without collisions if they would move less than this
# share of the reference density in a step: the front of an expansion has no equilibrium.
NEGLIGIBLE = 1e-6
# In a positive scheme, the most that s can be: beyond it much of the equilibrium is negative.
LARGEST_SKEW = 0.2
# There, collisions also fade out as the nodes get this many sqrt(RT) apart: colder gas has no
# equilibrium on them. The run warns well before.
UNRESOLVED = 1.8, 2.8


@subroutine
def _mismatch(nodes: Nodes, target: View, x: Lanes, attempt: int, table: Pointer) -> Lanes:
    """Tabulate the equilibrium for correction x, and return the residual R' of Eq. (27).

    It is how far the discrete rho, u, RT and s are off target, scaled like x. The heat flux is
    taken about u, where the paper takes it about u*.
    """
    dimensions = nodes.dimensions
    given, residual = local_lanes(1), local_lanes(1)
    given[0], residual[0] = x, splat(0.0)
    shift, error = as_shape(nodes, scalars(given)), as_shape(nodes, scalars(residual))
    shape, found = as_shape(nodes, local_floats(8)), as_state(nodes, local_floats(8))
    moments = as_moments(nodes, local_floats(MOST_MOMENTS))
    speed, warming = math.sqrt(target.theta), 1.0 + shift.theta
    shape.density, shape.theta = target.density * (1.0 + shift.density), target.theta * warming
    for a in range(dimensions):
        shape.velocity[a] = target.velocity[a] + speed * shift.velocity[a]
        shape.skew[a] = target.skew[a] + shift.skew[a]
    tabulate(nodes, shape, table, moments)
    centre(nodes, moments, found)
    widening = math.sqrt(warming)
    to_skew = widening * warming / (5.0 * target.density)
    error.density, error.theta = found.density / target.density - 1.0, found.theta * warming - 1.0
    for a in range(dimensions):
        error.velocity[a] = shift.velocity[a] + widening * found.velocity[a]
        off_target = found.heat_flux[a] * to_skew - target.skew[a]
        error.skew[a] = shift.skew[a] if attempt == CONSERVING else off_target
    return residual[0]


@inline
def times(columns: Pointer, vector: Lanes, size: int) -> Lanes:
    entries = local_lanes(1)
    entries[0] = vector
    product = splat(0.0)
    for j in range(size):
        product += columns[j] * scalars(entries)[j]
    return product


@inline
def set_identity(columns: Pointer, size: int) -> None:
    for j in range(size):
        columns[j] = splat(0.0)
        scalars(at(columns, j))[j] = 1.0


@subroutine
def invert(matrix: Pointer, inverse: Pointer, size: int) -> None:
    """Gauss-Jordan elimination on columns. A singular matrix gives NaN, which callers reject."""
    entries = scalars(matrix)
    set_identity(inverse, size)
    for i in range(size):
        pivot = i
        for j in range(i + 1, size):
            if abs(entries[j * WIDTH + i]) > abs(entries[pivot * WIDTH + i]):
                pivot = j
        scale = 1.0 / entries[pivot * WIDTH + i]
        left, right = matrix[pivot] * scale, inverse[pivot] * scale
        matrix[pivot], inverse[pivot] = matrix[i], inverse[i]
        for j in range(size):
            factor = entries[j * WIDTH + i]
            matrix[j] -= left * factor
            inverse[j] -= right * factor
        matrix[i], inverse[i] = left, right


@subroutine
def _newton(
    nodes: Nodes, target: View, attempt: int, tolerance: float, inverse: Pointer, table: Pointer
) -> tuple[bool, Lanes]:
    """Solve Eq. (27) by damped Newton steps from A, with a Jacobian by differences."""
    size = shape_size(nodes)
    jacobian = local_lanes(8)
    x = splat(0.0)
    error = _mismatch(nodes, target, x, attempt, table)
    for _ in range(50):
        norm = total(error * error)
        if norm < tolerance * tolerance:
            return True, x
        set_identity(jacobian, size)
        for j in range(size):
            nudged = _mismatch(nodes, target, x + jacobian[j] * 1e-7, attempt, table)
            jacobian[j] = (nudged - error) * 1e7
        invert(jacobian, inverse, size)
        step = times(inverse, error, size)
        step *= min(1.0, 0.5 / math.sqrt(total(step * step)))
        for _ in range(12):
            error = _mismatch(nodes, target, x - step, attempt, table)
            if total(error * error) < norm:
                break
            step *= 0.5
        else:
            return total(error * error) < ROUND_OFF * ROUND_OFF, x
        x -= step
    return False, x


@inline
def _rescue(
    nodes: Nodes, target: View, tolerance: float, inverse: Pointer, table: Pointer
) -> tuple[bool, Lanes]:
    for attempt in range(COLD, CONSERVING + 1):
        solved, x = _newton(nodes, target, attempt, tolerance, inverse, table)
        if solved:
            return True, x
    return False, splat(0.0)


@inline
def _correct(
    nodes: Nodes, collisions: Collisions, target: View, tolerance: float, remembered: Pointer
) -> bool:
    """Solve Eq. (27) by Broyden's method, starting from what the site remembers."""
    size = shape_size(nodes)
    table, change, memory = collisions.table, local_lanes(1), as_memory(nodes, remembered)
    if collisions.keeps_jacobian:
        inverse = at(remembered, CORRECTIONS)
    else:
        inverse = local_lanes(8)
        set_identity(inverse, size)
    x = 2.0 * memory.latest - memory.earlier
    memory.earlier = memory.latest
    last_norm, last_error = math.inf, splat(0.0)
    for iteration in range(12):
        error = _mismatch(nodes, target, x, int(WARM), table)
        norm = total(error * error)
        step = times(inverse, error, size)
        stalled = not norm < 0.5 * last_norm
        if norm < tolerance * tolerance or (stalled and norm < ROUND_OFF * ROUND_OFF):
            memory.latest = x - step
            return True
        if stalled:
            break
        if iteration > 0:
            change[0] = error - last_error
            gain = step * (1.0 / total(change[0] * change[0]))
            for j in range(size):
                inverse[j] -= gain * scalars(change)[j]
            step = times(inverse, error, size)
        x -= step
        last_norm, last_error = norm, error
    solved, x = _rescue(nodes, target, tolerance, inverse, table)
    memory.latest, memory.earlier = x, x
    if not solved:
        set_identity(inverse, size)
    return solved


@subroutine
def _spacing(nodes: Nodes, values: Pointer, density: float) -> float:
    """The distance between the nodes that the gas is on."""
    mean, sizes = splat(0.0), nodes.spacing if nodes.revolved else nodes.weight
    for pack in range(nodes.packs):
        mean += values[pack * nodes.functions] * sizes[pack]
    return abs(total(mean) / density) ** (1.0 if nodes.revolved else 1.0 / nodes.dimensions)


@inline
def _limit_skew(nodes: Nodes, target: View) -> None:
    square = 0.0
    for a in range(nodes.dimensions):
        square += (target.skew[a] / LARGEST_SKEW) ** 2
    for a in range(nodes.dimensions):
        target.skew[a] /= math.sqrt(math.sqrt(1.0 + square * square))


@subroutine
def prepare_collision(
    nodes: Nodes, collisions: Collisions, values: Pointer, lag: float, span: float, site: int
) -> float:
    """Tabulate the equilibrium of phi - lag Omega, and return the rate 1 / (tau + lag).

    The state is that of Eqs. (13) and (14) in a cell, or (19) and (20) on a face: the true heat
    flux is tau / (tau + lag Pr) of the one summed. The caller relaxes for the time `span`.
    A rate of 0 means that there is no equilibrium.
    """
    moments = as_moments(nodes, local_floats(MOST_MOMENTS))
    state = as_state(nodes, local_floats(8))
    remembered = CORRECTIONS + shape_size(nodes) * collisions.keeps_jacobian
    memory = at(collisions.memory, site * remembered)
    for index in range(remembered):
        prefetch(at(memory, index))
    sum_moments(nodes, values, 1, moments)
    centre(nodes, moments, state)
    density, theta = state.density, state.theta
    tau = math.inf
    if density > 1e-100 and theta > 0.0:
        tau = collisions.viscosity * theta ** (collisions.omega - 1.0) / density
        if collisions.positive:
            tau /= fade(_spacing(nodes, values, density) / math.sqrt(theta), UNRESOLVED)
    if site < collisions.cells:
        gas = gas_in(nodes, collisions.gas, site)
        gas.density, gas.theta, gas.free_path = density, theta, tau * math.sqrt(abs(theta))
        for a in range(nodes.dimensions):
            gas.velocity[a] = state.velocity[a]
    if tau < math.inf:
        rate = 1.0 / (tau + lag)
        true_share = tau / (tau + lag * collisions.prandtl)
        to_skew = (
            (1.0 - collisions.prandtl) * true_share / (5.0 * density * theta * math.sqrt(theta))
        )
        target = as_shape(nodes, state.entries)
        for a in range(nodes.dimensions):
            target.skew[a] = state.heat_flux[a] * to_skew
        if collisions.positive:
            _limit_skew(nodes, target)
        tolerance = min(max(collisions.precision / (rate * span), TIGHTEST), LOOSEST)
        if _correct(nodes, collisions, target, tolerance, memory):
            return rate
        cause, harmless = UNCORRECTED, collisions.positive and rate * span * density < NEGLIGIBLE
    else:
        cause, harmless = UNPHYSICAL, density == 0.0 or (collisions.positive and density > -1e-15)
    if not harmless and collisions.failure[0].cause == 0:
        collisions.failure[0] = Failure(cause, site)
    for index in range(table_size(nodes)):
        collisions.table[index] = splat(0.0)  # callers multiply it by 0, which would keep a NaN
    return 0.0


@subroutine
def corrected_maxwellians(
    nodes: Nodes, states: Pointer, count: int, table: Pointer, values: Pointer
) -> int:
    """Add Eq. (4) at each A* to values[state, pack, function]: step 1c of the algorithm.

    Returns the first state that fails, or -1.
    """
    inverse = local_lanes(8)
    for state in range(count):
        target = as_shape(nodes, at(states, state * shape_size(nodes)))
        if target.density == 0.0:
            continue
        solved, _ = _rescue(nodes, target, TIGHTEST, inverse, table)
        if not solved:
            return state
        add_tabulated(nodes, table, 1.0, 1.0, distribution(nodes, values, state))
    return -1
