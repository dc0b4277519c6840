"""Long plane channels: flow rates with collisions, and transmission without."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sdv_mpi import Result
from sdv_mpi.case.loader import parse_case
from sdv_mpi.model import Case

from .bodies import transmission
from .cavities import middle
from .study import Study, panels, settings, sweeps, table

LENGTH = 1000  # in heights
DRIVE = 0.01
# By delta: a thin gas needs more realizations, and a denser one more cells in its Knudsen layers.
RESOLUTION = {
    0.1: {"cells": [10, 16], "realizations": 32},
    1: {"cells": [10, 16], "realizations": 32},
    10: {"cells": [10, 32], "realizations": 4},
}
DELTAS = tuple(RESOLUTION)
# Clausing's equation by length over height.
CLAUSING = {10: 0.240557, 100: 0.04709, 1000: 0.00705}
MOST_SWEEPS = 300


def channel(
    delta: float,
    pressure: float = 0.0,
    temperature: float = 0.0,
    realizations: int = 32,
    **mesh: Any,
) -> Case:
    """Along x the pressure falls and the temperature rises, by these shares of their means."""
    cold, hot = 1 - temperature / 2, 1 + temperature / 2
    return parse_case(
        "",
        {
            "gas": {"R": 0.5, "mu_ref": 0.5 / delta, "T_ref": 1.0},
            "mesh": {"x": [0, LENGTH], "y": [0, 1], "cells": [10, 16], "stretch": [1, 4]} | mesh,
            "initial": [{"rho": 1.0, "T": 1.0}],
            "boundary": {
                "default": {"type": "wall", "T": [cold, hot] if temperature else 1.0},
                "xmin": {"type": "reservoir", "p": 0.5 * (1 + pressure / 2), "T": cold},
                "xmax": {"type": "reservoir", "p": 0.5 * (1 - pressure / 2), "T": hot},
            },
            "time": {"steady": True},
            "ensemble": {"realizations": realizations},
        },
        name="long_channel",
    )


def mass_flow(result: Result) -> float:
    """In units of p H / v."""
    return float(result.boundaries["xmax"]["mass_flow"]) / 0.5


def flow_rates(by_pressure: Result, by_temperature: Result) -> np.ndarray:
    """G_P and G_T, from the gradients at mid-length, which the jumps at the ends do not enter."""

    def gradient(result: Result, name: str) -> float:
        along = np.log(np.mean(result[name], axis=0))
        return float(middle(np.gradient(along, result.coordinates["x"]), 0))

    both = (by_pressure, by_temperature)
    forces = [[-gradient(result, "pressure"), gradient(result, "temperature")] for result in both]
    return np.linalg.solve(forces, [mass_flow(result) for result in both])


def duct(length: float, realizations: int = 32, cells: tuple[int, int] = (50, 8)) -> Case:
    """From a vessel into vacuum, without collisions."""
    gas = {"rho": 1.0, "T": 1.0}
    return parse_case(
        "",
        {
            "gas": {"R": 1.0, "kn": math.inf},
            "mesh": {"x": [0.0, length], "y": [0.0, 1.0], "cells": list(cells)},
            "initial": [gas],
            "boundary": {
                "default": {"type": "wall", "T": 1.0},
                "xmin": {"type": "reservoir"} | gas,
                "xmax": {"type": "reservoir", "rho": 0.0},
            },
            "time": {"steady": True},
            "ensemble": {"realizations": realizations},
        },
        name="duct",
    )


def section(study: Study) -> str:
    figure, (left, right) = panels(1, 2)
    rows = []

    def add(labels: list[str], result: Result, found: float, expected: float, limit: float) -> None:
        loads = result.boundaries["xmax"]
        rows.append(
            [
                *labels,
                settings(result.case),
                f"{found:.4g} ± {found * loads['mass_flow_stderr'] / loads['mass_flow']:.0e}",
                f"{expected:.4g}",
                *study.check(found / expected - 1, limit, percent=True),
                *study.check(sweeps(result), MOST_SWEEPS, digits=4),
            ]
        )

    linear = study.columns("linear_poiseuille_creep", "plane")
    runs = [
        [study.run(channel(delta, *drives, **resolution)) for drives in ((DRIVE, 0), (0, DRIVE))]
        for delta, resolution in RESOLUTION.items()
    ]
    rates = np.array([flow_rates(*pair) for pair in runs])
    for index, (name, column) in enumerate((("G_P", "GP_S"), ("G_T", "GT_S"))):
        expected = dict(zip(linear["delta"], linear[column], strict=True))
        for delta, pair, found in zip(DELTAS, runs, rates[:, index], strict=True):
            add([name, f"delta = {delta:g}"], pair[index], found, expected[delta], 0.005)
        left.semilogx(DELTAS, rates[:, index], "o", label=f"${name}$")
        label = "linearised equation" if name == "G_T" else None
        left.plot(linear["delta"], linear[column], "k.-", lw=0.8, ms=3, label=label)
    left.set(title="Channel flow and thermal creep", xlabel="δ", ylabel="flow rate")
    left.legend(frameon=False)

    for length, exact in CLAUSING.items():
        result = study.run(duct(length, 32 if length == 100 else 4))
        add(["transmission", f"L / H = {length}"], result, transmission(result), exact, 0.02)
        density = np.mean(result["density"], axis=0)
        right.plot(result.coordinates["x"] / length, density, label=f"L / H = {length}")
    right.set(title="Ducts without collisions", xlabel="x / L", ylabel="density / vessel's")
    right.legend(frameon=False)
    header = ["quantity", "at", "our run", "sdv_mpi", "reference", "error", "limit", "met"]
    return f"""\
A plane channel of height H and length L joins two reservoirs, and has diffuse walls.

- **Flow rates.** With delta = p H / (mu v) and v = sqrt(2 R T), the mass flow is
  (p H^2 / v) (-G_P dp/dx / p + G_T dT/dx / T). The channel is {LENGTH} heights long, with a mesh
  stretched fourfold across. In one run the pressure differs by {DRIVE:.0%} between its ends, and in
  another the temperature. Their gradients at mid-length give G_P and G_T free of end effects. The
  reference is the linearised Shakhov equation in integral form, for an infinite length.
- **Transmission** is the share of entering molecules that reach a vacuum without collisions. The
  reference is Clausing's equation.

The ± is one standard error, from that of the mass flow. Sweeps are the slowest realization's.

{table([*header, "sweeps", "limit", "met"], rows)}

{study.picture(figure, "ducts", "Flow rates against rarefaction, and density along the ducts")}
"""
