"""Sets of cell or face numbers, at a cost that grows with the set and not with the mesh."""

from __future__ import annotations

import numpy as np


class Numbering:
    """For numbers below `count`. A negative one stands for none."""

    def __init__(self, count: int) -> None:
        # Between calls it is all -1. So is its last entry during them, which -1 looks up.
        self._table = np.full(count + 1, -1, dtype=np.int32 if count < 2**29 else np.int64)

    def places(self, numbers: np.ndarray, among: np.ndarray) -> np.ndarray:
        """Where each number stands among others, or -1. Of repeated ones, one place serves all."""
        self._table[among] = np.arange(among.size)
        found = self._table[np.maximum(numbers, -1)].astype(np.int64)
        self._table[among] = -1
        return found

    def distinct(self, numbers: np.ndarray, without: np.ndarray | None = None) -> np.ndarray:
        """In order."""
        numbers = numbers[numbers >= 0]
        if without is not None:
            numbers = numbers[self.places(numbers, without) < 0]
        return np.sort(numbers[self.places(numbers, numbers) == np.arange(numbers.size)])


def found_in(ordered: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Whether each number is among the ordered ones."""
    if not ordered.size:
        return np.zeros(numbers.shape, dtype=bool)
    return ordered[np.searchsorted(ordered, numbers).clip(max=ordered.size - 1)] == numbers
