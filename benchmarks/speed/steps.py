"""The cost of a time step, and of a steady solution, inside one process."""

from __future__ import annotations

import math
import time
from typing import Any
from unittest import mock

import numpy as np

from sdv_mpi import load_case
from sdv_mpi.model import Case
from sdv_mpi.solver import sampling
from sdv_mpi.solver.realization import Problem, Realization

CUBE = {
    "mesh.z": [0.0, 1.0],
    "mesh.cells": 24,
    "velocity.points": 16,
    "velocity.range": [-4.0, 4.0],
    "initial.u": [0.0, 0.0, 0.0],
    "boundary.default.u": [0.0, 0.0, 0.0],
    "boundary.ymax.u": [0.274, 0.0, 0.0],
}
LATTICE = {"gas.kn": 0.075, "velocity.sampling": "lattice"}
STEPS: dict[str, dict[str, Any]] = {
    "colliding, lattice": LATTICE,
    "colliding, fixed grid": {"gas.kn": 0.075, "velocity.sampling": "fixed", "velocity.points": 33},
    "colliding, stratified": {"gas.kn": 0.075},
    "collisionless": {},
    "colliding, lattice, stretched mesh": LATTICE | {"mesh.stretch": [3.0, 3.0]},
    "3D colliding, lattice": LATTICE | CUBE,
    "3D collisionless": CUBE,
}


def marching(overrides: dict[str, Any]) -> Case:
    """The paper's cavity, followed in time."""
    return load_case("cavity", overrides | {"time.end": 100.0})


def velocities(realization: Realization) -> int:
    """The nodes that really carry mass; padding is paid for but not counted."""
    return int(np.count_nonzero(np.asarray(realization.nodes.weight)))


def step_cost(case: Case, seconds: float = 2.0) -> tuple[float, int]:
    """CPU nanoseconds per cell, velocity and step, as the median of some slices; and the nodes."""
    realization = Realization(Problem(case), 0)
    realization.advance(0)
    costs = []
    for _ in range(9):
        start, before = time.process_time(), realization.run.steps
        realization.advance(seconds / 9)
        costs.append((time.process_time() - start) / (realization.run.steps - before))
    nodes = velocities(realization)
    return float(np.median(costs)) * 1e9 / (math.prod(case.mesh.cells) * nodes), nodes


def step_costs(cases: dict[str, Case]) -> dict[str, tuple[float, int]]:
    return {label: step_cost(case) for label, case in cases.items()}


def solve(case: Case) -> tuple[float, Realization]:
    """The CPU seconds of one realization, with its kernels already compiled."""
    warm_up = Realization(Problem(case), 0)
    warm_up.advance(0)
    warm_up.stepper.moments()
    del warm_up
    start = time.process_time()
    realization = Realization(Problem(case), 0)
    realization.advance(math.inf)
    return time.process_time() - start, realization


def dropping_rows() -> list[list[str]]:
    rows = []
    # The paper's step is unstable for riemann2d's corner nodes, so both of its runs take half.
    for name, overrides in (
        ("sod", {}),
        ("cavity", {}),
        ("riemann2d", {"time.dt": 2e-4, "time.end": 0.03}),
    ):
        case = load_case(name, overrides)
        seconds, dropped = solve(case)
        with mock.patch.object(sampling, "REACH", 1e3):
            all_seconds, whole = solve(case)
        kept = f"{velocities(dropped)} of {velocities(whole)}"
        rows.append([f"`{name}`", kept, f"{all_seconds / seconds:.1f}"])
    return rows


def steady_rows() -> list[list[str]]:
    rows = []
    for kn in (1.0, 0.1, 0.01):
        tuned = {"gas.kn": kn, "mesh.cells": 40, "velocity": None}
        seconds, swept = solve(load_case("cavity", tuned))
        slow, marched = solve(load_case("cavity", tuned | {"time.method": "march"}))
        gap = np.abs(swept.outcome().moments - marched.outcome().moments).max()
        rows.append(
            [
                f"{kn:g}",
                f"{swept.run.steps} sweeps, {seconds:.2f} s",
                f"{marched.run.steps} steps, {slow:.1f} s",
                f"{slow / seconds:.0f}",
                f"{gap:.0e}",
            ]
        )
    return rows
