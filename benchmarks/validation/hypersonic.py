"""A square cylinder at Mach 5 against DSMC."""

from __future__ import annotations

import numpy as np
from matplotlib.colors import LogNorm

from sdv_mpi import Result
from sdv_mpi.case.loader import parse_case
from sdv_mpi.model import Case

from .study import Study, panels, settings, sweeps, table

SIDE = 0.1
# SPARTA's loads on the upper half, their standard errors, and the limits.
SPARTA = {"force_x": (0.29595, 0.0004, 0.02), "heat_flow": (85.95, 0.2, 0.04)}
LABELS = {"force_x": "drag, N/m", "heat_flow": "heat, W/m"}


def receding(distance: float, first: float, cells: int) -> np.ndarray:
    """Edges from a face out to `distance`, whose cells grow from `first` by a constant ratio."""
    roots = np.roots([*[first] * (cells - 1), first - distance])
    widths = first * roots[np.isreal(roots)].real.max() ** np.arange(cells)
    return distance * np.cumsum(widths) / widths.sum()


def square(cells_per_side: int = 12, realizations: int = 4) -> Case:
    """The upper half of the flow, with exactly the gas and the domain that the DSMC run had."""
    count, half = cells_per_side, SIDE / 2
    before, behind, above = (
        half + receding(sides * SIDE, SIDE / count, round(share * count))
        for sides, share in ((2.5, 5 / 4), (3.5, 17 / 12), (2.5, 5 / 4))
    )
    x = [*-before[::-1], *np.linspace(-half, half, count + 1), *behind]
    y = [*np.linspace(0, half, count // 2 + 1), *above]
    stream = {"rho": 3.117062e-06, "T": 200.0, "u": [1317.33, 0.0]}
    return parse_case(
        "",
        {
            "units": "SI",
            "gas": {"name": "argon", "R": 208.242685, "mu_ref": 2.11541e-05, "length": SIDE},
            "mesh": {"x": list(map(float, x)), "y": list(map(float, y))},
            "initial": [stream],
            "boundary": {"default": {"type": "reservoir"} | stream, "ymin": {"type": "symmetry"}},
            "solid": [{"name": "square", "x": [-half, half], "y": [0.0, half], "T": 500.0}],
            "time": {"steady": True},
            "ensemble": {"realizations": realizations},
        },
        name="mach5_square",
    )


def load(result: Result, name: str) -> float:
    return float(result.boundaries["square"][name])


def section(study: Study) -> str:
    result = study.run(square())
    rows = [
        [
            LABELS[name],
            f"{load(result, name):.5g} ± {load(result, name + '_stderr'):.1g}",
            f"{expected:g} ± {error:g}",
            *study.check(load(result, name) / expected - 1, limit, percent=True),
        ]
        for name, (expected, error, limit) in SPARTA.items()
    ]
    figure, both = panels(1, 2, height=2.3)
    stream, edges = (
        result.case.initial[0].state,
        [np.divide(e, SIDE) for e in result.case.mesh.edges],
    )
    for axes, name, level, norm in (
        (both[0], "density", stream.rho, LogNorm()),
        (both[1], "temperature", stream.T, None),
    ):
        figure.colorbar(axes.pcolormesh(*edges, result[name] / level, norm=norm), shrink=0.7)
        axes.set(title=f"{name.capitalize()} / stream's", xlabel="x / D", ylabel="y / D")
        axes.set(aspect="equal", facecolor="0.75")
    return f"""\
Argon at 200 K, 3.117e-6 kg/m^3 and 1317 m/s meets a square cylinder of side D = 0.1 m with diffuse
walls at 500 K; Kn = 0.25. SPARTA (DSMC) had the same gas and domain: a symmetry plane below, and
the free stream on the other three sides. Loads are for the upper half, ± one standard error.

Our run has {settings(result.case)}, and takes at most {sweeps(result)} sweeps. Its
cells are D / 12 wide at the body. The difference holds the errors of this mesh and of the Shakhov
model.

{table(["load", "sdv_mpi", "SPARTA", "difference", "limit", "met"], rows)}

{study.picture(figure, "hypersonic", "The bow shock and the wake of the square at Mach 5")}
"""
