"""Free-molecular results for diffuse walls, which owe nothing to the solver."""

from __future__ import annotations

import math

import numpy as np

from sdv_mpi.model import Case


def box_loads(case: Case) -> tuple[np.ndarray, float]:
    """The force on the case's one body and the heat into it, in the first state's stream.

    A convex body's faces do not see each other, so each takes the half-range moments of the
    stream's Maxwellian and sends the same mass back at its own temperature.
    """
    stream, (body,), gas = case.initial[0].state, case.solids, case.gas
    u, RT, wall_RT = np.array(stream.u), gas.R * stream.T, gas.R * body.wall.state.T
    sizes = np.ptp(body.box, axis=1)
    at_rest = stream.rho * math.sqrt(RT / (2 * math.pi))
    force, heat = np.zeros(len(u)), 0.0
    for inward in np.vstack([np.eye(len(u)), -np.eye(len(u))]):
        area = sizes.prod() / abs(sizes @ inward)
        s = u @ inward / math.sqrt(2 * RT)
        bell, tail = math.exp(-s * s), math.erfc(-s)
        mass = at_rest * (bell + math.sqrt(math.pi) * s * tail)
        pressure = stream.rho * RT * (s * bell / math.sqrt(math.pi) + (0.5 + s * s) * tail)
        pressure += mass * math.sqrt(math.pi * wall_RT / 2)
        force += area * (pressure * inward + mass * (u - (u @ inward) * inward))
        arriving = mass * (u @ u + (5 + gas.K) * RT) / 2 - at_rest * RT * bell / 2
        heat += area * (arriving - mass * (4 + gas.K) / 2 * wall_RT)
    return force, heat


def slit_transmission(length: float, nodes: int = 64) -> float:
    """The share of entering molecules that pass between two plates, `length` heights long.

    Clausing's equation gives the rate w(x) at which they strike a plate, in units of the flux
    that enters: w(x) = seen(x) + integral of w(x') / (2 (1 + (x - x')^2)^(3/2)) dx'.
    """

    def seen(distance: np.ndarray) -> np.ndarray:
        """The share of a plate's view that an end takes, from this far inside."""
        return (1 - distance / np.hypot(distance, 1)) / 2

    x, weights = np.polynomial.legendre.leggauss(nodes)
    x, weights = length * (x + 1) / 2, length * weights / 2
    exchange = weights / (2 * np.hypot(x[:, None] - x, 1) ** 3)
    strikes = np.linalg.solve(np.eye(nodes) - exchange, seen(x))
    direct = math.hypot(length, 1) - length
    return float(direct + 2 * weights @ (strikes * seen(length - x)))
