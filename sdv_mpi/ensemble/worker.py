"""One rank's share of the ensemble, worked through in short slices."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..errors import ComputationError
from ..results.checkpoint import Checkpoint, DamagedFile, Task
from ..results.tally import Tally
from ..results.trials import Factors, Trial
from .ladder import TRIED, ladder, trial_of, trial_problem
from .stop import Abandoned, Stop

if TYPE_CHECKING:
    from ..solver.realization import Problem, Realization
    from .sharing import Member, SharedRealization

SLICE_SECONDS = 0.05
# Saving is spaced so that the work in between takes this many times as long.
WORK_PER_SAVE = 100
# A half-done realization is also saved unasked, since a job may be killed without warning.
STATE_INTERVAL = 60.0
ASSUMED_DISK_SPEED = 2e8
# A leader does a coarser mesh alone if it has fewer cells than this for each member.
FEWEST_SHARED = 64


class Worker:
    """Runs the tasks in `queue` one after another and adds them to `tally`.

    A task is a realization's index or, for a trial on another mesh, that mesh's factors.
    If this rank leads a `team`, that shares the work.
    """

    def __init__(
        self,
        tally: Tally,
        queue: Iterator[Task],
        checkpoint: Checkpoint | None,
        stop: Stop,
        warn: Callable[[str], None],
        team: Member | None = None,
    ) -> None:
        self.tally, self.queue, self.checkpoint = tally, queue, checkpoint
        self.stop, self.warn, self.team = stop, warn, team
        self.added = self.realizations = 0  # tasks, and those of them that were no trials
        self._take_next()

    def _take_next(self) -> None:
        self.task = next(self.queue, None)
        self.realization: Realization | SharedRealization | None = None
        self.finished = False
        self.seconds = self.saved_at = self.save_interval = 0.0

    @cached_property
    def problem(self) -> Problem:
        from ..solver.realization import Problem  # a rank without work never loads LLVM

        return Problem(self.tally.case)

    def owes(self, limit: int) -> bool:
        """Whether a trial, or a realization below `limit`, is still to be added."""
        return self.task < limit if isinstance(self.task, int) else self.task is not None

    def progress(self, limit: int) -> float:
        """Realizations added, with the fraction of the one in hand."""
        started = self.realization if isinstance(self.task, int) and self.owes(limit) else None
        return self.realizations + (started.progress if started else 0.0)

    def work(self, limit: int) -> bool:
        """Do a slice of work; False if there is none to do.

        A realization from `limit` on is computed, but held back until the limit rises. So spare
        ranks can work ahead of a target error without changing where the run stops.
        """
        task = self.task
        if task is None or (self.finished and not self.owes(limit)):
            return False
        try:
            if isinstance(task, int):
                self._work(task, limit)
            else:
                self._try(task, limit)
        except Abandoned:
            self.realization = None
        except MemoryError as error:
            raise ComputationError(
                f"realization {task} ran out of memory: use fewer ranks on a node, or fewer "
                "cells or velocities"
            ) from error
        return True

    def _work(self, task: Task, limit: int) -> None:
        if not self.finished:
            self._advance(task)
        if self.finished and self.owes(limit):
            self._add(task)
        elif self.seconds - self.saved_at > self.save_interval:
            self.save()

    def _try(self, factors: Factors, limit: int) -> None:
        """Whatever goes wrong on another mesh costs the estimate, and never the run."""
        try:
            with np.errstate(all="ignore"):
                self._work(factors, limit)
        except Exception as error:
            cause = str(error).partition(": ")[0] or type(error).__name__
            cause = cause.replace(f"realization {TRIED}", "the flow")
            self.tally.trials[factors] = Trial(seconds=self.seconds, failure=cause)
            self.added += 1
            self._take_next()

    def _advance(self, task: Task) -> None:
        began = time.monotonic()
        if self.realization is None:
            with nullcontext() if self.team else self.stop.at_once():  # a team stops together
                self.realization = self._start(task)
                self.finished = self.realization.advance(0.0)
            size = sum(array.nbytes for array in self.realization.save().values())
            self.save_interval = max(STATE_INTERVAL, WORK_PER_SAVE * size / ASSUMED_DISK_SPEED)
        else:
            self.finished = self.realization.advance(SLICE_SECONDS)
        self.seconds += time.monotonic() - began

    def _start(self, task: Task) -> Realization | SharedRealization:
        if isinstance(task, int):
            problem, index, name = self.problem, task, f"realization {task}"
        else:
            problem, index, name = trial_problem(self.tally.case, task), TRIED, "its mesh"
        if self.checkpoint and self.checkpoint.state(task).exists():
            try:
                return self._restore(self.checkpoint, task, problem, index)
            except DamagedFile as error:
                self.warn(f"{error}; {name} starts again")
            except ValueError as error:
                path = self.checkpoint.state(task)
                self.warn(f"{path} cannot be used ({error}); {name} starts again")
        return self._realization(problem, index, None)

    def _realization(
        self, problem: Problem, index: int, saved: dict[str, np.ndarray] | None
    ) -> Realization | SharedRealization:
        from ..solver.realization import Realization

        own_mesh, cells = problem.case.mesh == self.tally.case.mesh, problem.counted.sum()
        if self.team and (own_mesh or cells >= FEWEST_SHARED * self.team.team.size):
            from .sharing import SharedRealization

            return SharedRealization(self.team, problem, index, saved)
        return Realization(problem, index, saved)

    def _restore(
        self, checkpoint: Checkpoint, task: Task, problem: Problem, index: int
    ) -> Realization | SharedRealization:
        saved, seconds = checkpoint.load_state(self.tally.case, task)
        realization = self._realization(problem, index, saved)
        checkpoint.fill_state(task, realization.restored)
        self.seconds = self.saved_at = seconds
        return realization

    def _add(self, task: Task) -> None:
        assert self.realization is not None
        case, outcome = self.realization.problem.case, self.realization.outcome()
        index, self.realization = self.realization.index, None
        if not (np.isfinite(outcome.moments).all() and np.isfinite(outcome.boundary_fluxes).all()):
            raise ComputationError(
                f"realization {index} ended with values that are not finite: lower `time.cfl` or "
                "raise `velocity.points`"
            )
        if isinstance(task, int):
            self.tally.add(task, outcome, self.seconds)
            self.realizations += 1
            for own in ladder(case)[:1] if task == TRIED else []:
                self.tally.trials[own] = trial_of(case, own, outcome, 0.0)
        else:
            self.tally.trials[task] = trial_of(case, task, outcome, self.seconds)
        self.added += 1
        self._take_next()

    def save(self) -> None:
        """Put the realization in hand into the checkpoint, if there is one of each."""
        if self.checkpoint is None or self.realization is None or self.task is None:
            return
        began = time.monotonic()
        try:
            state = self.realization.save()
            self.checkpoint.save_state(self.tally.case, self.task, state, self.seconds)
        except OSError as error:
            self.warn(f"cannot write {self.checkpoint.state(self.task)}: {error.strerror}")
        self.saved_at = self.seconds
        self.save_interval = max(STATE_INTERVAL, WORK_PER_SAVE * (time.monotonic() - began))
