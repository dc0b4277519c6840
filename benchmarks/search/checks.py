"""What every case of the search must do."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np

import sdv_mpi
from sdv_mpi.case import scales
from sdv_mpi.geometry.cells import cell_widths, covering_box
from sdv_mpi.geometry.faces import boundary_faces
from sdv_mpi.geometry.volumes import solid_mask
from sdv_mpi.model import Case

MOST_SWEEPS = 1000
# As shares of the flow's variation and of its flows. The default tolerance is 1e-6.
AGREEMENT, BALANCE = 1e-4, 1e-5
# As a share of a whole value: round-off, as a dense gas or a long duct amplifies it.
ROUND_OFF = 1e-11


def run(case: Case, tighter: float = 1.0) -> sdv_mpi.Result:
    time = replace(case.time, tolerance=case.time.tolerance / tighter, max_steps=MOST_SWEEPS)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=RuntimeWarning, module=__name__)
        return sdv_mpi.run(replace(case, time=time) if case.time.steady else case)


def faults(case: Case) -> tuple[list[str], int]:
    """What is wrong with a case's result, and the steps or sweeps that it took."""
    try:
        result = run(case)
        found = [
            f"negative {n}" for n in ("density", "pressure", "temperature") if result[n].min() < 0
        ]
        if not result.converged:
            found.append(f"unconverged at {result.tally.records['residual'].max():.1g}")
        elif case.time.steady:
            found += _unbalanced(result) + _disagreement(result, run(case, tighter=100))
        else:
            found += _lost_mass(result)
    except sdv_mpi.ComputationError as error:
        return [str(error)], 0
    return found, int(result.tally.records["steps"].max())


def _unbalanced(result: sdv_mpi.Result) -> list[str]:
    faces, (_, fluxes) = boundary_faces(result.case), result.tally.split(result.tally.sums[0])
    thermal = scales.density_range(result.case)[1] * faces.area.sum()
    found = []
    for name, flux in (("mass", fluxes[0, 0]), ("energy", fluxes[0, -1])):
        net, gross = abs(flux @ faces.area), np.abs(flux) @ faces.area
        if net > BALANCE * gross + ROUND_OFF / 100 * thermal:
            found.append(f"{name} is {net / gross:.1g} out of balance")
    return found


def _disagreement(result: sdv_mpi.Result, tight: sdv_mpi.Result) -> list[str]:
    if not tight.converged:
        return [f"the tighter run is unconverged at {tight.tally.records['residual'].max():.1g}"]
    names = ["density", "pressure", *(f"velocity_{a}" for a in "xyz" if f"velocity_{a}" in tight)]
    ours, theirs = (
        np.ma.array([r[n] * (r["density"] if "velocity" in n else 1) for n in names]).reshape(
            len(names), -1
        )
        for r in (result, tight)
    )
    drive = scales.relevant_drive(result.case)
    variation = np.maximum(theirs.std(axis=1), 0.01 * max(theirs.std(axis=1).max(), drive / 10))
    errors = np.abs(ours - theirs).mean(axis=1) / (variation + ROUND_OFF / AGREEMENT)
    found = [f"{n} is off by {e:.1g}" for n, e in zip(names, errors, strict=True) if e > AGREEMENT]
    for load in ("mass_flow", "heat_flow"):
        ours, theirs = (np.array([b[load] for b in r.boundaries.values()]) for r in (result, tight))
        area = sum(surface["area"].sum() for surface in tight.boundaries.values())
        error = np.abs(ours - theirs).max() / (
            np.abs(theirs).max() + area * ROUND_OFF / 100 / AGREEMENT
        )
        found += [f"{load} is off by {error:.1g}"] * bool(error > AGREEMENT)
    return found


def _lost_mass(result: sdv_mpi.Result) -> list[str]:
    case = result.case
    if not boundary_faces(case).sealed.all():
        return []
    volume = cell_widths(case.mesh).prod(axis=0) * ~solid_mask(case)
    region = covering_box(case.mesh, [region.box for region in case.initial])
    start = np.array([region.state.rho for region in case.initial])[region] @ volume
    lost = abs(np.ma.filled(result["density"][-1], 0).ravel() @ volume / start - 1)
    return [f"{lost:.1g} of the mass is lost"] * bool(lost > ROUND_OFF)
