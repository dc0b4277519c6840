"""What this core can do at most, and how much arithmetic the kernels ask of it."""

from __future__ import annotations

import ctypes
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir

from sdv_mpi.kernels import cache
from sdv_mpi.kernels.calling import entry
from sdv_mpi.kernels.compiler import subroutine
from sdv_mpi.kernels.layout import WIDTH, Constant, packed_zeros
from sdv_mpi.kernels.pointers import local_lanes
from sdv_mpi.kernels.simd import VECTOR
from sdv_mpi.solver.realization import Problem, Realization

from .steps import STEPS, marching, velocities

CHAINS = 12  # AVX2 has registers for only half of them


@subroutine
def _multiply_add(values, count, repeats):
    chains, factor = local_lanes(CHAINS), values[CHAINS]
    for chain in range(count):
        chains[chain] = values[chain]
    for _ in range(repeats):
        for chain in range(count):
            chains[chain] = chains[chain] * factor + 1.0
    for chain in range(count):
        values[chain] = chains[chain]


@subroutine
def _update_in_place(values, count):
    for index in range(count):
        values[index] += 1.0


def _best(work: Callable[[], None]) -> float:
    times = []
    for _ in range(6):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peaks() -> tuple[float, float]:
    """Flops per nanosecond, and bytes read plus written per nanosecond beyond the caches."""
    cache.cache_folder = lambda: None
    small, large, repeats = packed_zeros(CHAINS + 1), packed_zeros(2**23), 10**7
    multiply_add, update_in_place = (
        entry(__name__, name) for name in ("_multiply_add", "_update_in_place")
    )
    flops = max(
        2 * WIDTH * count * repeats / _best(partial(multiply_add, small, Constant(count), repeats))
        for count in (CHAINS // 2, CHAINS)
    )
    traffic = 2 * large.nbytes / _best(lambda: update_in_place(large, len(large)))
    return flops / 1e9, traffic / 1e9


def count_flops() -> dict[str, float]:
    """Vector flops per cell, velocity and step. Spoils this process's kernels for timing.

    Every vector add, subtract, multiply and divide is compiled with a counter beside it.
    """
    counter = ctypes.c_int64()
    cache.cache_folder = lambda: None

    def counting(emit: Any) -> Any:
        def method(builder: Any, left: Any, right: Any, **options: Any) -> Any:
            if left.type == VECTOR:
                word = ir.IntType(64)
                place = builder.inttoptr(word(ctypes.addressof(counter)), word.as_pointer())
                builder.store(builder.add(builder.load(place), word(WIDTH)), place)
            return emit(builder, left, right, **options)

        return method

    for name in ("fadd", "fsub", "fmul", "fdiv"):
        setattr(ir.IRBuilder, name, counting(getattr(ir.IRBuilder, name)))
    flops = {}
    for label, overrides in STEPS.items():
        case = marching(overrides)
        realization = Realization(Problem(case), 0)
        for _ in range(20):  # past the start, when MicroC has nothing to remember
            counter.value = 0
            realization.advance(0)
        flops[label] = counter.value / (math.prod(case.mesh.cells) * velocities(realization))
    return flops
