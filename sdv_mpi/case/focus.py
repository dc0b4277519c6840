"""Lattices that are fine only around cold gas, for flows with a wide range of speeds.

A focus is a velocity and a width. Its nodes are evenly spaced in asinh((xi - velocity) / width),
so their spacing grows with the distance from it. That resolves hot gas wherever it lies, since
gas can only get far from a stream's or a wall's velocity by being heated or mixed.
"""

from __future__ import annotations

import math

import numpy as np

from ..geometry.surfaces import mirrored_axes
from ..model import Case, Foci, Interval
from . import scales
from .envelope import stated_states

WIDTH = 1.5  # of a focus, in sqrt(RT)
# The step in asinh with one focus and with more, whose nodes help each other.
STEP, SHARED_STEP = 0.38, 0.52
# Dense gas is a Maxwellian everywhere, and the viscous stress is a small part of its moments.
DENSE, DENSE_STEP = 2e-3, 0.8
# A gas needs no focus of its own if nodes are this many of its sqrt(RT) apart.
RESOLVED = 0.85
RING_WIDTH = 4.0  # rings crowd toward the axis already, so need only their outer ones spread
# A jet is cold at speeds that no stated gas has.
STRONGEST_EXPANSION = 2.0


def density(xi: np.ndarray, foci: Foci) -> np.ndarray:
    """Nodes per unit of speed and of step."""
    return np.sum([1 / np.hypot(xi - centre, width) for centre, width in foci], axis=0)


def reach(xi: np.ndarray, foci: Foci) -> np.ndarray:
    """The integral of `density`."""
    return np.sum([np.arcsinh((xi - centre) / width) for centre, width in foci], axis=0)


def focused(uniform: np.ndarray, interval: Interval, foci: Foci) -> tuple[np.ndarray, np.ndarray]:
    """As `offsets.graded`."""
    first, last = reach(np.array(interval), foci)
    rate = (last - first) / (interval[1] - interval[0])
    wanted = first + rate * (uniform - interval[0])
    table = np.concatenate(
        [centre + width * np.sinh(np.arange(-300, 301) / 20) for centre, width in foci]
    )
    table.sort()
    nodes = np.interp(wanted, reach(table, foci), table)
    for _ in range(4):
        nodes -= (reach(nodes, foci) - wanted) / density(nodes, foci)
    return nodes, rate / density(nodes, foci)


def may_focus(case: Case) -> bool:
    pressures = [state.rho * state.T for state in scales.streams(case)]
    return not case.gas.collides or max(pressures) < STRONGEST_EXPANSION * min(pressures)


def foci_along(case: Case, axis: int) -> Foci:
    """The coldest stated gas, and each that the foci of colder ones leave unresolved."""
    gases = {(math.sqrt(case.gas.R * s.T), s.u[axis]) for s in stated_states(case).values()}
    if axis in mirrored_axes(case):
        gases = {(thermal, abs(u)) for thermal, u in gases}
    foci: Foci = ()
    for thermal, u in sorted(gases):
        if not foci or _step(case, foci) > RESOLVED * thermal * density(np.array(u), foci):
            centres = (u, -u) if u and axis in mirrored_axes(case) else (u,)
            foci += tuple((float(f"{c:.4g}"), float(f"{WIDTH * thermal:.3g}")) for c in centres)
    return foci


def ring_focus(case: Case, top: float) -> tuple[Foci, float]:
    """The focus of rings that reach `top`, and how far as many unfocused ones would reach."""
    states = stated_states(case).values()
    width = max(abs(state.u[1]) for state in states)
    width = float(f"{width + RING_WIDTH * min(math.sqrt(case.gas.R * s.T) for s in states):.3g}")
    return ((0.0, width),), width * math.asinh(top / width)


def _step(case: Case, foci: Foci) -> float:
    dense = scales.shortest_free_path(case) < DENSE * scales.extent(case)
    return (STEP if len(foci) == 1 else SHARED_STEP) * (DENSE_STEP if dense else 1)


def focused_points(case: Case, axis: int, interval: Interval, foci: Foci, block: int) -> int:
    """Enough for the foci, and as many more as fill whole blocks of each sign."""
    low, zero, high = reach(np.array([interval[0], np.clip(0, *interval), interval[1]]), foci)
    sides = np.array([zero - low, high - zero]) / _step(case, foci)
    if axis in mirrored_axes(case):
        return 2 * block * math.ceil(0.95 * sides[1] / block)
    if block == 1:
        return math.ceil(sides.sum())
    room = block * np.ceil(0.92 * sides / block)
    return math.floor(sides.sum() * (room[sides > 0] / sides[sides > 0]).min())
