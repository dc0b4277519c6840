"""Maxwellians that between them cover everything the gas can become.

Without collisions no molecule changes its velocity except at a surface, so the states that the
case names are enough. With collisions the gas also heats and accelerates; those states are
estimates from gas dynamics, and a run checks them by watching the edge of its velocity set.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import compress

from ..geometry.surfaces import (
    acting_surfaces,
    law_of,
    mirrored_axes,
    on_shapes,
    surface_key,
    surfaces,
    with_boundaries,
)
from ..model import Boundary, Case, State
from . import scales

# A Maxwellian is taken to reach this many thermal speeds, sqrt(R T), from its mean velocity.
REACH = 5.2


def stated_states(case: Case) -> dict[str, State]:
    """The states that the case names, less any vacuum, each under the key that gives it."""
    groups = {f"initial[{index}]": region.states for index, region in enumerate(case.initial)}
    for index, (_, boundary) in enumerate(surfaces(case)):
        key = surface_key(case, index)
        groups[key] = () if boundary.absorbs else boundary.states
        if boundary.T_end:
            groups[f"{key} (high end)"] = tuple(replace(s, T=boundary.T_end) for s in groups[key])
    return {
        key if len(states) == 1 else f"{key} (sample {number})": state
        for key, states in groups.items()
        for number, state in enumerate(states, start=1)
        if state.rho > 0
    }


def with_adiabatic_guesses(case: Case) -> Case:
    """Start each adiabatic wall at the highest stagnation temperature that it may meet."""
    heat_capacity = case.gas.R * (case.gas.K + 5) / 2

    def guessed(boundary: Boundary) -> Boundary:
        if not (boundary.adiabatic and boundary.state):
            return boundary
        T = max(s.T + speed**2 / (2 * heat_capacity) for s, speed in _met_by(case, boundary))
        samples = tuple(replace(sample, T=T) for sample in boundary.samples)
        return replace(boundary, state=replace(boundary.state, T=T), samples=samples)

    return with_boundaries(case, [guessed(boundary) for _, boundary in surfaces(case)])


def _met_by(case: Case, wall: Boundary) -> list[tuple[State, float]]:
    """The states that can reach an adiabatic wall, each with its highest speed relative to it."""
    others = [b for b in acting_surfaces(case) if not b.adiabatic]
    others = [b for b in others if law_of(b).source or law_of(b).diffuse or b.inflow]
    states = [replace(s, T=max(s.T, b.T_end or 0)) for b in others for s in b.states if s.rho]
    if not (case.time.steady and states) or any(b.type == "open" for b in case.boundaries):
        states += [state for state in scales.streams(case) if state.rho]
    return [(state, max(math.dist(state.u, own.u) for own in wall.states)) for state in states]


def _recovered(case: Case) -> list[State]:
    """Adiabatic walls at their hottest: facing a stream without collisions."""

    def recovery(T: float, speed: float) -> float:
        s = speed / math.sqrt(2 * case.gas.R * T)
        arriving = math.exp(-s * s) + math.sqrt(math.pi) * s * (1 + math.erf(s))
        energy = s * s + (5 + case.gas.K) / 2 - math.exp(-s * s) / (2 * arriving)
        return T * energy / (2 + case.gas.K / 2)

    states = []
    for wall in (boundary for _, boundary in surfaces(case) if boundary.adiabatic):
        T = max(recovery(state.T, speed) for state, speed in _met_by(case, wall))
        states += [replace(state, T=T) for state in wall.states]
    return states


def covering_states(case: Case) -> list[State]:
    states = list(stated_states(case).values()) + _recovered(case)
    if case.gas.collides:
        states += _heated_by_motion(case) + _driven_by_pressure(case)
    if any(law_of(b).specular for _, b in compress(surfaces(case), on_shapes(case))):
        # A curved mirror turns a stream in any direction.
        thermal = REACH * math.sqrt(case.gas.R)
        states += [
            State(s.rho, (math.sqrt(s.T) + math.hypot(*s.u) / thermal) ** 2, (0.0,) * len(s.u))
            for s in stated_states(case).values()
        ]
    for axis in mirrored_axes(case):
        states += [_with_component(state, axis, -state.u[axis]) for state in states]
    return list(dict.fromkeys(states))


def _heated_by_motion(case: Case) -> list[State]:
    """Gas that meets a wall or another stream, with the lost kinetic energy turned into heat."""
    # A steady flow keeps its enthalpy; behind a moving shock all the energy is internal.
    heat_capacity = case.gas.R * (case.gas.K + (5 if case.time.steady else 3)) / 2

    def slowed(state: State, toward: State, share: float) -> State:
        u = tuple(a + share * (b - a) for a, b in zip(state.u, toward.u, strict=True))
        return State(state.rho, state.T + math.dist(u, state.u) ** 2 / (2 * heat_capacity), u)

    streams = _extremes([state for state in scales.streams(case) if state.rho > 0])
    walls = _extremes([s for _, b in surfaces(case) if b.type == "wall" for s in b.states])
    heated = [slowed(wall, other, 0.5) for wall in walls for other in walls]
    for stream in streams:
        planes = [_with_component(stream, axis, 0.0) for axis in mirrored_axes(case)]
        heated += [slowed(stream, wall, 1.0) for wall in walls + planes]
        # Two streams meet at the velocity that balances their ram pressures.
        heated += [
            slowed(stream, other, 1 / (1 + math.sqrt(stream.rho / other.rho))) for other in streams
        ]
    return heated


def _driven_by_pressure(case: Case) -> list[State]:
    """The jet from the highest pressure to the lowest, and in a transient case its shock."""
    R, gamma = case.gas.R, (case.gas.K + 5) / (case.gas.K + 3)
    streams = sorted(scales.streams(case), key=lambda state: state.rho * state.T)
    low, high = streams[0], streams[-1]
    ratio = low.rho * low.T / (high.rho * high.T)
    if ratio > 1 - 1e-9:
        return []

    def in_any_direction(source: State, T: float, speed: float) -> State:
        return replace(source, T=(math.sqrt(T) + speed / (REACH * math.sqrt(R))) ** 2)

    # Beyond the speed of sound, cooling narrows the Maxwellian faster than it moves outward.
    jet_T = high.T * max(ratio ** (1 - 1 / gamma), 2 / (gamma + 1))
    jet_speed = math.sqrt((case.gas.K + 5) * R * (high.T - jet_T))
    driven = [in_any_direction(high, jet_T, jet_speed)]
    if case.time.steady:
        return driven
    if low.rho == 0:
        return [*driven, replace(high, T=gamma * high.T)]  # the gas that fills an empty vessel
    shocked_T, speed = _shock_tube(high, low, R, gamma)
    driven.append(in_any_direction(low, shocked_T, speed))
    if case.solids or any(b.type not in ("open", "reservoir") for _, b in surfaces(case)):
        driven.append(replace(low, T=shocked_T + speed**2 / ((case.gas.K + 3) * R)))  # reflected
    return driven


def coldest_expansion(case: Case) -> float:
    """The temperature to which the highest pressure cools as it bursts into the lowest.

    Collisions stop cooling the gas once it is so thin that its free path spans the flow.
    """
    R, gamma = case.gas.R, (case.gas.K + 5) / (case.gas.K + 3)
    streams = sorted(scales.streams(case), key=lambda state: state.rho * state.T)
    low, high = streams[0], streams[-1]
    speed = _shock_tube(high, low, R, gamma)[1] if low.rho else math.inf
    expanded = max(0.0, 1 - (gamma - 1) / 2 * speed / math.sqrt(gamma * R * high.T)) ** 2
    frozen = min(1.0, scales.free_path(case, high.rho, high.T) / scales.extent(case)) ** (gamma - 1)
    return high.T * max(expanded, frozen)


def _shock_tube(high: State, low: State, R: float, gamma: float) -> tuple[float, float]:
    """The temperature and speed behind the shock when `high` bursts into `low`."""
    ratio = high.rho * high.T / (low.rho * low.T)
    compression = (gamma + 1) / (gamma - 1)
    weakest, strongest = 1.0, ratio
    for _ in range(60):  # bisect on the shock's pressure ratio until both gases move alike
        jump = math.sqrt(weakest) * math.sqrt(strongest)
        speed = (jump - 1) * math.sqrt(2 * R * low.T / ((gamma + 1) * jump + gamma - 1))
        cooling = (jump / ratio) ** ((gamma - 1) / (2 * gamma))
        if speed < 2 * math.sqrt(gamma * R * high.T) / (gamma - 1) * (1 - cooling):
            weakest = jump
        else:
            strongest = jump
    return low.T * jump * ((compression + jump) / (1 + compression * jump)), speed


def _extremes(states: list[State]) -> list[State]:
    """The hottest state and the fastest each way, which keeps the number of pairs small."""
    if not states:
        return []
    chosen = [max(states, key=lambda state: state.T)]
    for axis in range(len(states[0].u)):
        for sign in (-1, 1):
            speeds = [(sign * state.u[axis], state.T) for state in states]
            chosen.append(states[speeds.index(max(speeds))])
    return list(dict.fromkeys(chosen))


def _with_component(state: State, axis: int, value: float) -> State:
    return replace(state, u=(*state.u[:axis], value + 0.0, *state.u[axis + 1 :]))
