"""Exact free-molecular solutions, as the fields of a result file.

They share no code with the solver or with the ensemble's averaging, so they can judge both.
"""

from __future__ import annotations

import itertools

import numpy as np

from ..model import AXES, Case
from . import enclosure, streaming
from .streaming import Powers


def exact_solution(case: Case) -> dict[str, np.ndarray] | None:
    """The fields at the cell centres at the end time, or None if no exact solution is known.

    One is known without collisions, bodies or an axis for a transient case without walls, and for
    a steady rectangle of diffuse walls. Where no gas has arrived, every field is 0.
    """
    if case.gas.collides or case.mesh.axisymmetric or not _is_plain(case):
        return None
    wanted = [p for p in itertools.product(range(4), repeat=case.mesh.dimensions) if sum(p) <= 3]
    if streaming.applies(case):
        return _fields(case, *streaming.moments(case, wanted))
    if enclosure.applies(case):
        return _fields(case, *enclosure.moments(case, wanted))
    return None


def _is_plain(case: Case) -> bool:
    """Whether all states are uniform, and all walls only reflect at a given temperature."""
    special = any(b.sticking or b.inflow or b.adiabatic or b.variables for b in case.boundaries)
    varying = any(region.profile and region.profile.variables for region in case.initial)
    return not (special or varying or case.patches)


def _fields(
    case: Case, plain: dict[Powers, np.ndarray], thermal: dict[Powers, np.ndarray]
) -> dict[str, np.ndarray]:
    axes = range(case.mesh.dimensions)
    # Each degree of freedom that the mesh does not resolve keeps the R T / 2 it started with.
    hidden = 3 - case.mesh.dimensions + case.gas.K

    def powers(*factors: int) -> Powers:
        return tuple(factors.count(axis) for axis in axes)

    density = plain[powers()]

    def per_mass(values: np.ndarray) -> np.ndarray:
        return np.divide(values, density, out=np.zeros_like(values), where=density > 0)

    u = [per_mass(plain[powers(a)]) for a in axes]
    tensor = [[plain[powers(a, b)] - density * u[a] * u[b] for b in axes] for a in axes]
    trace = sum(tensor[a][a] for a in axes)
    pressure = (trace + hidden * thermal[powers()]) / (3 + case.gas.K)

    fields = {"density": density}
    fields |= {f"velocity_{AXES[a]}": u[a] for a in axes}
    fields |= {"temperature": per_mass(pressure) / case.gas.R, "pressure": pressure}
    for a in axes:
        resolved = sum(
            plain[powers(a, b, b)] - u[a] * plain[powers(b, b)] - 2 * u[b] * tensor[a][b]
            for b in axes
        )
        carried = hidden * (thermal[powers(a)] - u[a] * thermal[powers()])
        fields[f"heat_flux_{AXES[a]}"] = (resolved + carried) / 2
    for a, b in itertools.combinations_with_replacement(axes, 2):
        fields[f"stress_{AXES[a]}{AXES[b]}"] = tensor[a][b] - pressure * (a == b)
    return fields
