"""The messages between the ranks that share one realization."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5

from ..solver.team import Team, Value

# Up to so many numbers each member adds up itself, in order: MPI need not round alike on all.
FEW = 4096
# A waiting member soon sleeps, so that ranks can share cores.
SPIN_SECONDS, LONGEST_SLEEP = 1e-4, 2e-3
# Where MPI cannot copy straight between processes, each test moves only a few kilobytes. So while
# this many bytes are under way, a member spins again each time it wakes.
BULKY = 2**18


# A message under way. Each `next` moves it on, and is False until it is through.
Transfer = Iterator[bool]


class MpiTeam(Team):
    """No call blocks before all members have come to it, since blocking spins."""

    def __init__(self, comm: Any) -> None:
        self.comm, self.rank, self.size = pkl5.Intracomm(comm), comm.rank, comm.size
        self.under_way = 0  # bytes

    def wait_until(self, condition: Callable[[], Value]) -> Value:
        since = woke = time.monotonic()
        while not (met := condition()):
            now = time.monotonic()
            if now - (woke if self.under_way > BULKY else since) > SPIN_SECONDS:
                waited = now - since
                time.sleep(min(waited / 20, max(LONGEST_SLEEP, waited / 200), 0.05))
                woke = time.monotonic()
        return met

    def done(self, requests: Sequence[Transfer]) -> bool:
        return sum(not next(transfer, True) for transfer in requests) == 0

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

    def send(self, array: np.ndarray, rows: np.ndarray, span: slice, to: int, tag: int) -> Transfer:
        """As one block: MPI moves a scattered one in fragments, and only while both ranks test."""
        buffer = np.ascontiguousarray(array[rows, span])
        return self._carried(self.comm.Isend(buffer, to, 1 + tag), buffer)

    def receive(
        self, array: np.ndarray, rows: np.ndarray, span: slice, by: int, tag: int
    ) -> Transfer:
        """Room for a copy is made only once the message is there."""
        while not self.comm.Iprobe(by, 1 + tag):
            yield False
        block = array[rows[0] : rows[-1] + 1, span]
        in_place = len(block) == rows.size and block.flags.c_contiguous
        buffer = block if in_place else np.empty((rows.size, block.shape[1]), array.dtype)
        yield from self._carried(self.comm.Irecv(buffer, by, 1 + tag), buffer)
        if not in_place:
            array[rows, span] = buffer

    def _carried(self, request: Any, buffer: np.ndarray) -> Transfer:
        self.under_way += buffer.nbytes
        while not request.Test():
            yield False
        self.under_way -= buffer.nbytes
