"""Dense, slow gas against the Navier-Stokes equations: the cavity and Poiseuille flow."""

from __future__ import annotations

import numpy as np

from sdv_mpi import Result
from sdv_mpi.case.loader import parse_case
from sdv_mpi.model import Case

from .cavities import centre_lines, middle
from .ducts import channel, mass_flow
from .study import Study, panels, settings, sweeps, table

# Ghia, Ghia and Shin (1982) by Reynolds number: the height of their least u on x = 1/2, and that u.
GHIA = {400: (0.2813, -0.32726), 1000: (0.1719, -0.38289)}
LID = 0.15  # in sqrt(RT)
# Cells a side, the lid's speed, and the limit at each Reynolds number.
CAVITIES = (
    (32, LID, {400: 0.07, 1000: 0.04}),
    (32, LID / 10, {400: 0.07, 1000: 0.04}),
    (64, LID, {400: 0.02, 1000: 0.02}),
)
MOST_SWEEPS = 400
DELTA, LENGTH, DRIVE = 200, 10_000, 0.02  # the channel's
SLIP = 1.018  # the Shakhov model's viscous slip coefficient on a diffuse wall


def cavity(reynolds: int, cells: int, lid: float = LID) -> Case:
    wall = {"type": "wall", "T": 1.0}
    return parse_case(
        "",
        {
            "gas": {"R": 1.0, "mu_ref": lid / reynolds},
            "mesh": {"x": [0.0, 1.0], "y": [0.0, 1.0], "cells": cells, "stretch": 3},
            "initial": [{"rho": 1.0, "T": 1.0}],
            "boundary": {"default": wall, "ymax": wall | {"u": [lid, 0.0]}},
            "time": {"steady": True},
            "ensemble": {"realizations": 1},
        },
        name="dense_cavity",
    )


def least_u(result: Result) -> float:
    return float(centre_lines(result)[0].min())


def poiseuille() -> Case:
    return channel(DELTA, DRIVE, realizations=2, x=[0, LENGTH], cells=[10, 12], stretch=1)


def flow_rate(result: Result) -> float:
    return mass_flow(result) * LENGTH / DRIVE


def slip_flow_rate(delta: float) -> float:
    return delta / 6 + SLIP


def section(study: Study) -> str:
    figure, (*by_reynolds, right) = panels(1, 3)
    rows = []

    def add(flow: str, result: Result, found: float, expected: float, limit: float) -> None:
        rows.append(
            [
                flow,
                " x ".join(map(str, result.case.mesh.cells)),
                f"{found:.4g}",
                f"{expected:.4g}",
                *study.check(found / expected - 1, limit, percent=True),
                *study.check(sweeps(result), MOST_SWEEPS, digits=4),
            ]
        )

    for axes, (reynolds, (height, expected)) in zip(by_reynolds, GHIA.items(), strict=True):
        for (cells, lid, limits), style in zip(CAVITIES, ("-", "--", "-"), strict=True):
            result = study.run(cavity(reynolds, cells, lid))
            flow = f"cavity, Re = {reynolds}, lid {lid:g}"
            add(flow, result, least_u(result), expected, limits[reynolds])
            label = f"{cells}², lid {lid:g}"
            axes.plot(centre_lines(result)[0], result.coordinates["y"], style, label=label)
        axes.plot(expected, height, "ko", mfc="none", label="Ghia's least u")
        axes.set(title=f"Cavity, Re = {reynolds}", xlabel="u / lid speed", ylabel="y / L")
        axes.legend(frameon=False, loc="lower right", fontsize=9, handlelength=1.4)

    result = study.run(poiseuille())
    add(f"channel, delta = {DELTA}", result, flow_rate(result), slip_flow_rate(DELTA), 0.03)
    y, gradient = np.linspace(0, 1), DRIVE / LENGTH
    right.plot((DELTA * y * (1 - y) + SLIP) / 2, y, "k", lw=0.8, label="slip theory")
    speeds = middle(result["velocity_x"], 1) / gradient
    right.plot(speeds, result.coordinates["y"], "o", ms=4, label="sdv_mpi")
    right.set(title=f"Channel, δ = {DELTA}", xlabel="u / (v H |dp/dx| / p)", ylabel="y / H")
    right.legend(frameon=False, loc="center left", fontsize=9)
    header = ["flow", "cells", "sdv_mpi", "reference", "error", "limit", "met"]
    return f"""\
The cells here are many mean free paths wide, so numerical viscosity would show.

- **The cavity** has a mesh stretched threefold and M = 1. The lid's speed is in units of sqrt(R T),
  and the viscosity gives the Reynolds number. The figure is the least u on the vertical centre
  line over the lid's speed. The reference is the incompressible solution of Ghia, Ghia and Shin
  (1982), from a public transcription of their table.
- **The channel** ({settings(result.case)}) is {LENGTH:,} heights long, with
  an even mesh and a pressure difference of {DRIVE:.0%}. The figure is the
  [flow rate G_P](#long-channels-and-ducts), which slip theory gives as delta / 6 + {SLIP}.

{table([*header, "sweeps", "limit", "met"], rows)}

{study.picture(figure, "dense", "Velocity profiles in the dense cavity and channel")}
"""
