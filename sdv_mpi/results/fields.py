"""Flow fields from raw moments that have already been averaged over the ensemble."""

from __future__ import annotations

import numpy as np

from ..case.scales import density_range
from ..model import AXES, Case
from ..solver.outcome import moment_names

# A cell has too little gas for a temperature under these shares of the densest and of the
# thinnest stated gas, both: what gets there is the far tail, which a velocity set cuts off.
VACUUM, THIN_VACUUM = 1e-9, 1e-3
# Below this share of the whole energy, the thermal part is round-off.
COLD = 1e-13


def fields_of(case: Case, moments: np.ndarray) -> dict[str, np.ndarray]:
    """Each field on (times, *mesh.shape), from moments laid out as in Outcome.

    Stress and heat flux are centred on the mean's own velocity u. With E the energy, Q its flux
    and P the momentum flux:

        (3 + K) p / 2 = E - rho u^2 / 2
        stress_ab     = P_ab - rho u_a u_b - p delta_ab
        heat_flux_a   = Q_a - P_ab u_b - u_a (E - rho u^2)

    A cell with too little gas gets velocity and temperature 0.
    """
    axes = AXES[: case.mesh.dimensions]
    raw = dict(zip(moment_names(len(axes)), np.moveaxis(moments, 1, 0), strict=True))
    density = raw["mass"]
    thinnest, densest = density_range(case)
    has_gas = density > min(VACUUM * min(densest, max(density.max(), 0)), THIN_VACUUM * thinnest)

    def per_mass(amount: np.ndarray) -> np.ndarray:
        return np.divide(amount, density, out=np.zeros_like(density), where=has_gas)

    def momentum_flux(a: str, b: str) -> np.ndarray:
        return raw[f"momentum_flux_{min(a, b)}{max(a, b)}"]

    u = {a: per_mass(raw[f"momentum_{a}"]) for a in axes}
    twice_kinetic = sum(raw[f"momentum_{a}"] * u[a] for a in axes)
    pressure = (2 * raw["energy"] - twice_kinetic) / (3 + case.gas.K)
    pressure[np.abs(pressure) < COLD * raw["energy"]] = 0

    fields = {"density": density.copy()}
    fields |= {f"velocity_{a}": u[a] for a in axes}
    fields |= {"temperature": per_mass(pressure) / case.gas.R, "pressure": pressure}
    for a in axes:
        work = sum(momentum_flux(a, b) * u[b] for b in axes)
        carried = u[a] * (raw["energy"] - twice_kinetic)
        fields[f"heat_flux_{a}"] = raw[f"energy_flux_{a}"] - work - carried
    for i, a in enumerate(axes):
        for b in axes[i:]:
            centred = momentum_flux(a, b) - raw[f"momentum_{a}"] * u[b]
            fields[f"stress_{a}{b}"] = centred - pressure if a == b else centred
    return fields
