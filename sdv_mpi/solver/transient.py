"""March a stepper through a case's output times."""

from __future__ import annotations

import numpy as np

from .maxwellians import together
from .steppers import Stepper


class TransientRun:
    residual = 0.0
    converged = True

    def __init__(self, stepper: Stepper) -> None:
        self.stepper = stepper
        self.intervals = stepper.problem.plan.intervals
        self.ends = np.cumsum([count for count, _ in self.intervals])
        self.taken = np.zeros(1, dtype=np.int64)
        self.arrays = {"taken": self.taken}

    @property
    def steps(self) -> int:
        return int(self.taken[0])

    @property
    def finished(self) -> bool:
        return self.steps == self.ends[-1]

    @property
    def progress(self) -> float:
        return float(self.steps / self.ends[-1])

    def work(self, most_steps: int) -> int | None:
        """Take some steps. Returns the index of the output time if they reach one."""
        output = int(np.searchsorted(self.ends, self.steps, side="right"))
        problem, step, left = (
            self.stepper.problem,
            self.intervals[output][1],
            self.ends[output] - self.steps,
        )
        if problem.outer.timed.any():  # fluxes are those of the middle of a step
            time = problem.case.time.outputs[output] - (left - 0.5) * step
            together(problem.team, lambda: self.stepper.emit_at(time))
            most_steps = 1
        self.taken += self.stepper.march(step / problem.units.time, min(most_steps, int(left)))
        return output if self.steps == self.ends[output] else None
