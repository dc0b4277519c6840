"""The scales of a case's flow, as far as its stated states tell them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from ..geometry.cells import transport_axes
from ..geometry.surfaces import acting_surfaces, law_of, surfaces
from ..model import Case, State


def streams(case: Case) -> list[State]:
    """The initial and reservoir states and those that feeds and pumps imply, with any vacuum."""
    reservoirs = [state for _, b in surfaces(case) if law_of(b).source for state in b.states]
    return [*(state for r in case.initial for state in r.states), *reservoirs, *case.implied]


def density_range(case: Case) -> tuple[float, float]:
    """The thinnest stated gas that is no vacuum, and the densest."""
    densities = [state.rho for state in streams(case) if state.rho > 0]
    return min(densities), max(densities)


def extent(case: Case) -> float:
    """The domain's longest side along which anything varies."""
    edges = case.mesh.edges
    return max(edges[axis][-1] - edges[axis][0] for axis in transport_axes(case) or [0])


def free_path(case: Case, density: Any, T: Any) -> Any:
    """tau sqrt(RT), which is the mean free path but for a factor near 1."""
    gas = case.gas
    return gas.mu_ref * (T / gas.T_ref) ** gas.omega / (density * (gas.R * T) ** 0.5)


def shortest_free_path(case: Case) -> float:
    return min(free_path(case, state.rho, state.T) for state in streams(case) if state.rho > 0)


def drive(case: Case, initial: bool = True) -> float:
    """The largest difference between stated states over its thermal scale, up to 1.

    Without `initial` only the surfaces count: they alone drive a steady flow.
    """
    states = [state for region in case.initial for state in region.states] * initial
    densities, temperatures = [state.rho for state in states], [state.T for state in states]
    densities += [state.rho for state in case.implied]
    for boundary in acting_surfaces(case):
        if (law := law_of(boundary)).source + law.diffuse > 0 or boundary.inflow:
            states += boundary.states
            densities += [state.rho for state in boundary.states if law.source]
            if not boundary.adiabatic:
                temperatures += [T for s in boundary.states for T in (s.T, boundary.T_end or s.T)]
    if not states:
        return _spread(densities)
    speed = math.sqrt(case.gas.R * min(temperatures or [states[0].T]))
    motions = [(max(u) - min(u)) / speed for u in zip(*(s.u for s in states), strict=True)]
    return min(1.0, max(_spread(densities), _spread(temperatures), *motions))


def relevant_drive(case: Case) -> float:
    """What the result is in proportion to: a driven, steady flow forgets its start."""
    return (case.time.steady and drive(case, initial=False)) or drive(case)


def top_speed(case: Case, walls: bool = True) -> float:
    """The highest speed of a stated gas or wall, in its own sqrt(RT)."""
    states = [s for s in streams(case) if s.rho > 0]
    emitting = [b for b in acting_surfaces(case) if walls and (law_of(b).diffuse or b.inflow)]
    states += [state for boundary in emitting for state in boundary.states]
    return max(math.hypot(*state.u) / math.sqrt(case.gas.R * state.T) for state in states)


def _spread(values: Iterable[float]) -> float:
    highest = max(values, default=0.0)
    return 1 - min(values) / highest if highest else 0.0
