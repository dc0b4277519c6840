"""Couette and Fourier flow between plates, from nearly free-molecular to nearly continuum."""

from __future__ import annotations

import math

import numpy as np

from sdv_mpi import Result
from sdv_mpi.model import Case

from .study import Study, job, panels, settings, table

# The linearised BGK equation by delta, from a characteristic solver on 400 cells and 96 speeds.
COUETTE = {0.1: 0.26116, 1: 0.16946, 10: 0.041556, 100: 0.0049004}
FOURIER = {0.1: 0.9352, 1: 0.6409, 10: 0.1758}
DIFFERENCE = 0.01  # between the plates' speeds or temperatures, in both job files


def plates(name: str, delta: float, **ensemble: int) -> Case:
    return job(name, {"gas.mu_ref": 0.5 / delta, "ensemble": ensemble})


def shear_stress(result: Result) -> float:
    """In units of rho v dU."""
    return float(result.boundaries["xmin"]["shear_y"][0]) / DIFFERENCE


def heat_flux(result: Result) -> float:
    """In units of rho R dT v / sqrt(pi)."""
    unit = result.case.gas.R * DIFFERENCE / math.sqrt(math.pi)
    return float(result.boundaries["xmin"]["heat_flux"][0]) / unit


def section(study: Study) -> str:
    figure, (left, right) = panels(1, 2)
    rows = []
    for name, quantity, values, measure, axes, profile in (
        ("couette", "Couette stress", COUETTE, shear_stress, left, "velocity_y"),
        ("fourier", "Fourier heat flux", FOURIER, heat_flux, right, "temperature"),
    ):
        for delta, expected in values.items():
            result = study.run(plates(name, delta))
            found = measure(result)
            check = study.check(found / expected - 1, 0.01 if delta == 100 else 0.005, percent=True)
            rows.append([quantity, f"{delta:g}", f"{found:.5g}", f"{expected:.5g}", *check])
            rise = np.ravel(result[profile]) - (profile == "temperature")
            axes.plot(result.coordinates["x"], rise / DIFFERENCE, ".-", label=f"δ = {delta:g}")
        axes.set(xlabel="x / L", xlim=(0, 1), ylim=(-0.5, 0.5))
        axes.legend(frameon=False)
    left.set(title="Couette flow", ylabel="u / ΔU")
    right.set(title="Fourier flow", ylabel="(T - T₀) / ΔT")
    return f"""\
`jobs/couette.toml` ({settings(job("couette"))}) and `jobs/fourier.toml`
({settings(job("fourier"))}), on a mesh stretched eightfold, with `gas.mu_ref` set for
each rarefaction delta = p L / (mu v), where v = sqrt(2 R T). The reference is the linearised BGK
equation, solved along characteristics on 400 cells and 96 speeds. The wall's stress is in units of
rho v dU, and its heat flux in units of rho R dT v / sqrt(pi).

{table(["quantity", "delta", "sdv_mpi", "reference", "error", "limit", "met"], rows)}

{study.picture(figure, "plates", "Velocity slip and temperature jump grow as the gas thins")}
"""
