"""Check the error bars and measure each sampler's bias: python -m benchmarks.error_bars

It prints the tables of docs/error-bars.md. The flows are the built-in ones with their velocity
sets, on coarse meshes: sampling error does not need a fine mesh to show.
"""

from __future__ import annotations

import argparse
import itertools
import math
import warnings
from unittest import mock

import numpy as np

import sdv_mpi
from sdv_mpi.analysis.compare import compare
from sdv_mpi.solver import false_stress
from sdv_mpi.solver.plan import Plan

SAMPLERS = ("stratified", "lattice")
SMALL = {
    "sod": {"mesh.cells": [100], "time.dt": 5e-4},
    "cavity": {"mesh.cells": [12, 12]},
    "riemann2d": {"mesh.cells": [16, 16], "time.dt": 2e-3, "time.end": 0.15},
}
JUDGED = ("density", "velocity_x", "temperature", "heat_flux_x")
BOTH, SPREAD = ("spread", "independent"), ("spread",)
QUICK = {"mesh.cells": [50], "time.dt": 1.5e-3}
HEATED = QUICK | {
    "initial": [{"rho": 1.0, "T": 1.0}],
    "boundary.default": {"type": "wall", "T": 1.0},
    "boundary.xmin": {"type": "wall", "T": 2.0},
}
LATTICE_FLOWS = [
    ("`sod`", "sod", math.inf, 32, {}, BOTH),
    ("`sod`", "sod", 0.1, 10, QUICK, SPREAD),
    ("heated wall", "sod", 0.01, 8, HEATED, BOTH),
    ("`cavity`", "cavity", math.inf, 16, {}, BOTH),
    ("`cavity`", "cavity", 0.1, 8, {}, SPREAD),
    ("`cavity`", "cavity", 0.1, 10, {}, SPREAD),
    ("`riemann2d`", "riemann2d", math.inf, 32, {}, SPREAD),
]


def run(name: str, sampling: str, kn: float, settings: dict):
    overrides = SMALL[name] | {"gas.kn": kn, "velocity.sampling": sampling}
    overrides |= {"velocity.shifts": "independent"} | settings  # a bias is the same with either
    result = sdv_mpi.run(sdv_mpi.load_case(name, overrides))
    if not result.converged:
        raise SystemExit(f"{name} did not converge with {overrides}")
    return result


def calibration(seeds: int) -> None:
    """The stratified sampler's claim over the real spread between seeds, RMS over the cells."""
    fields = ("density", "velocity_x", "temperature", "heat_flux_x", "stress_xx")
    header("case", "Kn", *fields, "single runs", "within 2")
    for name, kn in itertools.product(SMALL, (math.inf, 0.1)):
        results = [
            run(name, "stratified", kn, {"ensemble.realizations": 16, "ensemble.seed": seed})
            for seed in range(seeds)
        ]
        ratios = []
        for field in fields:
            spread = np.var([result[field] for result in results], axis=0, ddof=1).mean()
            claims = np.array([np.mean(result[f"{field}_stderr"] ** 2) for result in results])
            ratios.append(np.sqrt(claims / spread))
        values, errors = (np.array([r[k] for r in results]) for k in ("density", "density_stderr"))
        # A run is nearer the mean of all seeds than the truth, as it is part of that mean.
        deviations = np.abs(values - values.mean(axis=0)) * math.sqrt(seeds / (seeds - 1))
        row(
            f"`{name}`",
            kn,
            *(f"{math.sqrt(np.mean(ratio**2)):.2f}" for ratio in ratios),
            f"{ratios[0].min():.1f} to {ratios[0].max():.1f}",
            f"{np.mean(deviations <= 2 * errors):.0%}",
        )


def lattices(seeds: int) -> None:
    """Each seed's real error over its claimed one, both RMS over the cells, in the worst field.

    The real error is the difference from the mean of the other seeds. 2D flows take a quarter.
    """
    header("flow", "Kn", "M", "seeds", "shifts", "over 3", "worst", "claim / truth", "real error")
    for label, name, kn, size, settings, kinds in LATTICE_FLOWS:
        count = seeds if name == "sod" else seeds // 4
        for shifts in kinds:
            settings = settings | {"ensemble.realizations": size, "velocity.shifts": shifts}
            results = [
                run(name, "lattice", kn, settings | {"ensemble.seed": seed})
                for seed in range(count)
            ]
            real, claimed = np.swapaxes([_errors(results, field) for field in JUDGED], 0, 1)
            ratios, averages = real / claimed, claimed.mean(axis=1) / real.mean(axis=1)
            figures = f"{np.mean((ratios > 3).any(axis=0)):.1%}", f"{ratios.max():.1f}"
            claims = f"{averages.min():.2f} to {averages.max():.2f}"
            row(label, kn, size, count, shifts, *figures, claims, f"{_rms(real[0]):.1e}")


def _errors(results: list, field: str) -> tuple[np.ndarray, np.ndarray]:
    values, claims = (
        np.array([result[name].ravel() for result in results])
        for name in (field, f"{field}_stderr")
    )
    deviations = (values - values.mean(axis=0)) * len(values) / (len(values) - 1)
    return _rms(deviations), _rms(claims)


def _rms(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(values**2, axis=-1))


def bias(size: int) -> None:
    """A large ensemble's RMS difference from a fine grid, with its standard error in brackets."""
    fields = ("density", "velocity_x", "temperature")
    header("case", "Kn", "velocities", *fields)
    flows = (("sod", 2000, 8 * size), ("cavity", 200, size))
    for (name, fine, count), kn in itertools.product(flows, (1, 0.1, 1e-3)):
        # DUGKS depends on the time step, and the step from a CFL number on the velocity set.
        step = {"time.dt": Plan.of(sdv_mpi.load_case(name, SMALL[name] | {"gas.kn": kn})).dt}
        reference = run(name, "fixed", kn, step | {"velocity.points": fine})
        for sampling, label, settings in (
            ("stratified", f"M = {count}", {"ensemble.realizations": count}),
            ("lattice", "M = 32", {"ensemble.realizations": 32}),
            ("fixed", f"{fine // 2} points", {"velocity.points": fine // 2}),
        ):
            norms = compare(run(name, sampling, kn, step | settings), reference)
            cells = (
                f"{norm.rms:.1e}" + (f" ({norm.stderr:.1e})" if norm.stderr else "")
                for norm in map(norms.get, fields)
            )
            row(f"`{name}`", kn, f"{sampling}, {label}", *cells)


def riemann(size: int) -> None:
    """The paper's sampler on the paper's 2D Riemann problem, against lattices on the same mesh."""
    mesh = {"mesh.cells": [20, 20], "time.end": 0.3}
    reference = run("riemann2d", "lattice", math.inf, mesh | {"ensemble.realizations": 32})
    header("M", "difference", "standard error", "bias", "bias / standard error")
    for count in (size // 16, size // 4, size):
        result = run("riemann2d", "stratified", math.inf, mesh | {"ensemble.realizations": count})
        norm = compare(result, reference)["density"]
        left = math.sqrt(max(norm.rms**2 - norm.stderr**2, 0))
        errors = (f"{error:.4f}" for error in (norm.rms, norm.stderr, left))
        row(count, *errors, f"{left / norm.stderr:.1f}")


def pressure(size: int) -> None:
    """A gas at rest has no stress. What a velocity set gives it instead, as a share of p."""
    header("points per axis", "sampler", "mean stress_xx / p", "one realization's scatter")
    for points, sampling in itertools.product((16, 24, 32), SAMPLERS):
        settings = {
            "mesh.cells": [1, 1],
            "boundary.default": {"type": "periodic"},
            "boundary.ymax": None,
            "time.end": 1e-4,
            "time.dt": 1e-4,
            "velocity.points": points,
            "ensemble.realizations": size if sampling == "stratified" else 32,
        }
        # A run with so weak a drive would leave out the stress that is measured here.
        with mock.patch.object(false_stress, "WEAK", 0.0):
            result = run("cavity", sampling, 1e-3, settings)
        mean, error = (
            (result[name] / result["pressure"]).item() for name in ("stress_xx", "stress_xx_stderr")
        )
        scatter = f"{error * math.sqrt(size):.0e}" if sampling == "stratified" else "-"
        row(points, sampling, f"{mean:.1e} ± {error:.1e}", scatter)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.error_bars", description=__doc__)
    parser.add_argument(
        "--only", choices=("lattices", "calibration", "bias", "riemann", "pressure")
    )
    parser.add_argument("--seeds", type=int, default=24, help="for the calibration")
    parser.add_argument("-M", type=int, default=128, dest="size", help="for the bias")
    options = parser.parse_args()
    warnings.simplefilter("once")
    for table, argument in (
        (lattices, 200),
        (calibration, options.seeds),
        (bias, options.size),
        (riemann, 4 * options.size),
        (pressure, 32 * options.size),
    ):
        if options.only in (None, table.__name__):
            table(argument)


if __name__ == "__main__":
    main()
