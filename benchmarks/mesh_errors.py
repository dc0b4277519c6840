"""Check the estimate of the mesh's error, and its cost: python -m benchmarks.mesh_errors

It prints the figures of docs/error-bars.md, and draws that page's picture.
"""

from __future__ import annotations

import argparse
import json
import math
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import sdv_mpi
from sdv_mpi.model import Case

from .error_bars import header, row
from .mesh_flows import FLOWS, Flow
from .processes import apart
from .validation.study import ROOT, job

PICTURE = ROOT / "docs" / "images" / "mesh-errors.png"
FACTOR, MATTERS = 3.0, 0.01


def solve(flow: Flow, n: int, estimate: bool, cache: Path | None) -> list[float]:
    """The load at the last time, and its mesh error or NaN."""
    known = json.loads(cache.read_text()) if cache and cache.exists() else {}
    key = f"{flow.name}, {n}, {estimate}"
    if key not in known:
        result = sdv_mpi.run(replace(flow.case(n), error_estimate=estimate))
        if not result.converged:
            raise SystemExit(f"{key} did not converge")
        loads, name = result.boundaries[flow.load[0]], flow.load[1]
        known[key] = [np.ravel(loads.get(k, math.nan))[-1] for k in (name, f"{name}_mesh_error")]
        if cache:
            cache.write_text(json.dumps(known))
    return known[key]


def answer(flow: Flow, cache: Path | None) -> float:
    """By Richardson's extrapolation, at the order that is seen, kept between 0.6 and 2."""
    if flow.exact is not None:
        return flow.exact
    coarse, middle, fine = (solve(flow, flow.finest // k, False, cache)[0] for k in (4, 2, 1))
    return fine + (fine - middle) / (np.clip((coarse - middle) / (middle - fine), 1.5, 4) - 1)


def accuracy(cache: Path | None) -> None:
    header("flow", "n", "true error, %", "estimate / true error")
    pairs = {}
    for flow in FLOWS:
        truth = answer(flow, cache)
        values, estimates = np.transpose([solve(flow, n, True, cache) for n in flow.meshes])
        errors = np.abs(values - truth)
        pairs[flow.name] = np.array([errors, estimates]) / abs(truth)
        columns = (flow.meshes, 100 * errors / abs(truth), estimates / errors)
        row(flow.name, *(", ".join(f"{x:.3g}" for x in column) for column in columns))

    header("pairs", "too coarse to judge", "within a factor 3", "least ratio above 1%")
    errors, estimates = np.hstack(list(pairs.values()))
    ratios = estimates / errors
    within = ((ratios >= 1 / FACTOR) & (ratios <= FACTOR)).sum()
    row(ratios.size, np.isnan(ratios).sum(), within, f"{np.nanmin(ratios[errors > MATTERS]):.2f}")
    draw(pairs)


def draw(pairs: dict[str, np.ndarray]) -> None:
    figure = Figure(figsize=(9, 5.6), layout="constrained")
    panel, ends = figure.subplots(), np.array([2e-3, 2e3])
    panel.fill_between(ends, ends / FACTOR, ends * FACTOR, color="0.9", label="within a factor 3")
    panel.plot(ends, ends, color="0.5", linewidth=0.7)
    for number, (name, (errors, estimates)) in enumerate(pairs.items()):
        style = {"color": f"C{number % 10}", "marker": "osD"[number // 10], "markersize": 4.5}
        panel.plot(100 * errors, 100 * estimates, linewidth=0.5, label=name, **style)
    refused = np.concatenate([errors[np.isnan(estimates)] for errors, estimates in pairs.values()])
    panel.plot(100 * refused, np.full(refused.size, 1.3e3), "kx", label="too coarse to judge")
    panel.set(xscale="log", yscale="log", xlim=ends, ylim=ends, aspect="equal")
    panel.set(xlabel="true error of the main load, %", ylabel="estimated mesh error, %")
    figure.legend(loc="outside right center", frameon=False, fontsize=8)
    figure.savefig(PICTURE, dpi=110)


def cost() -> None:
    header("case, with M = 8", "cells", "CPU s without", "added", "peak MB without", "with")
    eight = {"ensemble.realizations": 8}
    rays = {"velocity.sampling": "lattice", "velocity.points": 16, "mesh.cells": 400}
    rays |= {"time.cfl": 0.5, "time.end": 2e-4, "time.snapshots": [1e-4]}
    cases = [job(name, eight) for name in ("fourier", "normal_shock", "channel")]
    for case in (*cases, sdv_mpi.load_case("riemann2d", eight | rays)):
        sdv_mpi.run(replace(case, realizations=1))  # compiling takes memory of its own
        (without, low), (seconds, high) = (
            apart(_measured, replace(case, error_estimate=estimate)) for estimate in (False, True)
        )
        cells, added = " x ".join(map(str, case.mesh.cells)), f"{seconds / without - 1:.0%}"
        row(f"`{case.name}`", cells, f"{without:.2g}", added, f"{low:.0f}", f"{high:.0f}")


def _measured(case: Case) -> tuple[float, float]:
    """CPU seconds once the kernels are loaded, and this process's peak memory."""
    warnings.simplefilter("ignore", RuntimeWarning)
    sdv_mpi.run(replace(case, realizations=1))
    began = time.process_time()
    sdv_mpi.run(case)
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    return time.process_time() - began, int(peak) * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mesh_errors", description=__doc__)
    parser.add_argument("--only", choices=("accuracy", "cost"))
    parser.add_argument("--cache", type=Path, help="a file that keeps the runs' loads")
    options = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)
    if options.only != "cost":
        accuracy(options.cache)
    if options.only != "accuracy":
        cost()


if __name__ == "__main__":
    main()
