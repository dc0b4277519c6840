"""One rank's share of the ensemble, worked through in short slices."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..errors import ComputationError
from ..results.checkpoint import Checkpoint, DamagedFile
from ..results.tally import Tally
from .stop import Abandoned, Stop

if TYPE_CHECKING:
    from ..solver.realization import Problem, Realization

SLICE_SECONDS = 0.05
# Saving is spaced so that the work in between takes this many times as long.
WORK_PER_SAVE = 100
# A half-done realization is also saved unasked, since a job may be killed without warning.
STATE_INTERVAL = 60.0
ASSUMED_DISK_SPEED = 2e8


class Worker:
    """Runs the realizations in `queue` one after another and adds them to `tally`."""

    def __init__(
        self,
        tally: Tally,
        queue: Iterator[int],
        checkpoint: Checkpoint | None,
        stop: Stop,
        warn: Callable[[str], None],
    ) -> None:
        self.tally, self.queue, self.checkpoint = tally, queue, checkpoint
        self.stop, self.warn = stop, warn
        self.added = 0
        self._take_next()

    def _take_next(self) -> None:
        self.index = next(self.queue, None)
        self.realization: Realization | None = None
        self.finished = False
        self.seconds = self.saved_at = self.save_interval = 0.0

    @cached_property
    def problem(self) -> Problem:
        from ..solver.realization import Problem  # a rank without work never loads numba

        return Problem(self.tally.case)

    def owes(self, limit: int) -> bool:
        """Whether a realization below `limit` is still to be added."""
        return self.index is not None and self.index < limit

    def progress(self, limit: int) -> float:
        """Realizations added, with the fraction of the one in hand."""
        started = self.realization if self.owes(limit) else None
        return self.added + (started.progress if started else 0.0)

    def work(self, limit: int) -> bool:
        """Do a slice of work; False if there is none to do.

        A realization from `limit` on is computed, but held back until the limit rises. So spare
        ranks can work ahead of a target error without changing where the run stops.
        """
        if self.index is None or (self.finished and not self.owes(limit)):
            return False
        try:
            if not self.finished:
                self._advance(self.index)
            if self.finished and self.owes(limit):
                self._add(self.index)
            elif self.seconds - self.saved_at > self.save_interval:
                self.save()
        except Abandoned:
            self.realization = None
        except MemoryError as error:
            raise ComputationError(
                f"realization {self.index} ran out of memory: use fewer ranks on a node, or fewer "
                "cells or velocities"
            ) from error
        return True

    def _advance(self, index: int) -> None:
        began = time.monotonic()
        if self.realization is None:
            with self.stop.at_once():
                self.realization = self._start(index)
                self.finished = self.realization.advance(0.0)
            size = sum(array.nbytes for array in self.realization.save().values())
            self.save_interval = max(STATE_INTERVAL, WORK_PER_SAVE * size / ASSUMED_DISK_SPEED)
        else:
            self.finished = self.realization.advance(SLICE_SECONDS)
        self.seconds += time.monotonic() - began

    def _start(self, index: int) -> Realization:
        from ..solver.realization import Realization

        if self.checkpoint and self.checkpoint.state(index).exists():
            try:
                return self._restore(self.checkpoint, index)
            except DamagedFile as error:
                self.warn(f"{error}; realization {index} starts again")
            except ValueError as error:
                path = self.checkpoint.state(index)
                self.warn(f"{path} cannot be used ({error}); realization {index} starts again")
        return Realization(self.problem, index)

    def _restore(self, checkpoint: Checkpoint, index: int) -> Realization:
        from ..solver.realization import Realization

        saved, seconds = checkpoint.load_state(self.tally.case, index)
        realization = Realization(self.problem, index, saved)
        checkpoint.fill_state(index, realization.restored)
        self.seconds = self.saved_at = seconds
        return realization

    def _add(self, index: int) -> None:
        assert self.realization is not None
        outcome = self.realization.outcome()
        self.realization = None
        if not (np.isfinite(outcome.moments).all() and np.isfinite(outcome.boundary_fluxes).all()):
            raise ComputationError(
                f"realization {index} ended with values that are not finite: lower `time.cfl` or "
                "raise `velocity.points`"
            )
        self.tally.add(index, outcome, self.seconds)
        self.added += 1
        self._take_next()

    def save(self) -> None:
        """Put the realization in hand into the checkpoint, if there is one of each."""
        if self.checkpoint is None or self.realization is None or self.index is None:
            return
        began = time.monotonic()
        try:
            state = self.realization.save()
            self.checkpoint.save_state(self.tally.case, self.index, state, self.seconds)
        except OSError as error:
            self.warn(f"cannot write {self.checkpoint.state(self.index)}: {error.strerror}")
        self.saved_at = self.seconds
        self.save_interval = max(STATE_INTERVAL, WORK_PER_SAVE * (time.monotonic() - began))
