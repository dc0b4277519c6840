"""The loop that every rank runs: work a slice, exchange status, and now and then collect."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from ..errors import ComputationError, InputError
from ..results.accuracy import estimated_error
from ..results.checkpoint import Checkpoint, Task
from ..results.result import Result
from ..results.tally import Tally
from ..results.trials import Factors
from .advice import pointless_target
from .ladder import TRIED, ladder
from .sizing import Sizing, Teams
from .stop import Stop
from .target import next_size
from .worker import WORK_PER_SAVE, Worker
from .world import World, doze

if TYPE_CHECKING:
    from .sharing import Member

CHECKPOINT_INTERVAL = 3.0


class Status(NamedTuple):
    """What each rank reports; summed over the ranks, it is what they all act on."""

    owing: float
    stopping: float
    checkpoint_due: float
    added: float
    progress: float


@dataclass
class Ensemble:
    """Brings `tally` up to the realizations in `wanted`, or to `target_error` if that is sooner.

    On the root `tally` holds all that is known to be finished; on other ranks, only their own
    realizations since the last collection. `report` is told how many are done, out of how many.
    The run that is to hold the tried realization also makes the trials on other meshes.
    """

    world: World
    tally: Tally
    wanted: range
    target_error: float | None = None
    checkpoint: Checkpoint | None = None
    stop: Stop = field(default_factory=Stop)
    report: Callable[[float, int], None] = lambda done, total: None
    warn: Callable[[str], None] = lambda message: None
    sizing: Sizing | None = None  # without it, each rank works alone
    announce: Callable[[Teams], None] = lambda teams: None
    saved: int = 0  # how many of the root's pieces of work are on disk
    checked: bool = False  # on the root: whether the target has been checked before

    def run(self) -> bool:
        """True if the ensemble is complete, False if it was stopped. Collective, errors too."""
        world, done = self.world, self.world.on_root(lambda: self.tally.indices)
        left = len(self.wanted) - sum(index in self.wanted for index in done)
        teams = self.sizing.teams(left) if self.sizing else Teams(1, world.size)
        if teams.size == 1:
            return self._lead(world, done, None)
        from .sharing import in_teams

        self.announce(teams)
        return in_teams(
            world, teams, self.stop, lambda leaders, team: self._lead(leaders, done, team)
        )

    def _lead(self, world: World, done: set[int], team: Member | None) -> bool:
        """The loop of the ranks that have realizations: `world` holds those alone."""
        trials = world.on_root(self._missing_trials)
        self.saved = self.tally.pieces
        limit = self._limit(max(done, default=0) + 1)
        queue = islice(self._tasks(done, trials, limit), world.rank, None, world.size)
        worker = Worker(self.tally, queue, self.checkpoint, self.stop, self.warn, team)
        failure: Exception | None = None
        collected = 0.0
        idle_since = time.monotonic()
        due_at = idle_since + CHECKPOINT_INTERVAL

        while True:
            stopping = failure is not None or self.stop.requested
            due = world.is_root and self.checkpoint is not None and time.monotonic() >= due_at
            own = Status(worker.owes(limit), stopping, due, worker.added, worker.progress(limit))
            if (sums := world.poll(list(own))) is not None:
                status = Status(*sums)
                total = len(range(self.wanted.start, limit, self.wanted.step))
                self.report(len(done) + status.progress, total)
                if not status.owing:
                    world.reduce(self.tally)
                    if limit == self.wanted.stop or world.on_root(self._meets_target):
                        self.tally.case = replace(self.tally.case, realizations=limit)
                        return True
                    limit = self._limit(limit + 1)
                elif status.stopping:
                    self._wind_up(world, worker, failure)
                    return False
                elif status.checkpoint_due and status.added > collected:
                    collected = status.added
                    interval = max(CHECKPOINT_INTERVAL, WORK_PER_SAVE * self._collect(world))
                    due_at = time.monotonic() + interval
            try:
                if not stopping and worker.work(limit):
                    idle_since = time.monotonic()
                else:
                    doze(idle_since)
            except Exception as error:
                failure = error

    def _missing_trials(self) -> list[Factors]:
        """That on the case's own mesh comes with its realization, if that is still to do."""
        meshes = ladder(self.tally.case) if TRIED in self.wanted else []
        meshes = meshes if TRIED in self.tally.indices else meshes[1:]
        return [factors for factors in meshes if factors not in self.tally.trials]

    def _tasks(self, done: set[int], trials: list[Factors], limit: int) -> Iterator[Task]:
        """Trials follow the realizations that are certainly needed, so fall to spare ranks."""
        needed = len(range(self.wanted.start, limit, self.wanted.step))
        yield from (index for index in self.wanted[:needed] if index not in done)
        yield from trials
        yield from self.wanted[needed:]

    def _limit(self, at_least: int) -> int:
        if self.target_error is None:
            return self.wanted.stop
        return min(next_size(self.tally, at_least), self.wanted.stop)

    def _meets_target(self) -> bool:
        assert self.target_error is not None
        result = Result.of(self.tally)
        met = estimated_error(result) < self.target_error
        if not (met or self.checked) and (doubt := pointless_target(result, self.target_error)):
            self.warn(f"{doubt}; going on meanwhile")
        self.checked = True
        return met

    def _collect(self, world: World) -> float:
        """Bring finished work to the root and to disk; returns the seconds it held the run up."""
        began = time.monotonic()
        world.wait()
        waited = time.monotonic() - began
        longest_wait = max(world.gather(waited))
        world.reduce(self.tally)
        if world.is_root:
            self.save()
        return time.monotonic() - began - waited + longest_wait

    def save(self) -> bool:
        """On the root, write what it holds to the checkpoint; False if that failed."""
        if not self.tally:  # trials alone make no checkpoint
            return True
        if self.checkpoint and self.tally.pieces > self.saved:
            try:
                self.checkpoint.save_finished(self.tally)
                self.saved = self.tally.pieces
            except OSError as error:
                self.warn(f"cannot write {self.checkpoint.finished}: {error.strerror}")
        return self.saved == self.tally.pieces

    def _wind_up(self, world: World, worker: Worker, failure: Exception | None) -> None:
        self._collect(world)  # finished work first: some launchers allow only a second
        expected = failure is None or isinstance(failure, InputError | ComputationError)
        shared = failure if expected else ComputationError(f"rank {world.rank}: {failure!r}")
        failures = [error for error in world.gather(shared) if error is not None]
        if failure is not None and not expected:
            raise failure  # a bug: keep its traceback
        if failures:
            raise failures[0]
        worker.save()
        world.wait()
