"""The 32^3 cavity: its memory and time, and its ray effects beside a fixed grid's."""

from __future__ import annotations

import tempfile
from pathlib import Path

import sdv_mpi
from sdv_mpi.model import Case

from .. import processes
from .cavities import middle
from .study import Study, job, panels, settings, table


def run_apart(case: Case) -> tuple[sdv_mpi.Result, dict[str, float]]:
    """Run the command line in a process of its own, whose peak memory is then the case's."""
    with tempfile.TemporaryDirectory() as folder:
        usage, output = processes.run(case, Path(folder))
        return sdv_mpi.read(output), {"seconds": usage.cpu, "bytes": 1e6 * usage.megabytes}


def section(study: Study) -> str:
    cases = {
        "fixed grid": job("cavity3d", {"velocity.sampling": "fixed"}),
        "shifted lattices": job("cavity3d"),
    }
    sdv_mpi.run(job("cavity3d", {"mesh.cells": 4, "ensemble.realizations": 1}))  # compiles
    results = {label: study.measured(case, run_apart) for label, case in cases.items()}
    figure, grid = panels(2, 2, height=3.7)
    rows = []
    for column, (label, (result, measures)) in enumerate(results.items()):
        seconds = measures["seconds"]
        times = [f"{seconds:.0f}", f"{seconds / result.realizations:.0f}"]
        memory = study.check(measures["bytes"] / 1e9, 1.5, digits=3)
        rows.append([label, str(result.realizations), *times, *memory])
        for row, name in zip(grid, ("temperature", "velocity_y"), strict=True):
            x, y = result.coordinates["x"], result.coordinates["y"]
            levels = row[0].collections[0].levels if column else 24
            plane = middle(result[name], 0)
            filled = row[column].contourf(x, y, plane, levels, cmap="RdBu_r", extend="both")
            row[column].contour(x, y, plane, filled.levels, colors="k", linewidths=0.3)
            row[column].set(title=f"{name}, {label}", aspect="equal", xlabel="x", ylabel="y")
            if column:
                figure.colorbar(filled, ax=row)
    header = ["velocities", "M", "CPU s", "CPU s a realization", "peak GB", "limit", "met"]
    return f"""\
`jobs/cavity3d.toml` ({settings(cases["shifted lattices"])}) at Kn = 1, in one
process. Peak memory is the process's largest resident set, which is what each rank needs, in units
of 1e9 bytes. The kernels are compiled beforehand; the one process that compiles them, on a first
run, needs about 0.2 GB more.

{table(header, rows)}

The picture shows the plane z = 1/2. Both runs hold 16^3 velocities at a time.

{study.picture(figure, "cavity3d", "The 3D cavity on a fixed grid and on shifted lattices")}
"""
