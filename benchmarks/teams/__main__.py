"""Measure teams on jobs/cavity3d.toml: python -m benchmarks.teams

It prints the figures of docs/teams.md, in about 15 minutes. It needs mpirun and 16 GB, and for
`speed` and `model` two idle cores.
"""

from __future__ import annotations

import argparse
import json
import shlex
import statistics
import subprocess
import sys
import tempfile
from functools import partial

from sdv_mpi.ensemble.placement import NodeKind, Placement
from sdv_mpi.ensemble.sizing import Sizing, Teams
from sdv_mpi.solver.plan import Plan

from . import costs, model
from .costs import cavity

ROUNDS = 3


def on_ranks(launcher: list[str], ranks: int, *words: object):
    command = [*launcher, "-n", ranks, sys.executable, "-m", "benchmarks.teams.ranks", *words]
    return json.loads(subprocess.check_output(list(map(str, command))).splitlines()[-1])


def speed(launch, sweeps: int) -> None:
    gains = []
    for _ in range(ROUNDS):
        (one, steps), (two, shared_steps) = launch(2, "speed", sweeps)
        print(f"32^3: one rank {one:.1f} s for {steps} sweeps, two {two:.1f} s for {shared_steps}")
        gains.append(one / two)
    print(f"median speed-up {statistics.median(gains):.2f} (target 1.7)")


def arrays(launch) -> None:
    alone, *members = launch(8, "arrays")
    print(f"32^3: arrays peak at {alone / 1e6:.0f} MB on one rank; on each of 8, of that")
    print(" ".join(f"{member / alone:.1%}" for member in members), "(target 20%)")


def resident(launch) -> None:
    with tempfile.TemporaryDirectory(dir=".") as folder:
        peaks = launch(8, "resident", folder)
    sizing = Sizing.placed(Plan.of(cavity(64, 4)), Placement(8, 8, NodeKind(8, 1e12)))
    for name, sizes in (("resident", peaks), ("estimated", sizing.needs(Teams(8, 1), 4))):
        print(f"64^3 on 8 ranks, {name} GB:", *(f"{size / 1e9:.2f}" for size in sizes))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mpirun", default="mpirun", type=shlex.split)
    parser.add_argument("--only", choices=("speed", "arrays", "resident", "cells", "model"))
    parser.add_argument("--sweeps", type=int, default=1000, help="the most, for `speed`")
    arguments = parser.parse_args()
    launch = partial(on_ranks, arguments.mpirun)
    sections = {
        "speed": lambda: speed(launch, arguments.sweeps),
        "arrays": lambda: arrays(launch),
        "resident": lambda: resident(launch),
        "cells": costs.print_bytes_per_cell,
        "model": lambda: model.report(costs.measured(*launch(2, "messages"))),
    }
    for name, section in sections.items():
        if arguments.only in (None, name):
            section()


if __name__ == "__main__":
    main()
