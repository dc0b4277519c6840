"""Drive a stepper to its steady state, by sweeps or by marching, and judge when it is there."""

from __future__ import annotations

import math

import numpy as np

from .steppers import GeneralStepper, Stepper

MOST_SWEEPS, MOST_STEPS = 5_000, 2_000_000
# The checks over which the rate of convergence is measured, and the slowest rate believed.
RATE_CHECKS, SLOWEST_RATE = 8, 0.99
# Momentum is judged against at least that of gas moving at this share of its thermal speed.
MOMENTUM_FLOOR = 0.01
# A domain that drains into vacuum is judged against this share of the reference density.
EMPTY = 1e-7
# Sweeps alone are fast enough above this ratio of mean free path to domain size.
PREDICTOR_KNUDSEN = 0.5


def relative_change(new: np.ndarray, old: np.ndarray) -> float:
    """The paper's sum |dW| / sum |W|, at its largest over the conserved moments W."""
    size = np.maximum(np.abs(new).sum(axis=0), EMPTY * len(new))
    thermal = math.sqrt(size[0] * size[-1])
    size[1:-1] = max(size[1:-1].max(), MOMENTUM_FLOOR * thermal)
    return float((np.abs(new - old).sum(axis=0) / size).max())


class SteadyRun:
    """The residual estimates the distance to the steady state: the last change over 1 - rate.

    Checks come after each iteration, or when marching each time that sound has crossed half the
    domain.
    """

    def __init__(self, stepper: Stepper) -> None:
        self.stepper = stepper
        problem = stepper.problem
        case, plan, units = problem.case, problem.plan, problem.units
        self.dt = plan.dt / units.time
        self.tolerance = case.time.tolerance
        self.most_steps = case.time.max_steps or (MOST_SWEEPS if plan.sweeps else MOST_STEPS)
        extent = problem.extent
        self.window = math.ceil(extent / (2.5 * math.sqrt(problem.states[:, -1].max()) * self.dt))
        self.conserved = self._conserved()
        self.chambers = problem.sealed_chambers if plan.sweeps else []
        self.masses = [problem.volume[c] @ self.conserved[c, 0] for c in self.chambers]
        self.taken = np.zeros(1, dtype=np.int64)
        self.changes = np.full(RATE_CHECKS + 1, np.nan)
        self.arrays = {"taken": self.taken, "conserved": self.conserved, "changes": self.changes}
        self.predictor = None
        if plan.sweeps and case.gas.collides and units.viscosity(case) < PREDICTOR_KNUDSEN * extent:
            from .predictor import Predictor  # brings in scipy

            self.predictor = Predictor(problem)
            self.arrays |= self.predictor.arrays

    @property
    def steps(self) -> int:
        return int(self.taken[0])

    @property
    def residual(self) -> float:
        changes = self.changes[~np.isnan(self.changes)]
        if changes.size == 0:
            return 1.0
        rate = SLOWEST_RATE
        if changes.size > 2 and changes[0] > 0:
            rate = min((changes[-1] / changes[0]) ** (1 / (changes.size - 1)), rate)
        return float(changes[-1] / (1 - rate))

    @property
    def converged(self) -> bool:
        return self.residual < self.tolerance

    @property
    def finished(self) -> bool:
        return self.converged or self.steps >= self.most_steps

    @property
    def progress(self) -> float:
        decades = math.log(max(self.residual, 1e-300)) / math.log(min(self.tolerance, 0.1))
        return min(1.0, max(decades, self.steps / self.most_steps))

    def work(self, most_steps: int) -> int | None:
        """Iterate once, or take some steps. Returns 0, the only output, at the end or a blow-up."""
        if self.stepper.problem.plan.sweeps:
            self._iterate()
        else:
            left = min(self.window - self.steps % self.window, self.most_steps - self.steps)
            self.taken += self.stepper.march(self.dt, min(most_steps, left))
            if self.steps % self.window == 0:
                self._check(self._conserved())
        return 0 if self.finished or not np.isfinite(self.conserved).all() else None

    def _conserved(self) -> np.ndarray:
        return self.stepper.moments()[:, : self.stepper.nodes.dimensions + 2].copy()

    def _check(self, conserved: np.ndarray) -> None:
        self.changes[:] = (*self.changes[1:], relative_change(conserved, self.conserved))
        self.conserved[:] = conserved

    def _iterate(self) -> None:
        stepper, volume = self.stepper, self.stepper.problem.volume
        self.taken += stepper.iterate(self.dt, self.most_steps - self.steps)
        conserved = self._conserved()
        if self.predictor and isinstance(stepper, GeneralStepper) and np.isfinite(conserved).all():
            rate = stepper.correction.diagonal
            stepper.shift(*self.predictor.predict(conserved, self.conserved, rate))
            conserved = self._conserved()
        if self.chambers:
            # Sweeps do not conserve mass on the way, and a sealed gas is steady at any mass.
            scale = np.ones(len(conserved))
            for cells, mass in zip(self.chambers, self.masses, strict=True):
                scale[cells] = mass / (volume[cells] @ conserved[cells, 0]) if mass else 1.0
            stepper.rescale(scale)
            conserved *= scale[:, None]
        self._check(conserved)
