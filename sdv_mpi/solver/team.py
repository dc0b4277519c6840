"""The ranks that share one realization, as the solver sees them. This one is a team of one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")


class Team:
    """All members call each method together, and get the same answer to the last bit.

    Only `send`, `receive` and the waiting for them concern two members alone.
    """

    rank, size = 0, 1

    def sum(self, values: Any) -> Any:
        return values

    def max(self, values: Any) -> Any:
        return values

    def any(self, flag: Any) -> bool:
        return bool(self.max(float(flag)))

    def gather(self, value: Value) -> list[Value]:
        return [value]

    def deliver(self, parcels: dict[int, Value]) -> dict[int, Value]:
        """Take parcels by their receivers, and return this member's by their senders."""
        return parcels

    def to_leader(self, value: Any) -> list[Any]:
        """All members' values on the first member, and nothing on the others."""
        return [value]

    def sum_on_leader(self, values: np.ndarray, action: Callable[[np.ndarray], None]) -> np.ndarray:
        """The sum of the values, after the first member has changed it in place."""
        action(values)
        return values

    def send(self, array: np.ndarray, rows: np.ndarray, span: slice, to: int, tag: int) -> Any:
        """Start sending array[rows, span], with rows in order; returns a request for `done`."""
        raise NotImplementedError

    def receive(self, array: np.ndarray, rows: np.ndarray, span: slice, by: int, tag: int) -> Any:
        raise NotImplementedError

    def done(self, requests: Sequence[Any]) -> bool:
        return True

    def wait_until(self, condition: Callable[[], Value]) -> Value:
        return condition()
