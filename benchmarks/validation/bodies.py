"""Bodies in free-molecular flow against closed forms, and a slit against Clausing's equation."""

from __future__ import annotations

import math

from sdv_mpi import Result
from sdv_mpi.model import Case

from .study import Study, job, panels, settings, table
from .theory import box_loads, slit_transmission


def free_molecular_box(dimensions: int, cells_per_side: int, realizations: int) -> Case:
    """The square cylinder's stream, turned so that there is lift too, on a square or a cube."""
    axes = "xyz"[:dimensions]
    stream = {"rho": 4.3e-5, "T": 273.0, "u": [600.0, 150.0, 0.0][:dimensions]}
    return job(
        "square_cylinder",
        {
            "gas.kn": math.inf,
            "mesh": {axis: [-0.01, 0.01] for axis in axes} | {"cells": 2 * cells_per_side},
            "initial": [stream],
            "boundary.default": {"type": "reservoir"} | stream,
            "solid": [{"name": "body", "T": 350.0} | {axis: [-0.005, 0.005] for axis in axes}],
            "ensemble.realizations": realizations,
        },
    )


def load_pairs(result: Result) -> dict[str, tuple[float, float]]:
    """Each load as computed and by the closed form."""
    force, heat = box_loads(result.case)
    loads = result.boundaries["body"]
    return {
        "force along x": (float(loads["force_x"]), force[0]),
        "force along y": (float(loads["force_y"]), force[1]),
        "heat": (float(loads["heat_flow"]), heat),
    }


def transmission(result: Result) -> float:
    """The mass that reaches the vacuum, over what enters the slit, which is 1 high."""
    vessel = result.case.boundaries[0].state
    entering = vessel.rho * math.sqrt(result.case.gas.R * vessel.T / (2 * math.pi))
    return float(result.boundaries["xmax"]["mass_flow"]) / entering


def section(study: Study) -> str:
    square, cube = free_molecular_box(2, 16, 32), free_molecular_box(3, 6, 16)
    rows = []
    for name, case in (("square cylinder", square), ("cube", cube)):
        for load, (found, exact) in load_pairs(study.run(case)).items():
            check = study.check(found / exact - 1, 0.01, percent=True)
            rows.append([f"{name}, {load}", f"{found:.5g}", f"{exact:.5g}", *check])
    slit = study.run(job("slit", {"gas.kn": math.inf, "ensemble.realizations": 32}))
    found, exact = transmission(slit), slit_transmission(1.0)
    check = study.check(found / exact - 1, 0.01, percent=True)
    rows.append(["slit, transmission probability", f"{found:.5g}", f"{exact:.5g}", *check])

    figure, both = panels(1, 2, height=3.7)
    cylinder = study.run(job("square_cylinder"))
    titles = ("Mach 2, Kn = 0.2: density / stream's", "Slit, Kn = ∞: density / vessel's")
    for axes, result, title in zip(both, (cylinder, slit), titles, strict=True):
        density = result["density"] / result.case.initial[0].state.rho
        figure.colorbar(axes.pcolormesh(*result.case.mesh.edges, density), shrink=0.85)
        axes.set(title=title, aspect="equal", facecolor="0.75", xlabel="x", ylabel="y")
    return f"""\
Argon at 273 K and (600, 150) m/s meets a body 1 cm across at 350 K, without collisions: a square
cylinder ({settings(square)}) and a cube
({settings(cube)}). The closed forms are the half-range moments of
the stream's Maxwellian on each face; loads are in N and W, per metre for the cylinder.

The slit is `jobs/slit.toml` with `--kn inf` ({settings(slit.case)}), as long as
it is high. Clausing's integral equation is solved by Gauss quadrature. Both references are in
`benchmarks/validation/theory.py`.

{table(["quantity", "sdv_mpi", "exact", "error", "limit", "met"], rows)}

{study.picture(figure, "bodies", "Density around the cylinder with collisions, and in the slit")}
"""
