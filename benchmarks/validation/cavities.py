"""The lid-driven cavity against a deterministic solver and against DSMC."""

from __future__ import annotations

import numpy as np

from sdv_mpi import Result, load_case
from sdv_mpi.model import Case

from .study import Study, job, panels, rms, settings, table


def ugks_cavity(**ensemble: int) -> Case:
    """UGKS2D's own example, at a hard-sphere Knudsen number of 0.075."""
    wall = {"type": "wall", "T": 1.0}
    return load_case(
        "cavity",
        {
            "gas": {"omega": 0.81, "mu_ref": 0.041541889, "T_ref": 1.0},
            "mesh.cells": 33,
            "velocity": None,
            "initial.T": 1.0,
            "boundary": {"default": wall, "ymax": wall | {"u": [0.15, 0.0]}},
            "ensemble": {"realizations": 32} | ensemble,
        },
    )


def sparta_cavity(**ensemble: int) -> Case:
    """The argon cavity with exactly the gas that the DSMC run had."""
    gas = {"R": 208.242685, "mu_ref": 2.11541203e-05}
    return job("argon_cavity", {"gas": gas, "initial.rho": 8.58176362e-08, "ensemble": ensemble})


def middle(field: np.ndarray, axis: int) -> np.ndarray:
    """The values halfway along an array axis: the middle slice, or the mean of the middle two."""
    count = field.shape[axis]
    return field.take([(count - 1) // 2, count // 2], axis).mean(axis)


def centre_lines(result: Result) -> tuple[np.ndarray, np.ndarray]:
    """u along x = L/2 and v along y = L/2, over the lid's speed."""
    lid = result.case.boundaries[3].state.u[0]
    return middle(result["velocity_x"], 1) / lid, middle(result["velocity_y"], 0) / lid


def section(study: Study) -> str:
    figure, both = panels(1, 2, height=3.6)
    rows = []
    for axes, case, code, stem, title, limit in (
        (
            both[0],
            ugks_cavity(),
            "UGKS2D",
            "ugks2d_cavity_kn0.075_n33_converged",
            "Kn = 0.075",
            0.003,
        ),
        (both[1], sparta_cavity(), "SPARTA", "sparta_cavity_kn1", "Kn = 1", 0.005),
    ):
        result = study.run(case)
        lid, along = case.boundaries[3].state.u[0], result.coordinates["x"]
        lines = (("vertical", "u", "C0"), ("horizontal", "v", "C1"))
        for ours, (line, name, colour) in zip(centre_lines(result), lines, strict=True):
            theirs = study.columns(f"{stem}_{line}")[name] / lid
            check = study.check(rms(ours - theirs), limit)
            rows.append([f"{code}, {title}", f"{name}, {line} line", settings(case), *check])
            axes.plot(along, ours, colour, label=f"{name} on the {line} line")
            label = code if name == "v" else None
            axes.plot(along, theirs, "ko", mfc="none", ms=4, mew=0.6, label=label)
        axes.set(title=title, xlabel="y / L for u, x / L for v", ylabel="velocity / lid speed")
        axes.legend(frameon=False)
    return f"""\
The difference in velocity along both centre lines, as an RMS over the lid's speed.

- **UGKS2D** (R. Wang; github.com/zhulianhua/UGKS) solves the same Shakhov equation, here on the
  same mesh with 28 x 28 half-range Gauss-Hermite velocities. Its Kn = 0.075 is for hard spheres:
  `mu_ref` = 0.041541889, omega = 0.81, lid speed 0.15 sqrt(2 R T).
- **SPARTA** (github.com/sparta/sparta) is DSMC with Boltzmann collisions, so it also tests the
  Shakhov model. The case is `jobs/argon_cavity.toml` in SI units, with SPARTA's R, viscosity and
  density. Its own noise on these lines is 0.0022 of the lid's speed.

{table(["reference", "quantity", "our run", "RMS difference", "limit", "met"], rows)}

{study.picture(figure, "cavities", "Centre-line velocities beside UGKS2D and SPARTA")}
"""
