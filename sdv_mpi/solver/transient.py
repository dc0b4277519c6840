"""March a stepper through a case's output times."""

from __future__ import annotations

import numpy as np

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
        dt = self.intervals[output][1] / self.stepper.problem.units.time
        self.taken += self.stepper.march(dt, min(most_steps, int(self.ends[output]) - self.steps))
        return output if self.steps == self.ends[output] else None
