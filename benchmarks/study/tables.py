"""The study's numbers, as Markdown."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import sdv_mpi
from sdv_mpi.analysis.compare import Norms, compare

from .runs import Run, Study

FIELDS = ("density", "velocity_x", "temperature")


@functools.cache
def norms(run: Run) -> dict[str, Norms]:
    return compare(sdv_mpi.read(run.path))


def error(runs: Sequence[Run], field: str = "density") -> float:
    """The RMS error against the exact solution, over the cells and the runs' seeds."""
    return math.sqrt(sum(norms(run)[field].rms ** 2 for run in runs) / len(runs))


def decimal(value: float) -> str:
    """Two significant digits, without an exponent."""
    return f"{value:.{max(1 - math.floor(math.log10(value)), 0)}f}"


def grid(run: Run) -> str:
    points = sdv_mpi.read(run.path).case.velocity.points
    return f"{points[0]}" + "²" * (len(points) == 2)


def matching_size(study: Study, fields: Sequence[str]) -> int | None:
    """The smallest M from which on lattices are as good as the paper's sampler at the paper's M."""
    paper = study.ensembles["stratified"][study.flow.paper_size]
    match = None
    for size, runs in sorted(study.ensembles["lattice"].items(), reverse=True):
        if any(error(runs, field) > error(paper, field) for field in fields):
            break
        match = size
    return match


def all_tables(studies: Sequence[Study]) -> str:
    accuracy = ["| case | velocities | density | velocity_x | temperature | CPU s |"]
    matching = ["| case | the paper's M | lattice M, for density | for all three fields |"]
    memory = ["| case | ensemble | with compiling | the paper's | fine grid | the paper's |"]
    for study in studies:
        name, paper_size = study.flow.name, study.flow.paper_size
        rows = [(f"fixed {grid(study.coarse)}", [study.coarse], study.coarse.seconds)]
        for sampling, size in (("stratified", paper_size), ("lattice", None)):
            stages = study.ensembles[sampling]
            size = size or max(stages)
            seconds = sum(runs[0].seconds for reached, runs in stages.items() if reached <= size)
            rows.append((f"{sampling} {grid(study.cold)}, M = {size}", stages[size], seconds))
        rows.append((f"fixed {grid(study.fine)}", [study.fine], study.fine.seconds))
        for label, runs, seconds in rows:
            errors = (decimal(error(runs, field)) for field in FIELDS)
            accuracy.append(_row(f"`{name}`", label, *errors, f"{seconds:.0f}"))

        sizes = (matching_size(study, fields) or "not reached" for fields in (FIELDS[:1], FIELDS))
        matching.append(_row(f"`{name}`", paper_size, *sizes))

        ensemble = max(runs[0].megabytes for runs in study.ensembles["stratified"].values())
        paper_ensemble, paper_fine = study.flow.paper_megabytes
        peaks = (ensemble, study.cold.megabytes, paper_ensemble, study.fine.megabytes, paper_fine)
        memory.append(_row(f"`{name}`", *(f"{peak:,.0f}" for peak in peaks)))
    tables = {"RMS error": accuracy, "Matching M": matching, "Peak memory, MB": memory}
    return "\n\n".join(
        "\n".join([title, "", head, "|---" * (head.count("|") - 1) + "|", *rows])
        for title, (head, *rows) in tables.items()
    )


def _row(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"
