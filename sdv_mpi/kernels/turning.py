"""The curvature term of axisymmetric flow, which the paper does not have.

A molecule keeps its speed zeta across the axis, but as it flies its direction turns outward. With
mu = xi_r / zeta, that is a flux from each angle of a ring of nodes to the next:

    d phi_j / dt = -(zeta / r) (alpha_(j+1/2) phi_(j+1/2) - alpha_(j-1/2) phi_(j-1/2))

Since alpha_(j+1/2) - alpha_(j-1/2) = -mu_j, it cancels the radial flux of a gas at rest exactly.
It stays within a ring, so it conserves mass, axial momentum and energy.
"""

from __future__ import annotations

from .compiler import inline, subroutine
from .layout import Buffers, Correction, Grid, Nodes, Scheme, Turn
from .limiter import TINY, van_leer
from .pointers import Pointer, at
from .positivity import within
from .reconstruction import cell_buffer
from .simd import Lanes, magnitude, maximum, minimum


@inline
def _on_edge(nodes: Nodes, place: Turn, values: Pointer, value: Lanes) -> Lanes:
    """phi_(j+1/2), to second order. `values` starts at the function in hand."""
    behind = (value - values[place.before * nodes.functions]) * place.behind
    ahead = (values[place.after * nodes.functions] - value) * place.ahead
    product, spread = van_leer(behind, ahead, 0.5, 0.5)
    most = magnitude(value)
    return value + maximum(minimum(product / spread, most), 0.0 - most)


@subroutine
def turn(
    nodes: Nodes,
    grid: Grid,
    correction: Correction | None,
    scheme: Scheme,
    buffers: Buffers,
    values: Pointer,
    cell: int,
    last_dt: float,
    dt: float,
) -> None:
    """Follow `collision.relax`: add the term to `values`, and trace bar-phi-plus back along it.

    It acts on the true distribution, so that a dense gas has its viscous hoop stress. A steady
    step also gets the term's part of the sweep's M phi.
    """
    size, bar = nodes.packs * nodes.functions, cell_buffer(nodes, grid, buffers, cell)
    true, edges, old = buffers.ghosts, at(buffers.ghosts, size), at(bar, size)
    gain, inverse_radius = dt, grid.inverse_radius[cell]
    for index in range(size):
        if correction is None:
            true[index] = 2.0 * bar[index] - values[index]
        else:
            true[index] = old[index] + (bar[index] - old[index]) * (last_dt / (last_dt + dt / 2))
    for pack in range(nodes.packs):
        place, rate = nodes.turns[pack], nodes.ring[pack] * inverse_radius
        for function in range(nodes.functions):
            own, before = pack * nodes.functions + function, place.before * nodes.functions
            value = true[own]
            edge = _on_edge(nodes, place, at(true, function), value)
            if correction is None:
                if scheme.positive:
                    edge = within(edge, values[own] / (rate * (place.leaving * dt) + TINY))
            else:
                gain = correction.relaxation
                share = place.entering * correction.carried[cell]
                values[own] += (old[own] - old[before + function]) * rate * share
            edges[own] = edge
            entering = edges[min(before + function, own)]
            values[own] -= (edge * place.leaving - entering * place.entering) * rate * gain
            drift = (edge - value) * place.leaving - (entering - value) * place.entering
            bar[own] -= drift * rate * (dt / 2)
