"""The cost of a step around a circle over that around a box, on one mesh, timed in turns.

python -m benchmarks.shaped_step
"""

from __future__ import annotations

import statistics
import time

from sdv_mpi import load_case
from sdv_mpi.solver.realization import Problem, Realization

from .validation.study import ROOT

CIRCLE = {"shape": "circle", "centre": [0.0, 0.0], "radius": 0.01, "T": 273.0}
BOX = {"x": [-0.01, 0.01], "y": [-0.01, 0.01], "T": 273.0}


def step_seconds(realization: Realization) -> float:
    began, before = time.process_time(), realization.run.steps
    realization.advance(0.1)
    return (time.process_time() - began) / (realization.run.steps - before)


def main() -> None:
    job = ROOT / "jobs" / "square_cylinder.toml"
    for label, gas in (("colliding", {}), ("collisionless", {"gas.kn": float("inf")})):
        cases = [load_case(job, {"solid": [body], "time.end": 1.0} | gas) for body in (CIRCLE, BOX)]
        circle, box = (Realization(Problem(case), 0) for case in cases)
        ratios = [step_seconds(circle) / step_seconds(box) for _ in range(21)][1:]
        print(f"{label}: {statistics.median(ratios):.2f}", flush=True)


if __name__ == "__main__":
    main()
