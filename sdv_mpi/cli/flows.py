"""The summary's lines on what flows through openings, feeds and pumps."""

from __future__ import annotations

import numpy as np

from ..geometry.faces import boundary_faces
from ..geometry.surfaces import acting_surfaces, law_of, surfaces
from ..model import Case
from ..results.contents import Arrays
from ..results.result import FLUXES, Result, estimate

PER = {1: " per m^2", 2: " per m", 3: ""}  # by the power of length in a volume


def flow_lines(result: Result) -> list[str]:
    """At the end time, with standard errors and any mesh errors."""
    case, faces = result.case, boundary_faces(result.case)
    numbers = np.unique(faces.surface[~faces.sealed]).tolist()
    if not (faces.temperature[~faces.sealed] > 0).any():  # a piece of an endless gas
        return []
    named, vessels = surfaces(case), _two_vessels(case, numbers)

    names = [named[number][0] for number in numbers]
    # The conductance is a mean of both vessels' flows, as weights on the surfaces.
    weights = np.zeros(len(numbers))
    if vessels:
        high, low = vessels
        signs = [1 if named[number][1].states[0].rho == low else -1 for number in numbers]
        weights = np.array(signs) / (2 * (high - low))

    def flows(fluxes: np.ndarray) -> Arrays:
        each = np.bincount(faces.surface, fluxes[-1, 0] * faces.area)[numbers]
        return {"flow": np.append(each, each @ weights)[None]}

    found = {key: row.ravel() for key, row in estimate(result.tally, FLUXES, flows).items()}
    on_mesh = [result.boundaries.get(name, {}).get("mass_flow_mesh_error") for name in names]
    mesh = np.array([np.nan if error is None else error.flat[-1] for error in on_mesh])
    mesh = np.append(mesh, mesh @ np.abs(weights))

    def figure(row: int, factor: float, unit: str) -> str:
        text = f"{factor * found['flow'][row] + 0.0:.5g}"
        if "flow_stderr" in found:
            text += f" +- {abs(factor) * found['flow_stderr'][row]:.2g}"
        if not np.isnan(mesh[row]):
            text += f" +- {abs(factor) * mesh[row]:.2g} (mesh)"
        return text + unit * si

    si, per, T = case.units == "SI", PER[case.mesh.volume_power], _supply_temperature(case, numbers)
    when = "" if case.time.steady else f" at t = {case.time.outputs[-1]:g}"
    lines = [f"mass flow{when}, and throughput at {T:.5g} K:" if si else f"mass flow{when}:"]
    for row, name in enumerate(names):
        sign, way = (-1.0, "in") if found["flow"][row] < 0 else (1.0, "out")
        figures = [figure(row, sign, f" kg/s{per}")]
        figures += [figure(row, sign * case.gas.R * T, f" Pa m^3/s{per}")] * si
        lines.append(f"  {name:{max(map(len, names))}}  {way:3}  {',  '.join(figures)}")
    if vessels:
        lines.append(f"conductance: {figure(-1, 1.0, f' m^3/s{per}')}")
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
