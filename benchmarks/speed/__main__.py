"""Print the tables of docs/performance.md, on one core. Use a quiet machine."""

from __future__ import annotations

import argparse
import math
import shlex
import statistics
import tempfile
from dataclasses import replace
from pathlib import Path

import sdv_mpi

from .. import processes
from ..usage import measure
from ..validation.cavities import centre_lines, sparta_cavity, ugks_cavity
from ..validation.study import REFERENCE, Study, rms, table
from . import machine, steps

PEER_WORK = 60 * 60 * 33 * 33
ROUNDS = 7
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}


def peer_step_cost(options: argparse.Namespace) -> float:
    if not options.peer_steps:
        return math.nan
    seconds = measure(shlex.split(options.peer_steps)).cpu
    return seconds * 1e9 / (PEER_WORK * options.peer_step_count)


def step_table(options: argparse.Namespace, folder: Path) -> str:
    cases = {label: steps.marching(overrides) for label, overrides in steps.STEPS.items()}
    # A core's speed drifts on a shared host, so the peer and each case take turns.
    peers, rounds, narrow = [], [], []
    for _ in range(ROUNDS):
        peers.append(peer_step_cost(options))
        rounds.append(processes.apart(steps.step_costs, cases))
        narrow.append(processes.apart(steps.step_costs, cases, **AVX2))
    peer = statistics.median(peers)
    top_flops, top_traffic = processes.apart(machine.peaks)
    flops = processes.apart(machine.count_flops)
    rows = []
    for label, case in cases.items():
        cost, nodes = statistics.median_low(costs[label] for costs in rounds)
        flat = case.mesh.dimensions == 2
        gains = sorted(theirs / ours[label][0] for theirs, ours in zip(peers, rounds, strict=True))
        gain = f"{statistics.median(gains):.1f} ({gains[0]:.1f} to {gains[-1]:.1f})"
        traffic = 2 * 8 * (2 if flat else 1)  # g and h, or g alone, read and written once
        rows.append(
            [
                label,
                str(nodes),
                f"{cost:.2f}",
                gain if flat and options.peer_steps else "",
                f"{statistics.median(costs[label][0] for costs in narrow):.2f}",
                f"{flops[label]:.0f}",
                f"{flops[label] / cost / top_flops:.0%}",
                f"{traffic / cost / top_traffic:.0%}",
            ]
        )
    header = [
        "step",
        "velocities",
        "ns",
        "times the peer",
        "ns, AVX2",
        "flops",
        "of peak",
        "of bandwidth",
    ]
    return (
        f"Peer: {peer:.1f} ns ({min(peers):.0f} to {max(peers):.0f}). "
        f"Peak: {top_flops:.0f} Gflop/s. Bandwidth: {top_traffic:.0f} GB/s.\n\n"
        + table(header, rows)
    )


def run_table(options: argparse.Namespace, folder: Path) -> str:
    rows = []
    for label, case in (
        ("Kn 0.075 cavity", ugks_cavity(realizations=8)),
        ("Kn 1 argon cavity", sparta_cavity(realizations=8)),
        ("`sod`", sdv_mpi.load_case("sod")),
    ):
        kernels = str(folder / label)  # empty at first
        first, _ = processes.run(case, folder, NUMBA_CACHE_DIR=kernels)
        usage, output = processes.run(case, folder, repeats=5, NUMBA_CACHE_DIR=kernels)
        result, remarks = sdv_mpi.read(output), []
        if case.time.steady:
            lid = case.boundaries[3].state.u[0]
            noise = max(rms(result[f"velocity_{axis}_stderr"]) for axis in "xy") / lid
            remarks.append(f"standard error {noise:.1g}")
        if label == "Kn 0.075 cavity":
            read = Study(options.reference, folder).columns
            stem = "ugks2d_cavity_kn0.075_n33_converged"
            theirs = read(f"{stem}_vertical")["u"], read(f"{stem}_horizontal")["v"]
            gap = max(rms(a - b / lid) for a, b in zip(centre_lines(result), theirs, strict=True))
            remarks.append(f"{gap:.4f} from the peer")
        if label == "Kn 0.075 cavity" and options.peer_converged:
            peer = measure(shlex.split(options.peer_converged)).cpu
            remarks.append(f"the peer takes {peer:.0f} s, {peer / usage.cpu:.0f} times as long")
        times = [f"{usage.cpu:.2f}", f"{usage.wall:.2f}", f"{first.cpu - usage.cpu:.0f}"]
        rows.append([f"{label}, M = {case.realizations}", *times, "; ".join(remarks)])
    return table(["run", "CPU s", "wall s", "compiling, s", "accuracy and comparison"], rows)


def growth_table(options: argparse.Namespace, folder: Path) -> str:
    measured = []
    for label, cells, points in (
        ("usual", 60, 32),
        ("10 x cells", 190, 32),
        ("10 x velocities", 60, 101),
    ):
        case = steps.marching(steps.LATTICE | {"mesh.cells": cells, "velocity.points": points})
        brief = replace(case, realizations=1, time=replace(case.time, outputs=(1e-3,)))
        usage, _ = processes.run(brief, folder, repeats=3, NUMBA_CACHE_DIR=str(folder / "warm"))
        cost, nodes = processes.apart(steps.step_cost, case)
        measured.append((label, f"{cells}^2 x {nodes}", cost, cells**2 * nodes, usage.megabytes))
    *_, usual_size, usual_peak = measured[0]
    rows = []
    for label, shape, cost, size, peak in measured:
        added = (
            f"{(peak - usual_peak) * 1e6 / (size - usual_size):.1f}" if size > usual_size else ""
        )
        rows.append([label, shape, f"{cost:.2f}", f"{peak:.0f}", added])
    return table(["size", "cells x velocities", "ns", "peak MB", "bytes for each one added"], rows)


def dropping_table(options: argparse.Namespace, folder: Path) -> str:
    return table(["case", "velocities kept", "times faster"], processes.apart(steps.dropping_rows))


def steady_table(options: argparse.Namespace, folder: Path) -> str:
    header = ["Kn", "steady solver", "marching", "times faster", "largest difference"]
    return table(header, processes.apart(steps.steady_rows))


TABLES = {
    "steps": step_table,
    "runs": run_table,
    "steady": steady_table,
    "dropping": dropping_table,
    "growth": growth_table,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=TABLES, default=list(TABLES))
    add("--peer-steps", metavar="COMMAND", help="steps a 60 x 60 cavity with 33 x 33 velocities")
    add("--peer-step-count", metavar="N", type=int, default=200, help="the steps that it takes")
    add("--peer-converged", metavar="COMMAND", help="converges the 33 x 33 cavity at Kn 0.075")
    add("--reference", metavar="FOLDER", type=Path, default=REFERENCE, help="other profiles")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in options.only:
            print(f"## {name}\n\n{TABLES[name](options, Path(folder))}\n", flush=True)


if __name__ == "__main__":
    main()
