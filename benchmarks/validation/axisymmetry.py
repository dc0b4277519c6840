"""The page's sections on axisymmetric flow."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace

import numpy as np

from sdv_mpi import Result
from sdv_mpi.results.loads import imbalances

from . import ducts, revolved
from .revolved import MIRROR
from .study import Study, _run_here, job, panels, rms, settings, table

BALL = {"shape": "sphere", "centre": [0.9, 0.0], "radius": 0.43, "T": 1.0}
CLOSED = {"default": {"type": "wall", "T": 1.0}}
# By L / R: the cells and the limit.
FREE_TUBES = {2: ([20, 12], 0.005), 10: ([40, 12], 0.005), 100: ([100, 12], 0.02)}
LONG_TUBES = {0.1: [10, 24], 1: [10, 24], 10: [10, 48]}
DSMC_TUBE = {1: 0.197, 10: 0.330, 100: 0.898}
SPARTA_SPHERE = {"force_x": 0.0063792, "heat_flow": 1.4304}
NEAR_SPHERE = {"gas.kn": math.inf, "mesh.x": [-0.06, 0.06], "mesh.y": [0.0, 0.06]}
HEADER = ["quantity", "our run", "sdv_mpi", "reference", "error", "limit", "met"]


def _row(
    study: Study, label: str, run: Result, ours: float, theirs: float, limit: float
) -> list[str]:
    check = study.check(float(ours / theirs - 1), limit, percent=True)
    return [label, settings(run.case), f"{float(ours):.5g}", f"{float(theirs):.5g}", *check]


def invariants(study: Study) -> str:
    def departure(speed: float, **tables: object) -> float:
        cases = [revolved.uniform(speed, s, **tables) for s in ("lattice", "stratified", "fixed")]
        runs = [study.run(replace(case, seed=seed)) for case in cases for seed in range(3)]
        return max(map(revolved.departure, runs))

    nozzle, sphere = (study.run(job(name)) for name in ("nozzle", "sphere"))
    plume = study.run(revolved.orifice(16, 32))
    checks = {
        "gas at rest in a can with a sphere in it": (
            departure(0.0, solid=[BALL], boundary=CLOSED),
            1e-12,
        ),
        "a stream along the axis": (departure(0.7), 1e-12),
        "the same in a smooth pipe": (departure(0.7, boundary={"ymax": MIRROR}), 1e-12),
        "a burst in a smooth, periodic pipe: drift of mass, axial momentum and energy": (
            np.abs(revolved.drifts(study.run(revolved.burst()))).max(),
            1e-12,
        ),
        "the nozzle: imbalance of mass, axial momentum and energy": (
            max(abs(revolved.momentum_imbalance(nozzle)), *imbalances(nozzle.tally).values()),
            nozzle.case.time.tolerance,
        ),
    }
    fine = study.run(job("sphere", {"mesh.spacing": 0.0025, "ensemble.realizations": 2}))
    for label, result in (
        ("the nozzle", nozzle),
        ("the sphere, 40 cells across", fine),
        ("the orifice, 32 cells across", plume),
    ):
        checks[f"{label}: dip or spike on the axis"] = (revolved.dip(result), 0.01)
    rows = [[label, *study.check(*pair)] for label, pair in checks.items()]
    coarse = [revolved.dip(result) for result in (sphere, study.run(revolved.orifice(8, 32)))]
    return f"""\
The first three rows give the largest change of any field in a transient at Kn = 0.05, over single
realizations of all three samplers. A dip is how far density or temperature in a cell on the axis
lies from the even quartic through the next three cells, at the worst x. It is an error of the mesh:
with half the cells across, it is {coarse[0]:.2g} in the near vacuum just behind the sphere, and
{coarse[1]:.2g} for the orifice.

{table(["what is measured", "relative size", "limit", "met"], rows)}
"""


def without_collisions(study: Study) -> str:
    rows = []
    for length, (cells, limit) in FREE_TUBES.items():
        run = study.run(revolved.free_tube(length, cells, 16))
        ours, exact = revolved.transmission(run), revolved.TRANSMISSION[length]
        rows.append(_row(study, f"transmission, L / R = {length}", run, ours, exact, limit))
    run = study.run(job("sphere", NEAR_SPHERE | {"ensemble.realizations": 16}))
    ours, exact = run.all_bodies["force_x"], revolved.free_sphere_drag(run.case)
    rows.append(_row(study, "drag of the Mach 2 sphere, N", run, ours, exact, 0.005))

    ensemble = study.run(revolved.orifice(16, 32))
    with warnings.catch_warnings(action="ignore"):  # it is too coarse on purpose
        grid = study.run(revolved.orifice(16, 1, sampling="fixed", points=[16, 20]))
    errors = [revolved.plume_error(result) for result in (ensemble, grid)]
    figure, three = panels(1, 3, height=3.0)
    x, r = ensemble.coordinates["x"], ensemble.coordinates["y"]
    levels = np.geomspace(1e-3, 0.3, 11)
    three[0].contour(x, r, ensemble["density"], levels, colors="C0")
    exact_plume = revolved.plume_density(*np.meshgrid(x, r))
    three[0].contour(x, r, exact_plume, levels, colors="k", linestyles="--", linewidths=0.8)
    three[0].set(title="density; dashed: exact", xlabel="x / R", ylabel="r / R")
    for axes, error, title in zip(three[1:], errors, ("M = 32", "one fixed grid"), strict=True):
        colours = axes.pcolormesh(x, r, 100 * error, cmap="RdBu_r", vmin=-10, vmax=10)
        axes.set(title=title, xlabel="x / R")
    figure.colorbar(colours, label="error in density, %")
    sizes = [rms(error.compressed()) for error in errors]
    check = study.check(sizes[0], 0.02, percent=True)
    rows.append(["density of an orifice's plume, RMS", settings(ensemble.case), "", "", *check])
    return f"""\
Transmission through a round tube is against Matuda's values (2015), from a public transcription,
and the sphere's drag against Schaaf and Chambre's formula. In the plume of an orifice, density is
the vessel's times the orifice's solid angle over 4 pi. It is compared beyond two radii and up to 75
degrees from the axis. The largest error there is {np.abs(errors[0]).max():.1%}. One fixed grid of
as many velocities shows rays, with errors of {sizes[1]:.1%} RMS and up to
{np.abs(errors[1]).max():.0%}. All runs have 16 angles.

{table(HEADER, rows)}

{study.picture(figure, "orifice", "The plume of an orifice and its error")}
"""


def _long_tube(study: Study, delta: float, **options: int) -> tuple[Result, np.ndarray]:
    options = {"realizations": 16 if delta < 10 else 4, "cells": LONG_TUBES[delta]} | options
    drives = ((ducts.DRIVE, 0), (0, ducts.DRIVE))
    pair = [study.run(revolved.long_tube(delta, *drive, **options)) for drive in drives]
    return pair[0], ducts.flow_rates(*pair) / math.pi


def with_collisions(study: Study) -> str:
    rows, linear = [], study.columns("linear_poiseuille_creep", "tube")
    for delta in LONG_TUBES:
        run, rates = _long_tube(study, delta)
        for name, column, ours in zip(("G_P", "G_T"), ("GP_S", "GT_S"), rates, strict=True):
            (theirs,) = linear[column][linear["delta"] == delta]
            rows.append(_row(study, f"{name}, delta = {delta:g}", run, ours, theirs, 0.01))
    for delta, theirs in DSMC_TUBE.items():
        cold_jet = {"velocity.points": 32} if delta == 100 else {}
        case = job("tube", {"gas.mu_ref": 0.5 / delta} | cold_jet)
        run, cost = study.measured(case, _run_here)
        ours, seconds = revolved.reduced_flow(run), cost["seconds"]
        rows.append(_row(study, f"W, delta = {delta}", run, ours, theirs, 0.03))
        rows.append(["its CPU seconds", "", "", "", *study.check(seconds, 300, digits=3)])

    sphere = study.run(job("sphere"))
    spatial = study.run(revolved.quarter_sphere())
    for name, label, limit in (("force_x", "drag, N", 0.02), ("heat_flow", "heat, W", 0.04)):
        ours, in_3d = sphere.all_bodies[name], 4 * spatial.all_bodies[name]
        rows.append(_row(study, f"{label}: SPARTA", sphere, ours, SPARTA_SPHERE[name], limit))
        rows.append(_row(study, f"{label}: our 3D run", sphere, ours, in_3d, 0.02))

    loads, theirs = sphere.boundaries["sphere"], study.columns("dsmc_sphere_Ar_M2_Kn0.5")
    angle = np.degrees(np.arctan2(loads["y"], -loads["x"]))
    order, shear = np.argsort(angle), np.hypot(loads["shear_x"], loads["shear_y"])
    figure, three = panels(1, 3, height=2.8)
    for axes, values, column, label in (
        (three[0], loads["pressure"], "p_Pa", "pressure, Pa"),
        (three[1], shear, "shear_Pa", "shear, Pa"),
        (three[2], loads["heat_flux"], "q_W_m2", "heat flux, W/m$^2$"),
    ):
        axes.plot(angle[order], values[order], label="sdv_mpi")
        axes.plot(theirs["theta_deg"], theirs[column], "ko", mfc="none", ms=4, label="SPARTA")
        axes.set(xlabel="degrees from the nose", ylabel=label)
    three[0].legend(frameon=False)
    return f"""\
- **G_P and G_T** are for a tube {ducts.LENGTH} radii long, found as for the
  [plane channel](#long-channels-and-ducts). Here delta = p R / (mu v), and the mass flow is
  (pi p R^3 / v) (-G_P dp/dx / p + G_T dT/dx / T).
- **W** is the flow of `jobs/tube.toml`, ten radii long, into a vacuum. The reference is the DSMC in
  table 1 of Zhang, Wen and Wu (arXiv:2610.07658), from a public transcription. Their Shakhov solver
  gives 0.198, 0.326 and 0.885, in 19, 11 and 9 core-hours in 3D. At delta = 100 the jet is
  cold, and has more than the automatic velocities, as the run asks.
- **Drag and heat** are those of `jobs/sphere.toml`, at Mach 2. Our 3D run is a quarter of the same
  domain, on one fixed grid: {settings(spatial.case)}.

{table(HEADER, rows)}

{study.picture(figure, "sphere", "Loads around the Mach 2 sphere beside SPARTA")}
"""


def angle_bias(study: Study) -> str:
    def figures(angles: int) -> dict[str, float]:
        one = {"ensemble.realizations": 1, "velocity.angles": angles}
        tube = study.run(revolved.free_tube(10, FREE_TUBES[10][0], 2, angles))
        sphere = study.run(job("sphere", one | {"mesh.spacing": 0.01})).all_bodies
        nozzle = study.run(job("nozzle", one | {"mesh.spacing": [5e-5, 3e-5]}))
        thin, dense = (_long_tube(study, d, realizations=1, angles=angles)[1] for d in (0.1, 10))
        return {
            "transmission, L / R = 10": revolved.transmission(tube),
            "G_P, delta = 0.1": thin[0],
            "G_P, delta = 10": dense[0],
            "G_T, delta = 10": dense[1],
            "sphere, drag": sphere["force_x"],
            "sphere, heat": sphere["heat_flow"],
            "nozzle, thrust": revolved.thrust(nozzle),
            "nozzle, flow rate": nozzle.boundaries["xmin"]["mass_flow"],
        }

    counts = (8, 16, 32)
    found, rows = [figures(angles) for angles in counts], []
    for name in found[0]:
        values = np.array([each[name] for each in found])
        limit = values[2] + (values[2] - values[1]) / 3
        rows.append([name, *(f"{100 * (value / limit - 1):+.3f}%" for value in values)])
    return f"""\
All realizations share their angles about the axis, so no error bar holds this bias. Each row is one
case with the same speeds and mesh, against its second-order extrapolation from 16 and 32 angles.
The sphere and the nozzle have coarser meshes than their jobs.

{table(["quantity", *(f"{angles} angles" for angles in counts)], rows)}
"""
