"""The pass over the field that `solver.mixing` needs."""

from __future__ import annotations

from .compiler import subroutine
from .pointers import Pointer, at

BLOCK = 512  # values, which stay in the L1 cache while each step is taken off them


@subroutine
def mix_fields(
    field: Pointer, last: Pointer, size: int, steps: Pointer, slot: int, weights: Pointer, held: int
) -> None:
    """Remember the field, and in `slot` its step from the last. Take off the weighted steps."""
    for start in range(0, size, BLOCK):
        count = min(BLOCK, size - start)
        values, before, newest = at(field, start), at(last, start), at(steps, slot * size + start)
        for index in range(count):
            newest[index] = values[index] - before[index]
            before[index] = values[index]
        for number in range(held):
            step, weight = at(steps, number * size + start), weights[number]
            for index in range(count):
                values[index] -= weight * step[index]
