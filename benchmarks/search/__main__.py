"""Run random cases, and list those that fail a check. Exits with 1 if any does.

python -m benchmarks.search [--seed S] [--count N | --only NUMBER...] [--show]
"""

from __future__ import annotations

import argparse
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from sdv_mpi.case.loader import parse_case

from .cases import random_case
from .checks import faults


def examine(seed: int, number: int) -> tuple[bool, int | None]:
    """Whether a case fails, and its sweeps if it is steady."""
    case, began = parse_case(random_case(seed, number)), time.process_time()
    found, steps = faults(case)
    effort = f"{steps:5} steps {time.process_time() - began:5.1f} s"
    print(f"{number:4} {case.title:7}{effort}  {'; '.join(found) or 'ok'}", flush=True)
    return bool(found), steps if case.time.steady else None


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.search")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--only", type=int, nargs="+", metavar="NUMBER")
    parser.add_argument("--show", action="store_true", help="print the case files instead")
    parser.add_argument("--processes", type=int, help="default: one for each core")
    options = parser.parse_args()
    numbers = options.only or range(options.count)
    if options.show:
        print(*(random_case(options.seed, number) for number in numbers), sep="\n")
        return 0
    with ProcessPoolExecutor(options.processes) as pool:
        failures, sweeps = zip(*pool.map(partial(examine, options.seed), numbers), strict=True)
    steady = [count for count in sweeps if count] or [0]
    print(
        f"{sum(failures)} of {len(numbers)} cases fail. Steady ones take a median of "
        f"{statistics.median(steady):.0f} sweeps, and at most {max(steady)}."
    )
    return int(any(failures))


if __name__ == "__main__":
    sys.exit(main())
