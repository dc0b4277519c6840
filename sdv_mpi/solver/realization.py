"""One realization, advanced in slices so that it can be watched, stopped and resumed."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..errors import ComputationError
from ..kernels.layout import UNCORRECTED, UNPHYSICAL
from .ending import Ending
from .maxwellians import NoEquilibrium, maxwellians_on, together
from .outcome import Outcome, moment_names
from .packing import node_velocities, pack, single_pack
from .problem import Problem, Start
from .state import LAYOUT, Arrays, Misfit, matched, share_of
from .steady import SteadyRun
from .steppers import GeneralStepper, Stepper, StreamingStepper
from .transient import TransientRun

__all__ = ["Problem", "Realization"]

# A cell whose negative values outweigh this share of its mass has no temperature to trust.
MOST_NEGATIVE = 0.25
PILOT = 0  # the realization
STUCK = 50  # sweeps
# Cells times packs per kernel call: some hundredths of a second.
WORK_PER_CALL = 4_000_000

FAILURES = {
    UNPHYSICAL: (
        "blew up (its density or temperature is not a positive number)",
        "lower time.cfl or time.dt, or raise velocity.points; "
        'if the case is steady, try time.method = "march"',
    ),
    UNCORRECTED: (
        "has no equilibrium that conserves mass, momentum and energy on its velocities",
        "raise velocity.points if the gas is cold there, "
        "or widen velocity.range if it is hot or fast",
    ),
}


def is_negative(conserved: np.ndarray) -> np.ndarray:
    """Whether each cell's density or temperature is negative by more than round-off."""
    density, energy = conserved[:, 0], conserved[:, -1]
    kinetic = (conserved[:, 1:-1] ** 2).sum(axis=1) / 2
    return (np.minimum(density, energy) < -1e-30) | (
        kinetic > (1 + 1e-9) * density * energy + 1e-60
    )


class Realization:
    """Its result depends on the case and the index alone, however it is sliced or resumed.

    Where velocities are independent, each pack is a part that runs to the end on its own;
    otherwise the whole set is the one part. In a `piloted` case it begins as realization 0 does,
    until that flow has formed, unless the problem already knows where that is.
    """

    def __init__(
        self, problem: Problem, index: int, saved: dict[str, np.ndarray] | None = None
    ) -> None:
        self.problem, self.index = problem, index
        case, start = problem.case, problem.start if index != PILOT and saved is None else None
        self.piloting = np.array([int(problem.plan.piloted and start is None)])
        if saved is not None:
            self.piloting[:] = saved.get("piloting", 0)
        self._draw()
        nodes = self.nodes
        self.parts = nodes.packs if problem.plan.independent else 1

        times, cells = max(1, len(case.time.outputs)), problem.grid.cells
        self.part = np.zeros(1, dtype=np.int64)
        self.moments = np.zeros((times, cells, len(moment_names(nodes.dimensions))))
        self.fluxes = np.zeros((times, len(problem.faces), nodes.dimensions + 2))
        self.edge_mass = np.zeros((times, cells))
        self.wall_thetas = np.zeros((times, len(problem.faces) * problem.adiabatic))
        self.positive = np.array([int(problem.plan.regime.positive)])
        if saved is not None:
            self.positive[:] = saved.get("positive", 0)
        if saved is not None and "part" in saved:
            self.part[:] = np.clip(saved["part"], 0, self.parts - 1)
        self._start_part(start)
        self.restored: dict[str, np.ndarray] = {}  # where each saved array went
        self.migrated = False
        if saved is not None:
            self._restore(saved)

    def _draw(self) -> None:
        sampler, speed = self.problem.sampler, self.problem.units.speed
        drawn = sampler.draw(PILOT if self.piloting[0] else self.index)
        if not all(points.weight.size for points in drawn):
            raise self._error(UNCORRECTED, "at the start")
        self.nodes = nodes = pack(sampler, drawn, speed)
        velocity = node_velocities(nodes)
        if nodes.revolved:
            velocity = np.column_stack([velocity[:, 0], np.ravel(nodes.ring)])
        self.edge = sampler.on_edge(velocity * speed).reshape(nodes.packs, -1)
        with self._stating():
            self.maxwellians = maxwellians_on(nodes, self.problem.states)

    @property
    def finished(self) -> bool:
        return self.run.finished and self.part[0] == self.parts - 1

    @property
    def progress(self) -> float:
        if self.piloting[0] and self.index != PILOT:
            return 0.0
        return float((self.part[0] + self.run.progress) / self.parts)

    def advance(self, seconds: float) -> bool:
        """Work for about that long. Returns whether the realization is finished."""
        deadline, team = time.perf_counter() + seconds, self.problem.team
        if self.migrated and isinstance(self.run, SteadyRun):
            self.run.refresh()
        self.restored, self.migrated = {}, False
        while not self.finished:
            if self.run.finished:
                self.part += 1
                self._start_part()
            cost = math.prod(self.problem.case.mesh.cells) // team.size * self.stepper.nodes.packs
            cost *= 1 if self.problem.plan.streams else 10
            with self._stating():
                output = self.run.work(max(1, WORK_PER_CALL // cost) if seconds > 0 else 1)
            if output is not None:
                self._record(output)
            # On the way to a steady state, sweeps may pass through states that no gas has.
            if output is not None or not self.problem.plan.sweeps or self._is_stuck():
                self._handle_failure()
            if self.piloting[0]:
                self._follow_pilot()
            if team.any(time.perf_counter() >= deadline):
                break
        return self.finished

    def save(self) -> dict[str, np.ndarray]:
        """Views of all that changes, for the `saved` argument."""
        own = {
            "layout": np.array([LAYOUT]),
            "part": self.part,
            "positive": self.positive,
            "moments": self.moments,
            "fluxes": self.fluxes,
            "edge_mass": self.edge_mass,
        }
        if self.problem.plan.piloted:
            own["piloting"] = self.piloting
        if self.problem.adiabatic:
            own["wall_thetas"] = self.wall_thetas
        arrays = own | self.stepper.arrays | self.run.arrays
        return {name: np.asarray(array) for name, array in arrays.items()}

    def outcome(self) -> Outcome:
        return self.ending()(self.problem, self.save())

    def ending(self) -> Ending:
        run = self.run
        return Ending(self.nodes, self.maxwellians, run.steps, run.residual, run.converged)

    @contextmanager
    def _stating(self) -> Iterator[None]:
        """Around whatever puts the case's own states on the velocity set."""
        try:
            yield
        except NoEquilibrium as failure:
            temperature = failure.args[0] * self.problem.units.temperature
            place = f"for the initial or boundary state at T = {temperature:g}"
            raise self._error(UNCORRECTED, place) from None

    def _follow_pilot(self) -> None:
        assert isinstance(self.run, SteadyRun)
        if start := self.run.as_start():
            self.problem.start, self.piloting[0] = start, 0
            if self.index != PILOT:
                self._clear()
                self._draw()
                self._start_part(start)

    def _clear(self) -> None:
        for array in (self.part, self.moments, self.fluxes, self.edge_mass):
            array[...] = 0
        del self.stepper, self.run  # two fields may not fit

    def _start_part(self, start: Start | None = None) -> None:
        if start:
            self.positive[0] = start.positive
        plan, part = self.problem.plan, int(self.part[0])
        self.packs = slice(part, part + 1) if plan.independent else slice(None)
        nodes = single_pack(self.nodes, part) if plan.independent else self.nodes
        kind = StreamingStepper if plan.streams else GeneralStepper
        self.stepper: Stepper = kind(
            self.problem, nodes, self.maxwellians[:, self.packs], bool(self.positive[0])
        )
        with self._stating():
            together(self.problem.team, self.stepper.fill_profile)
        run = SteadyRun if plan.case.time.steady else TransientRun
        self.run: SteadyRun | TransientRun = run(self.stepper)
        if start and isinstance(self.run, SteadyRun):
            self.run.begin_at(start)

    def _restore(self, saved: Arrays) -> None:
        """A team's shares are left for whoever reads the file to fill."""
        try:
            self.restored, complete = matched(self.problem, self.save(), saved)
        except Misfit:
            cause = f"the saved state of realization {self.index} does not fit this solver"
            raise Misfit(cause) from None
        self.migrated = not complete
        for name, array in self.restored.items():
            if not share_of(self.problem, name, array):
                array[...] = saved[name]

    def _record(self, output: int) -> None:
        self.stepper.settle()
        self.moments[output] += self.stepper.moments()
        self.fluxes[output] += self.stepper.loads
        if self.problem.adiabatic:
            self.wall_thetas[output] = self.stepper.boundaries.thetas
        self.edge_mass[output] += self.stepper.mass_on(self.edge[self.packs])
        moments, dimensions = self.moments[output], self.nodes.dimensions
        broken = ~np.isfinite(moments).all(axis=1)
        if self.part[0] == self.parts - 1:
            broken |= is_negative(moments[:, : dimensions + 2])
        if not (self.positive[0] or self.problem.plan.independent):
            broken |= self.stepper.negative_mass() > MOST_NEGATIVE * moments[:, 0] + 1e-30
        broken[self.problem.owned :] = False
        if broken.any() and not self.stepper.failure["cause"][0]:
            self.stepper.failure[0] = UNPHYSICAL, broken.argmax()

    def _is_stuck(self) -> bool:
        """Whether sweeps have long made no progress, so that a failure is no passing state."""
        stalled = isinstance(self.run, SteadyRun) and self.run.convergence.stalled > STUCK
        return stalled and not self.positive[0]

    def _handle_failure(self) -> None:
        """Start again with the positive scheme or, if that is what failed, give up."""
        (cause, site), team = self.stepper.failure.item(), self.problem.team
        if not team.any(cause):
            return
        if self.positive[0]:
            found = team.gather((cause, self.problem.place(site)) if cause else None)
            cause, place = next(failure for failure in found if failure)
            raise self._error(cause, f"{place}, in step {self.run.steps}")
        self._clear()
        self.positive[0] = 1
        self._start_part()

    def _error(self, cause: int, place: str) -> ComputationError:
        what, remedy = FAILURES[cause]
        return ComputationError(f"realization {self.index} {what} {place}: {remedy}")
