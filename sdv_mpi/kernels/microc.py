"""MicroC: the equilibrium whose discrete moments are exactly those asked for.

The unknown is the correction A* - A, scaled by the target so that it has no units and the
Jacobian would be the identity on a perfect quadrature. It has at most eight entries: one pack.
"""

from __future__ import annotations

import math

from .compiler import entry, inline, subroutine
from .layout import UNCORRECTED, UNPHYSICAL, WIDTH, Collisions, Nodes
from .moments import MOST_MOMENTS, centre, sum_moments
from .shakhov import add_tabulated, table_size, tabulate
from .simd import Lanes, Pointer, at, local_floats, local_lanes, prefetch, scalars, splat, total

# Each attempt rescues the one before: Broyden's updates from the site's last correction, then
# Newton's method from A, then Newton's method without the heat-flux constraint.
WARM, COLD, CONSERVING = range(3)
TIGHTEST, LOOSEST = 4e-15, 1e-7
ROUND_OFF = 1e-11
# A site may go without collisions if they would move less than this share of the
# reference density in a step: the thin front of an expansion into vacuum has no equilibrium.
NEGLIGIBLE = 1e-6


@subroutine
def _mismatch(nodes: Nodes, target: Pointer, x: Lanes, attempt: int, table: Pointer) -> Lanes:
    """Tabulate the equilibrium for correction x, and say how far its state is off target."""
    dimensions = nodes.dimensions
    hot = 1 + dimensions
    both = local_lanes(2)
    both[0], both[1] = x, splat(0.0)
    shift, error = scalars(both), scalars(at(both, 1))
    shape, moments, found = local_floats(8), local_floats(MOST_MOMENTS), local_floats(8)
    speed = math.sqrt(target[hot])
    shape[0], shape[hot] = target[0] * (1.0 + shift[0]), target[hot] * (1.0 + shift[hot])
    for a in range(dimensions):
        shape[1 + a] = target[1 + a] + speed * shift[1 + a]
        shape[hot + 1 + a] = target[hot + 1 + a] + shift[hot + 1 + a]
    tabulate(nodes, shape, table, moments)
    centre(nodes, moments, found)
    widening = math.sqrt(1.0 + shift[hot])
    to_skew = widening * (1.0 + shift[hot]) / (5.0 * target[0])
    error[0], error[hot] = found[0] / target[0] - 1.0, found[hot] * (1.0 + shift[hot]) - 1.0
    for a in range(dimensions):
        error[1 + a] = shift[1 + a] + widening * found[1 + a]
        skew = hot + 1 + a
        error[skew] = shift[skew] if attempt == CONSERVING else found[skew] * to_skew - target[skew]
    return both[1]


@inline
def _times(nodes: Nodes, columns: Pointer, vector: Lanes) -> Lanes:
    entries = local_lanes(1)
    entries[0] = vector
    product = splat(0.0)
    for j in range(2 * nodes.dimensions + 2):
        product += columns[j] * scalars(entries)[j]
    return product


@inline
def _set_identity(columns: Pointer, size: int) -> None:
    for j in range(size):
        columns[j] = splat(0.0)
        scalars(at(columns, j))[j] = 1.0


@subroutine
def _invert(matrix: Pointer, inverse: Pointer, size: int) -> None:
    """Gauss-Jordan elimination on columns. A singular matrix gives NaN, which callers reject."""
    entries = scalars(matrix)
    _set_identity(inverse, size)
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
    nodes: Nodes, target: Pointer, attempt: int, tolerance: float, inverse: Pointer, table: Pointer
) -> tuple[bool, Lanes]:
    """Damped Newton iterations from no correction, with a Jacobian by differences."""
    size = 2 * nodes.dimensions + 2
    jacobian = local_lanes(8)
    x = splat(0.0)
    error = _mismatch(nodes, target, x, attempt, table)
    for _ in range(50):
        norm = total(error * error)
        if norm < tolerance * tolerance:
            return True, x
        _set_identity(jacobian, size)
        for j in range(size):
            nudged = _mismatch(nodes, target, x + jacobian[j] * 1e-7, attempt, table)
            jacobian[j] = (nudged - error) * 1e7
        _invert(jacobian, inverse, size)
        step = _times(nodes, inverse, error)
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
    nodes: Nodes, target: Pointer, tolerance: float, inverse: Pointer, table: Pointer
) -> tuple[bool, Lanes]:
    for attempt in range(COLD, CONSERVING + 1):
        solved, x = _newton(nodes, target, attempt, tolerance, inverse, table)
        if solved:
            return True, x
    return False, splat(0.0)


@inline
def _correct(
    nodes: Nodes, collisions: Collisions, target: Pointer, tolerance: float, memory: Pointer
) -> bool:
    """Tabulate the corrected equilibrium, starting from what the site remembers."""
    size = 2 * nodes.dimensions + 2
    table, change = collisions.table, local_lanes(1)
    if collisions.keeps_jacobian:
        inverse = at(memory, 2)
    else:
        inverse = local_lanes(8)
        _set_identity(inverse, size)
    x = 2.0 * memory[0] - memory[1]
    memory[1] = memory[0]
    last_norm, last_error = math.inf, splat(0.0)
    for iteration in range(12):
        error = _mismatch(nodes, target, x, int(WARM), table)
        norm = total(error * error)
        step = _times(nodes, inverse, error)
        stalled = not norm < 0.5 * last_norm
        if norm < tolerance * tolerance or (stalled and norm < ROUND_OFF * ROUND_OFF):
            memory[0] = x - step
            return True
        if stalled:
            break
        if iteration > 0:
            change[0] = error - last_error
            gain = step * (1.0 / total(change[0] * change[0]))
            for j in range(size):
                inverse[j] -= gain * scalars(change)[j]
            step = _times(nodes, inverse, error)
        x -= step
        last_norm, last_error = norm, error
    solved, x = _rescue(nodes, target, tolerance, inverse, table)
    memory[0], memory[1] = x, x
    if not solved:
        _set_identity(inverse, size)
    return solved


@subroutine
def prepare_collision(
    nodes: Nodes, collisions: Collisions, values: Pointer, lag: float, span: float, site: int
) -> float:
    """Tabulate the equilibrium of phi - lag Omega, and return the rate 1 / (tau + lag).

    The caller relaxes for the time `span`. A rate of 0 means that there is no equilibrium.
    """
    hot = 1 + nodes.dimensions
    moments, target = local_floats(MOST_MOMENTS), local_floats(8)
    remembered = 2 + 2 * hot * collisions.keeps_jacobian
    memory = at(collisions.memory, site * remembered)
    for index in range(remembered):
        prefetch(at(memory, index))
    sum_moments(nodes, values, 1, moments)
    centre(nodes, moments, target)
    density, theta = target[0], target[hot]
    if density > 1e-100 and theta > 0.0:
        tau = collisions.viscosity * theta ** (collisions.omega - 1.0) / density
        rate = 1.0 / (tau + lag)
        true_share = tau / (tau + lag * collisions.prandtl)
        to_skew = (
            (1.0 - collisions.prandtl) * true_share / (5.0 * density * theta * math.sqrt(theta))
        )
        for a in range(nodes.dimensions):
            target[hot + 1 + a] *= to_skew
        tolerance = min(max(collisions.precision / (rate * span), TIGHTEST), LOOSEST)
        if _correct(nodes, collisions, target, tolerance, memory):
            return rate
        cause, harmless = UNCORRECTED, rate * span * density < NEGLIGIBLE
    else:
        cause, harmless = UNPHYSICAL, abs(density) < math.sqrt(NEGLIGIBLE)
    if not harmless and collisions.failure[0] == 0:
        collisions.failure[0], collisions.failure[1] = cause, site
    for index in range(table_size(nodes)):
        collisions.table[index] = splat(0.0)  # callers multiply it by 0, which would keep a NaN
    return 0.0


@entry
def corrected_maxwellians(
    nodes: Nodes, states: Pointer, count: int, table: Pointer, values: Pointer
) -> int:
    """Add to values[state, pack, function]. Returns the first state that fails, or -1."""
    inverse = local_lanes(8)
    for state in range(count):
        target = at(states, state * (2 * nodes.dimensions + 2))
        if not _rescue(nodes, target, TIGHTEST, inverse, table)[0]:
            return state
        add_tabulated(nodes, table, 1.0, at(values, state * nodes.packs * nodes.functions))
    return -1
