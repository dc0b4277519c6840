"""The summary's lines on what flows through openings, feeds and pumps."""

from __future__ import annotations

import numpy as np

from ..geometry.faces import boundary_faces
from ..geometry.surfaces import acting_surfaces, law_of, surfaces
from ..model import Case
from ..results.jackknife import jackknife
from ..results.result import Result

PER = {1: " per m^2", 2: " per m", 3: ""}  # by the power of length in a volume


def flow_lines(result: Result) -> list[str]:
    """At the end time, with standard errors."""
    case, faces = result.case, boundary_faces(result.case)
    numbers = np.unique(faces.surface[~faces.sealed]).tolist()
    if not (faces.temperature[~faces.sealed] > 0).any():  # a piece of an endless gas
        return []
    named, vessels = surfaces(case), _two_vessels(case, numbers)

    def flows(mass_flux: np.ndarray) -> dict[int | str, np.ndarray]:
        flow = np.bincount(faces.surface, mass_flux * faces.area, len(named))
        found: dict[int | str, np.ndarray] = {number: flow[[number]] for number in numbers}
        if vessels:
            high, low = vessels
            signs = [1 if named[number][1].states[0].rho == low else -1 for number in numbers]
            found["conductance"] = np.array([flow[numbers] @ signs / (2 * (high - low))])
        return found

    sums = {group: result.tally.split(flat)[1][-1, 0] for group, flat in result.tally.sums.items()}
    values, errors = jackknife(sums, result.tally.counts, flows)

    def figure(key: int | str, factor: float = 1.0) -> str:
        spread = f" +- {abs(factor) * errors[key][0]:.2g}" if errors else ""
        return f"{factor * values[key][0] + 0.0:.5g}{spread}"

    si, per, T = case.units == "SI", PER[case.mesh.volume_power], _supply_temperature(case, numbers)
    when = "" if case.time.steady else f" at t = {case.time.outputs[-1]:g}"
    lines = [f"mass flow{when}, and throughput at {T:.5g} K:" if si else f"mass flow{when}:"]
    width = max(len(named[number][0]) for number in numbers)
    for number in numbers:
        sign = -1.0 if values[number][0] < 0 else 1.0
        name, way = named[number][0], "in" if sign < 0 else "out"
        throughput = f" kg/s,  {figure(number, sign * case.gas.R * T)} Pa m^3/s{per}"
        lines.append(f"  {name:{width}}  {way:3}  {figure(number, sign)}{throughput * si}")
    if vessels:
        lines.append(f"conductance: {figure('conductance')}" + f" m^3/s{per}" * si)
    return lines


def _two_vessels(case: Case, openings: list[int]) -> tuple[float, float] | None:
    """The high and low density, if nothing but a difference of pressure drives a steady flow.

    Several reservoirs in one state are one vessel. The conductance is the throughput over the
    difference of pressure, which at one temperature is the mass flow over that of density.
    """
    ends = [surfaces(case)[number][1] for number in openings]
    acting = [b for b in acting_surfaces(case) if law_of(b).diffuse] + ends
    if not case.time.steady or any(b.type != "reservoir" for b in ends):
        return None
    if any(b.variables or b.T_end or any(any(s.u) for s in b.states) for b in acting):
        return None
    states = [state for boundary in ends for state in boundary.states]
    densities, temperatures = {s.rho for s in states}, [s.T for s in states if s.rho]
    if len(densities) != 2 or max(temperatures) > (1 + 1e-9) * min(temperatures):
        return None
    return max(densities), min(densities)


def _supply_temperature(case: Case, openings: list[int]) -> float:
    """One temperature for all throughputs, so that they balance as the mass flows do.

    It is that of the first feed, or of the densest reservoir, or of the first initial state.
    """
    ends = [surfaces(case)[number][1] for number in openings]
    fed = [b.state for b in ends if b.inflow and b.state]
    held = [b.state for b in ends if b.type == "reservoir" and b.state and b.state.rho]
    return (*fed, *sorted(held, key=lambda state: -state.rho), case.initial[0].state)[0].T
