"""Reproduce the paper's study: python -m benchmarks.study, from the top of the repository.

It prints the tables of docs/ray-effects.md and draws its pictures. Finished runs are kept in the
folder and not repeated, so it can be stopped and started again; empty the folder to start afresh.
"""

import argparse
import shlex
from pathlib import Path

from .figures import draw_all
from .runs import FLOWS, Runner
from .tables import all_tables


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.study", description=__doc__)
    parser.add_argument("flows", nargs="*", metavar="CASE", help=f"of {', '.join(FLOWS)}")
    parser.add_argument("--folder", type=Path, default=Path("build/study"), help="for the runs")
    parser.add_argument("--images", type=Path, help="for the pictures; default: the folder")
    parser.add_argument("--launcher", default="", help="for ensembles, such as 'mpirun -n 8'")
    options = parser.parse_args()
    if unknown := set(options.flows) - set(FLOWS):
        parser.error(f"the study has no case {min(unknown)}")
    runner = Runner(options.folder, shlex.split(options.launcher))
    studies = [runner.study(FLOWS[name]) for name in options.flows or FLOWS]

    print(all_tables(studies))
    draw_all(studies, options.images or options.folder)


if __name__ == "__main__":
    main()
