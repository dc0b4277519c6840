"""Print the first tables of docs/performance.md. Use a quiet machine.

python -m benchmarks.answers [--sparta EXECUTABLE [--bias]] [--earlier CHECKOUT] [--match TEXT]
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path

from ..validation.study import table
from . import bias, dsmc, earlier


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.answers", description=__doc__)
    add = parser.add_argument
    add("--sparta", metavar="EXECUTABLE", type=Path, help="a serial build, to time beside ours")
    add("--bias", action="store_true", help="instead, how SPARTA's loads depend on its settings")
    add("--earlier", metavar="CHECKOUT", type=Path, help="another revision's source tree")
    add("--match", metavar="TEXT", default="", help="only the flows with this in their name")
    add("--rounds", type=int, default=3)
    options = parser.parse_args()
    if not (options.sparta or options.earlier):
        parser.error("give --sparta or --earlier")
    for path in filter(None, (options.sparta, options.earlier and options.earlier / "sdv_mpi")):
        if not path.exists():
            parser.error(f"{path} does not exist")

    def show(header: list[str], labels: Iterable[str], rows: Callable[[str], list]) -> None:
        chosen = (label for label in labels if options.match in label)
        print(table(header, [row for label in chosen for row in rows(label)]), "\n", flush=True)

    if options.sparta and options.bias:
        show(bias.HEADER, bias.LADDERS, lambda flow: bias.rows(flow, options.sparta))
    elif options.sparta:
        show(
            dsmc.HEADER,
            dsmc.CONTESTS,
            lambda flow: [dsmc.row(flow, options.sparta, options.rounds)],
        )
    if options.earlier:
        show(
            earlier.HEADER,
            earlier.RUNS,
            lambda run: [earlier.row(run, options.earlier, options.rounds)],
        )


if __name__ == "__main__":
    main()
