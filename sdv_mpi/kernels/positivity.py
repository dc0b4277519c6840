"""What keeps a distribution from going negative, for the runs that need it. Not in the paper.

Three things make negative values: the tails of the Shakhov equilibrium, relaxing past the
equilibrium when dt > 2 tau, and face values that take more than a cell has. All three cures here
conserve mass, momentum and energy to round-off.
"""

from __future__ import annotations

from .central import fade, gas_in
from .collision import departure, set_operator, terms_along
from .compiler import inline, subroutine
from .layout import Collisions, Correction, Nodes, Run
from .microc import invert, prepare_collision, set_identity, times
from .moments import swirl_of, velocity
from .pointers import Pointer, at, local_lanes, scalars
from .simd import Lanes, maximum, minimum, splat, total
from .views import View, scalar, vector, viewer

as_conserved = viewer(mass=scalar, momentum=vector, energy=scalar)
# The z^2 beyond which the tilt levels off, so that it cannot turn a far tail negative.
TILT_RANGE = 8.0
# As the tilt grows from the first to the second, a cell stops relaxing past its equilibrium.
OVERSHOOT_TILT = 0.005, 0.03


@inline
def _basis(nodes: Nodes, run: Run, k: int, gas: View, scale: float, basis: View) -> Lanes:
    """Fill in 1, z and z^2, with z = (xi - u) scale; returns 1 / (1 + z^2 / TILT_RANGE)."""
    basis.mass, basis.energy = splat(1.0), splat(0.0)
    for a in range(nodes.dimensions):
        basis.momentum[a] = (velocity(nodes, run, k, a) - gas.velocity[a]) * scale
        basis.energy += basis.momentum[a] * basis.momentum[a]
    if nodes.revolved:
        basis.energy += swirl_of(nodes, run, k) * swirl_of(nodes, run, k) * scale**2
    return TILT_RANGE / (TILT_RANGE + basis.energy)


@subroutine
def _clip(
    nodes: Nodes, collisions: Collisions, gas: View, values: Pointer, share: float, clipped: Pointer
) -> Lanes:
    """clipped = max(phi + share (max(phi^S, 0) - phi), 0). Returns the tilt that undoes the gain.

    The tilt t solves  sum psi clipped (t . b) = sum psi (clipped - phi),  where psi gives
    mass, momentum and energy, and b is 1 and the bounded z and z^2 of `_basis`.
    """
    size, scale = nodes.dimensions + 2, gas.theta**-0.5
    basis, added, sums = as_conserved(nodes, local_lanes(5)), local_lanes(5), local_lanes(25)
    for i in range(size):
        added[i] = splat(0.0)
        for j in range(size):
            sums[size * j + i] = splat(0.0)
    for index in range(nodes.run_count):
        run = nodes.runs[index]
        terms = terms_along(nodes, collisions, run)
        for k in range(run.packs):
            pack = departure(nodes, terms, run, k, values)
            plain_g, plain_h = pack.g + pack.to_g * share, pack.h + pack.to_h * share
            more_g = maximum(maximum(0.0 - pack.g - pack.to_g, 0.0) * share, 0.0 - plain_g)
            more_h = maximum(maximum(0.0 - pack.h - pack.to_h, 0.0) * share, 0.0 - plain_h)
            g, h, place = plain_g + more_g, plain_h + more_h, (run.first + k) * nodes.functions
            clipped[place + nodes.functions - 1] = h
            clipped[place] = g
            more_g, more_h = more_g + pack.to_g * share, more_h + pack.to_h * share
            bound = _basis(nodes, run, k, gas, scale, basis)
            for i in range(size):
                carried, gained = basis.entries[i] * g, basis.entries[i] * more_g
                if i == size - 1 and nodes.functions == 2:
                    carried, gained = carried + h * scale**2, gained + more_h * scale**2
                added[i] += gained
                sums[i] += carried
                carried *= bound
                for j in range(1, size):
                    sums[size * j + i] += carried * basis.entries[j]
    matrix, inverse, gain = local_lanes(5), local_lanes(5), local_lanes(1)
    set_identity(matrix, size)
    gain[0] = splat(0.0)
    for i in range(size):
        scalars(gain)[i] = total(added[i]) / gas.density
        for j in range(size):
            scalars(at(matrix, j))[i] = total(sums[size * j + i]) / gas.density
        scalars(at(matrix, i))[i] += 1e-15  # gas on a single node leaves it singular
    invert(matrix, inverse, size)
    return times(inverse, gain[0], size)


@subroutine
def relax_positively(
    nodes: Nodes,
    collisions: Collisions,
    correction: Correction | None,
    values: Pointer,
    bar: Pointer,
    cell: int,
    last_dt: float,
    dt: float,
) -> None:
    """As `collision.relax`, but tilde-phi-plus is clipped at zero and tilted to keep its moments.

    bar-phi-plus lies between tilde-phi and tilde-phi-plus, so it is positive too.
    """
    lag, span = last_dt / 2, (last_dt + dt) / 2
    rate = prepare_collision(nodes, collisions, values, lag, span, cell)
    gas, basis = gas_in(nodes, collisions.gas, cell), as_conserved(nodes, local_lanes(5))
    tilt, scale = local_lanes(1), gas.theta**-0.5
    tilt[0] = splat(0.0)
    if rate > 0.0:
        share = rate * span
        tilt[0] = _clip(nodes, collisions, gas, values, share, bar)
        smooth = fade(total(tilt[0] * tilt[0]) ** 0.5, OVERSHOOT_TILT)
        if share > 1.0 and smooth < 1.0:
            tilt[0] = _clip(nodes, collisions, gas, values, 1.0 + (share - 1.0) * smooth, bar)
    to_bar, to_plus, diagonal = (lag + dt / 4) / span, 1.0, 1.0
    if correction is not None:
        to_plus, diagonal = (
            correction.relaxation / span,
            set_operator(correction, cell, rate, lag, dt),
        )
    for index in range(nodes.run_count):
        run = nodes.runs[index]
        for k in range(run.packs):
            bound, bounded = _basis(nodes, run, k, gas, scale, basis), splat(0.0)
            for j in range(1, nodes.dimensions + 2):
                bounded += basis.entries[j] * scalars(tilt)[j]
            kept = (1.0 - scalars(tilt)[0]) - bounded * bound
            for function in range(nodes.functions):
                place = (run.first + k) * nodes.functions + function
                value = values[place]
                change = bar[place] * kept - value if rate > 0.0 else splat(0.0)
                bar[place] = value + change * to_bar
                if correction is not None:
                    bar[nodes.packs * nodes.functions + place] = value
                    value *= diagonal
                values[place] = value + change * to_plus


@inline
def within(value: Lanes, ceiling: Lanes) -> Lanes:
    """A face value that is not negative, and leaves its cell no less than nothing."""
    return maximum(minimum(value, ceiling * (1.0 - 1e-9)), 0.0)


@subroutine
def hold_face(nodes: Nodes, values: Pointer) -> None:
    """Bound a face's distribution by the ceiling that `reconstruct` wrote behind it."""
    size = nodes.packs * nodes.functions
    for place in range(size):
        values[place] = within(values[place], values[size + place])
