"""Drive a stepper to its steady state, by sweeps or by marching."""

from __future__ import annotations

import math

import numpy as np

from .bounces import Bounces
from .convergence import Convergence
from .mixing import Mixing
from .problem import Start
from .steppers import RELAXATION, GeneralStepper, Stepper

MOST_SWEEPS, MOST_STEPS = 5_000, 2_000_000
# Mixing takes the iteration to be linear, so it waits until no moment changes by more than this
# share of its scale, and moves none further.
NEARLY_LINEAR = 0.2
# After STALE iterations without progress it rests for REST, or until the change is this many
# times its least.
STALE, REST, TOLERATED = 10, 30, 10.0
# Where the limiter keeps the iteration in a cycle, a smaller correction makes the cycle smaller.
CYCLING_RELAXATION = 0.2
# Most flows need no damping. They go without until the iteration falters.
BOLD_RELAXATION = 1.0
FORMED = 0.01  # the change at which a flow is a good start for other realizations
# The share of the last change that MicroC's errors may add up to while the flow settles.
PRECISION = 1e-4


class SteadyRun:
    """Checks come after each iteration or, when marching, as sound crosses half the domain."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper = stepper
        self.problem = problem = stepper.problem
        case, plan, units = problem.case, problem.plan, problem.units
        self.dt = plan.dt / units.time
        self.most_steps = case.time.max_steps or (MOST_SWEEPS if plan.sweeps else MOST_STEPS)
        sound = 2.5 * math.sqrt(problem.states[:, -1].max())
        self.window = math.ceil(problem.extent / (sound * self.dt))
        self.size = case.mesh.dimensions + 2
        self.moments = stepper.moments()
        self.chambers = problem.slow_chambers if plan.sweeps else []
        self.masses = self._masses(self.moments)
        self.taken = np.zeros(1, dtype=np.int64)
        self.convergence = Convergence(problem)
        self.arrays = {"taken": self.taken, "checked": self.moments} | self.convergence.arrays
        self.predictor = self.mixing = self.bounces = None
        if plan.mixed and plan.regime.bouncing and isinstance(stepper, GeneralStepper):
            self.bounces = Bounces(stepper)
        if plan.predicts:
            from .predictor import Predictor  # brings in scipy

            self.predictor = Predictor(problem)
            self.arrays |= self.predictor.arrays
        if plan.mixed:
            self.mixing = Mixing(problem, stepper.field, self.moments.shape)
            self.arrays |= self.mixing.arrays

    @property
    def steps(self) -> int:
        return int(self.taken[0])

    @property
    def residual(self) -> float:
        return self.convergence.residual

    @property
    def converged(self) -> bool:
        return self.convergence.converged

    @property
    def finished(self) -> bool:
        return self.converged or self.steps >= self.most_steps

    @property
    def progress(self) -> float:
        tolerance = self.convergence.tolerance
        decades = math.log(max(self.residual, 1e-300)) / math.log(min(tolerance, 0.1))
        return min(1.0, max(decades, self.steps / self.most_steps))

    def refresh(self) -> None:
        """Take note of a field that was put in from outside."""
        self.moments[:] = self.stepper.moments()

    def as_start(self) -> Start | None:
        """The flow, once it has formed."""
        assert self.predictor
        if not (self.convergence.change < FORMED or self.finished):
            return None
        linearisation = {name: array.copy() for name, array in self.predictor.arrays.items()}
        states = self.predictor.states(self.moments[:, : self.size])
        return Start(states, linearisation, self.stepper.positive)

    def begin_at(self, start: Start) -> None:
        assert self.predictor and isinstance(self.stepper, GeneralStepper)
        self.stepper.shift(np.zeros_like(start.states), start.states)
        for name, array in start.linearisation.items():
            self.predictor.arrays[name][...] = array
        self.refresh()

    def work(self, most_steps: int) -> int | None:
        """Iterate once, or take some steps. Returns 0, the only output, at the end or a blow-up."""
        if self.problem.plan.sweeps:
            self._iterate()
        else:
            left = min(self.window - self.steps % self.window, self.most_steps - self.steps)
            self.taken += self.stepper.march(self.dt, min(most_steps, left))
            if self.steps % self.window == 0:
                moments = self.stepper.moments()
                self._check(moments, moments - self.moments)
        return 0 if self.finished or not self._is_finite(self.moments) else None

    def _is_finite(self, moments: np.ndarray) -> bool:
        return not self.problem.team.any(not np.isfinite(moments).all())

    def _check(self, moments: np.ndarray, change: np.ndarray) -> None:
        self.moments[:] = moments
        if self._is_finite(moments):
            rate = self.stepper.correction.diagonal if self.problem.plan.sweeps else 1 / self.dt
            conserved = slice(self.size)
            self.convergence.check(
                moments[:, conserved], change[:, conserved], self.stepper.loads, rate
            )

    def _iterate(self) -> None:
        stepper, judge = self.stepper, self.convergence
        helped = stepper if self.predictor and isinstance(stepper, GeneralStepper) else None
        lagged = helped.lagged_fluxes() if helped else None
        slowest = min(1.0, self.problem.units.viscosity(self.problem.case))
        stepper.precision = PRECISION * min(judge.absolute, judge.drive) * slowest * self.dt
        stepper.correction = stepper.correction._replace(relaxation=self._relaxation())
        if self.bounces:
            self.bounces.remember()
        self.taken += stepper.iterate(self.dt, self.most_steps - self.steps)
        moments = stepper.moments()
        if not self._is_finite(moments):
            return self._check(moments, moments)
        predicted = None
        if helped and lagged is not None:
            predicted = self._predict(helped, moments[:, : self.size], lagged)
        if self.bounces:
            self.bounces.complete()
        if helped and predicted:
            helped.shift(*predicted)
        if predicted or self.bounces:
            moments = stepper.moments()
        self._keep_masses(moments)
        change = moments - self.moments
        if self.mixing:
            units = judge.units(moments)
            if self.problem.team.max(np.abs(change / units).max()) > NEARLY_LINEAR or self._rests():
                self.mixing.forget()
            self.mixing.mix(moments, change, units, NEARLY_LINEAR)
        if self.mixing or stepper.positive:
            stepper.clip()
            moments = stepper.moments()
        self._check(moments, np.maximum(np.abs(change), np.abs(moments - self.moments)))

    def _relaxation(self) -> float:
        plan, judge = self.problem.plan, self.convergence
        if judge.cycles:
            return CYCLING_RELAXATION
        return RELAXATION if plan.regime.stiff or judge.has_faltered else BOLD_RELAXATION

    def _rests(self) -> bool:
        """Whether to go without mixing. It can settle on a kink of the limiter, which plain
        sweeps pass; but they may also diverge, so they last only while the change stays small.
        """
        judge = self.convergence
        turn = judge.stalled % (STALE + REST)
        resting = self.mixing is not None and self.mixing.seen[0] == 1
        return turn == STALE or (turn > STALE and resting and judge.change < TOLERATED * judge.best)

    def _predict(
        self, stepper: GeneralStepper, swept: np.ndarray, lagged: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Answer the sweep's change in what it held fixed: collisions, and `lagged` fluxes."""
        assert self.predictor
        problem, operator = self.problem, stepper.correction
        moved = self.predictor.follow(swept, stepper.scheme.blends, self.convergence)
        if moved and self.mixing:
            self.mixing.forget()
        gained = swept - self.moments[:, : self.size]
        source = (operator.diagonal * problem.volume)[:, None] * gained
        faces, fed = problem.lagged_faces
        weight = faces["area"] * operator.carried[faces["cell"]]
        np.add.at(source, fed, weight[:, None] * (lagged - stepper.lagged_fluxes()))
        return self.predictor.predict(swept, source)

    def _masses(self, moments: np.ndarray) -> np.ndarray:
        own = [self.problem.volume[c.cells] @ moments[c.cells, 0] for c in self.chambers]
        return self.problem.team.sum(np.array(own))

    def _keep_masses(self, moments: np.ndarray) -> None:
        """Sweeps do not conserve mass on the way, and a sealed gas is steady at any mass.

        A pumped one loses in proportion to its mass, which gives the mass that would balance.
        """
        if not self.chambers:
            return
        scale, flows = np.ones(len(moments)), self.problem.faces["area"] * self.stepper.loads[:, 0]
        net = self.problem.team.sum(np.array([flows[c.faces].sum() for c in self.chambers]))
        masses, before = self._masses(moments), self._masses(self.moments)
        for number, chamber in enumerate(self.chambers):
            mass, wanted = masses[number], self.masses[number]
            if chamber.supply:
                loss = 1 + net[number] / chamber.supply
                wanted = before[number] / np.clip(loss, 0.5, 2.0)
                wanted = max(wanted, mass) if loss < 0.5 else wanted
            scale[chamber.cells] = wanted / mass if wanted and mass else 1.0
        self.problem.share(scale)
        self.stepper.rescale(scale)
        moments *= scale[:, None]
