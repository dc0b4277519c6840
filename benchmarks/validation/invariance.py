"""What must not change the answer (units, a symmetry plane), and what must balance."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sdv_mpi import Result

from .study import Run, Study, job, table


def difference(first: np.ndarray, second: np.ndarray) -> float:
    """The largest difference, over the first field's largest magnitude."""
    return float(np.abs(first - second).max() / np.abs(first).max())


def units_difference(run: Run, overrides: dict[str, Any]) -> float:
    """The nitrogen channel in SI against the same flow with height, p, T and R all 1."""
    overrides = overrides | {"time.tolerance": 1e-11}  # the two take different ways there
    case = job("channel", overrides)
    gas, length, pressure, T = case.gas, 1e-6, 25000.0, 300.0
    speed = math.sqrt(gas.R * T)
    viscosity = gas.mu_ref * (T / gas.T_ref) ** gas.omega
    scaled = {
        "units": "none",
        "gas": {"R": 1, "mu_ref": viscosity * speed / (pressure * length), "T_ref": 1, "length": 1},
        "mesh": {"x": [0, 10], "y": [-0.5, 0.5]},
        "initial": [{"p": 1.5, "T": 1}],
        "boundary.default.T": 1,
        "boundary.xmin": {"type": "reservoir", "p": 2, "T": 1},
        "boundary.xmax": {"type": "reservoir", "p": 1, "T": 1},
    }
    si, plain = run(case), run(job("channel", overrides | scaled))
    units = {
        "density": pressure / speed**2,
        "velocity_x": speed,
        "velocity_y": speed,
        "temperature": T,
        "stress_xy": pressure,
        "heat_flux_x": pressure * speed,
    }
    loads = si.boundaries["ymax"]["shear_x"], plain.boundaries["ymax"]["shear_x"] * pressure
    return max(difference(*loads), *(difference(si[n], plain[n] * u) for n, u in units.items()))


def symmetry_difference(run: Run, overrides: dict[str, Any]) -> float:
    """The channel's upper half over a symmetry plane against the whole, on one fixed grid."""
    overrides = overrides | {
        "velocity": {"sampling": "fixed", "range": [-1750, 1750], "points": 24}
    }
    whole = job("channel", overrides)
    columns, rows = whole.mesh.cells
    half = {
        "mesh.y": whole.mesh.edges[1][rows // 2 :],
        "mesh.x": whole.mesh.edges[0],
        "mesh.cells": [columns, rows // 2],
        "mesh.stretch": 1,
        "boundary.ymin.type": "symmetry",
    }
    first, second = run(whole), run(job("channel", overrides | half))
    # Some fields are nearly zero, so each is measured against the inlet's state.
    inlet = whole.boundaries[0].state
    speed = math.sqrt(whole.gas.R * inlet.T)
    pressure = inlet.rho * speed**2
    scales = {"density": inlet.rho, "velocity": speed, "temperature": inlet.T}
    scales |= {"pressure": pressure, "stress": pressure, "heat": pressure * speed}
    return max(
        float(np.abs(first[name][..., rows // 2 :, :] - field).max()) / scales[name.split("_")[0]]
        for name, field in second.fields.items()
    )


def mass_imbalance(result: Result) -> float:
    """Mass out less mass in, over mass in."""
    entering, leaving = (result.boundaries[side]["mass_flow"] for side in ("xmin", "xmax"))
    return float((leaving + entering) / -entering)


def momentum_imbalance(result: Result) -> float:
    """The force on the body less the momentum that the gas loses between the sides, over drag."""
    totals = [sum(loads[f"force_{axis}"] for loads in result.boundaries.values()) for axis in "xy"]
    return float(np.hypot(*totals) / result.boundaries["cylinder"]["force_x"])


def wall_leak(result: Result) -> float:
    """The largest mass flux into a face of the body, over the stream's."""
    stream = result.case.initial[0].state
    leak = np.abs(result.boundaries["cylinder"]["mass_flux"]).max()
    return float(leak / (stream.rho * stream.u[0]))


def section(study: Study) -> str:
    channel, cylinder = study.run(job("channel")), study.run(job("square_cylinder"))
    tight = {"time.tolerance": 1e-11}
    checks = {
        "the channel in SI and in scaled units: fields and wall shear": (
            units_difference(study.run, {"ensemble.realizations": 4}),
            1e-9,
        ),
        "half the channel over a symmetry plane, and the whole: all fields, in time": (
            symmetry_difference(study.run, {"time.end": 2e-9}),
            1e-9,
        ),
        "the same, steady to a tolerance of 1e-11": (symmetry_difference(study.run, tight), 1e-9),
        "mass into and out of the channel": (mass_imbalance(channel), channel.case.time.tolerance),
        "the force on the cylinder, and the momentum lost through the domain's sides": (
            momentum_imbalance(cylinder),
            cylinder.case.time.tolerance,
        ),
        "mass flux into any face of the cylinder, over the stream's": (wall_leak(cylinder), 1e-12),
    }
    rows = [[label, *study.check(*pair)] for label, pair in checks.items()]
    return f"""\
On `jobs/channel.toml` and `jobs/square_cylinder.toml`, both with collisions. A difference between
fields is the largest in any cell: for units over that field's largest magnitude, and for symmetry
in units of the inlet's rho, T and sqrt(R T). The symmetry checks use a fixed grid, so that both
runs have the same velocities. Balances hold as far as the steady solver has converged, so their
limit is the case's `time.tolerance`.

{table(["what is compared", "relative difference", "limit", "met"], rows)}
"""
