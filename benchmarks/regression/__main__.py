"""Compare the working tree with a git revision. Exits with 1 if a result or a step's cost is off.

python -m benchmarks.regression REVISION [--only results steps] [--match TEXT...]
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path

from ..validation.study import table
from . import results, timing
from .versions import Refused, both, unpack


def report(
    header: list[str], labels: Iterable[str], compare: Callable[[str], tuple[list[str], bool]]
) -> int:
    """Print a table row by row; returns how many rows miss their limit."""
    print(table(header, []), flush=True)
    missed = 0
    for label in labels:
        try:
            cells, met = compare(label)
        except Refused as error:
            cells, met = [str(error), *[""] * (len(header) - 3)], False
        missed += not met
        print(f"| {' | '.join([label, *cells, 'yes' if met else '**no**'])} |", flush=True)
    print()
    return missed


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.regression", description=__doc__)
    add = parser.add_argument
    add("revision", help="the commit, branch or tag to compare with")
    add("--only", nargs="+", choices=["results", "steps"], default=["results", "steps"])
    add("--match", nargs="+", metavar="TEXT", default=[""], help="only rows with this in the name")
    add("--seconds", type=float, default=10.0, help="of turns, for each kind of step")
    options = parser.parse_args()

    def chosen(part: str, labels: Iterable[str]) -> list[str]:
        matching = [label for label in labels if any(text in label for text in options.match)]
        return matching if part in options.only else []

    cases, kinds = chosen("results", results.CASES), chosen("steps", timing.KINDS)
    if not (cases or kinds):
        parser.error("--match fits no case and no step")
    if not options.seconds > 0:
        parser.error("--seconds must be positive")

    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        tree = Path(folder).resolve()
        unpack(options.revision, tree)
        if cases:
            with both(options.revision, tree) as (old, new):
                missed += report(results.HEADER, cases, partial(results.compare, old, new))
        if kinds:
            # A process that has compiled sweeps some 3% faster, so neither timed one may have.
            with both(options.revision, tree) as versions:
                for version, label in product(versions, kinds):
                    with suppress(Refused):  # reported in its row
                        version.ask("start", "cavity", timing.KINDS[label])
                        version.ask("turn", 0.0)
            with both(options.revision, tree) as (old, new):
                compare = partial(timing.compare, old, new, seconds=options.seconds)
                missed += report(timing.HEADER, kinds, compare)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
