"""The messages between the ranks that share one realization."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5

from ..solver.team import Team, Value

# Up to so many numbers each member adds up itself, in order: MPI need not round alike on all.
FEW = 4096
# A waiting member soon sleeps, so that ranks can share cores.
SPIN_SECONDS, LONGEST_SLEEP = 1e-4, 2e-3
# A test that takes this long has moved part of a message, and more is about to come.
BUSY_TEST = 1e-4


class MpiTeam(Team):
    """No call blocks before all members have come to it, since blocking spins."""

    def __init__(self, comm: Any) -> None:
        self.comm, self.rank, self.size = pkl5.Intracomm(comm), comm.rank, comm.size

    def wait_until(self, condition: Callable[[], Value]) -> Value:
        since = time.monotonic()
        while True:
            began = time.thread_time()
            if met := condition():
                return met
            if time.thread_time() - began > BUSY_TEST:
                since = time.monotonic()
            if (waited := time.monotonic() - since) > SPIN_SECONDS:
                time.sleep(min(waited / 20, max(LONGEST_SLEEP, waited / 200), 0.05))

    def done(self, requests: Sequence[Any]) -> bool:
        return bool(MPI.Request.Testall(requests))

    def meet(self) -> None:
        self.wait_until(self.comm.Ibarrier().Test)

    def _of_all(self, values: Any) -> np.ndarray:
        own = np.array(values, dtype=float, order="C")
        every = np.empty((self.size, *own.shape))
        self.wait_until(self.comm.Iallgather(own, every).Test)
        return every

    def sum(self, values: Any) -> Any:
        if np.size(values) <= FEW:
            return self._of_all(values).sum(axis=0)
        return self.sum_on_leader(np.array(values, dtype=float, order="C"), lambda _: None)

    def max(self, values: Any) -> Any:
        return self._of_all(values).max(axis=0)

    def gather(self, value: Value) -> list[Value]:
        self.meet()
        return list(MPI.Intracomm(self.comm).allgather(value))

    def deliver(self, parcels: dict[int, Value]) -> dict[int, Value]:
        self.meet()
        received = MPI.Intracomm(self.comm).alltoall([parcels.get(to) for to in range(self.size)])
        return {by: parcel for by, parcel in enumerate(received) if parcel is not None}

    def to_leader(self, value: Any) -> list[Any]:
        """All members' values on the leader, and nothing on the others."""
        self.meet()
        return MPI.Intracomm(self.comm).gather(value) or []

    def from_leader(self, value: Any) -> Any:
        self.meet()
        copy = self.comm.bcast(value)
        return copy if self.rank else value

    def hand_over(self, value: Any, to: int) -> None:
        """From the leader to one member, which calls `take_over`."""
        self.comm.send(value, to)

    def take_over(self) -> Any:
        self.wait_until(lambda: self.comm.Iprobe(0, 0))
        return self.comm.recv(source=0, tag=0)

    def sum_on_leader(self, values: np.ndarray, action: Callable[[np.ndarray], None]) -> np.ndarray:
        buffers = (values, None) if self.rank else (MPI.IN_PLACE, values)
        self.wait_until(self.comm.Ireduce(*buffers).Test)
        if not self.rank:
            action(values)
        self.wait_until(self.comm.Ibcast(values).Test)
        return values

    def send(self, array: np.ndarray, rows: np.ndarray, span: slice, to: int, tag: int) -> Any:
        return _in_place(self.comm.Isend, array, rows, span, to, tag)

    def receive(self, array: np.ndarray, rows: np.ndarray, span: slice, by: int, tag: int) -> Any:
        return _in_place(self.comm.Irecv, array, rows, span, by, tag)


def _in_place(
    start: Callable[..., Any],
    array: np.ndarray,
    rows: np.ndarray,
    span: slice,
    other: int,
    tag: int,
) -> Any:
    """A message of array[rows, span] needs no copy of it."""
    first, stop, _ = span.indices(array.shape[1])
    places = (rows * array.shape[1] + first) * array.itemsize
    kind = MPI.DOUBLE.Create_hindexed_block(stop - first, places.tolist()).Commit()
    request = start([array, 1, kind], other, 1 + tag)
    kind.Free()  # MPI keeps it until the message is done
    return request
