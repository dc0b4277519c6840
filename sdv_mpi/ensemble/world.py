"""The ranks of a run. All MPI calls are here and in `team`; without a communicator there are none.

A blocking MPI call spins, which slows working ranks that share a core. So each one is entered
only after a barrier at which the ranks sleep.
"""

from __future__ import annotations

import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from ..errors import ComputationError, InputError
from ..results.tally import Tally

Value = TypeVar("Value")
# Numbers in one Reduce: before MPI-4 a count is an int, and libraries copy what they reduce.
LONGEST_REDUCE = 2**24
LARGEST_GATHER = 2**30  # bytes, likewise


def doze(since: float) -> None:
    """Sleep a twentieth of the time waited so far: short waits stay short, long ones are free."""
    time.sleep(min(0.05, 1e-4 + (time.monotonic() - since) / 20))


class World:
    """Every method is collective. Rank 0 is the root."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm if comm is not None and comm.size > 1 else None
        self.rank: int = comm.rank if self.comm else 0
        self.size: int = comm.size if self.comm else 1
        self._pending: tuple[Any, np.ndarray] | None = None

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    @contextmanager
    def split(self, group: int | None) -> Iterator[Any]:
        """The communicator of the ranks that name this group; None for those that name none."""
        from mpi4py import MPI

        self.wait()
        assert self.comm
        comm = self.comm.Split(MPI.UNDEFINED if group is None else group, self.rank)
        yield None if group is None else comm
        if group is not None:
            comm.Free()

    def wait(self) -> None:
        if self.comm:
            request, since = self.comm.Ibarrier(), time.monotonic()
            while not request.Test():
                doze(since)

    def gather(self, value: Value) -> list[Value]:
        """Every rank's value, on every rank."""
        self.wait()
        if not self.comm:
            return [value]
        pickled = pickle.dumps(value)
        if self.comm.allreduce(len(pickled)) > LARGEST_GATHER:
            return [self._broadcast(value, rank) for rank in range(self.size)]
        return [pickle.loads(each) for each in self.comm.allgather(pickled)]

    def _broadcast(self, value: Any, source: int) -> Any:
        """Unlike a plain `bcast`, this passes 2 GiB under any MPI, and copies no array."""
        from mpi4py.util import pkl5

        copy = pkl5.Intracomm(self.comm).bcast(value, source)
        return value if self.rank == source else copy

    def each(self, action: Callable[[], Value]) -> Value:
        """Run `action` on every rank. If it refuses on any, it is raised on all."""
        refusal = None
        try:
            value = action()
        except (InputError, ComputationError) as error:
            refusal = error
        for raised in self.gather(refusal):
            if raised is not None:
                raise raised
        return value

    def on_root(self, action: Callable[[], Value]) -> Value:
        """Run `action` on the root alone, and give its value or its refusal to every rank."""
        value = self.each(action if self.is_root else lambda: None)
        return self._broadcast(value, 0) if self.comm else value  # type: ignore[return-value]

    def poll(self, values: list[float]) -> list[float] | None:
        """Sum the ranks' values without ever waiting; None while the sum is on its way.

        `values` is ignored until the previous sum has been returned, so all ranks see the same
        sequence of sums and can act on each together.
        """
        if not self.comm:
            return values
        if self._pending is None:
            from mpi4py import MPI

            buffer = np.array(values, dtype=float)
            self._pending = self.comm.Iallreduce(MPI.IN_PLACE, buffer), buffer
        request, buffer = self._pending
        if not request.Test():
            return None
        self._pending = None
        return buffer.tolist()

    def reduce(self, tally: Tally) -> None:
        """Move the other ranks' realizations into the root's tally, one group at a time."""
        if not self.comm:
            return
        from mpi4py import MPI

        rows = [row for rows in self.gather([] if self.is_root else tally.rows) for row in rows]
        for group in sorted({row[0] % tally.groups for row in rows}):
            flat = tally.sum_of(group)
            for piece in np.split(flat, range(LONGEST_REDUCE, flat.size, LONGEST_REDUCE)):
                if self.is_root:
                    self.comm.Reduce(MPI.IN_PLACE, piece)
                else:
                    self.comm.Reduce(piece, None)
            if not self.is_root:
                del tally.sums[group]
        tally.rows = tally.rows + rows if self.is_root else []
        self._collect_trials(tally)

    def _collect_trials(self, tally: Tally) -> None:
        from mpi4py.util import pkl5

        comm = pkl5.Intracomm(self.comm)
        for rank, count in enumerate(self.gather(len(tally.trials))):
            if rank and count and self.is_root:
                tally.trials |= comm.recv(source=rank)
            elif rank and count and rank == self.rank:
                comm.send(tally.trials, 0)
                tally.trials = {}
