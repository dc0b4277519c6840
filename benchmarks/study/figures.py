"""The study's pictures."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from PIL import Image

import sdv_mpi
from sdv_mpi.analysis import panels
from sdv_mpi.analysis.exact import exact_solution
from sdv_mpi.analysis.plot import STYLE
from sdv_mpi.analysis.sections import Section

from .runs import Run, Study
from .tables import decimal, error, grid

COLOURS = {"lattice": panels.COLOURS[0], "stratified": panels.COLOURS[1], "fixed": "0.55"}
MAPPED = {"riemann2d": "density", "cavity": "temperature"}
Row = tuple[Study, list[tuple[str, Run | None]]]


def draw_all(studies: Sequence[Study], folder: Path) -> None:
    lines = [study for study in studies if study.flow.name not in MAPPED]
    planes = [study for study in reversed(studies) if study.flow.name in MAPPED]
    folder.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context(STYLE):
        _save(_convergence(studies), folder / "convergence.png")
        if lines:
            _save(_profiles(lines), folder / "ray-effects-1d.png")
        if planes:
            _save(_maps([_overview(study) for study in planes]), folder / "ray-effects.png")
            _save(_maps(_growth(planes[0])), folder / "ray-effects-growth.png")


def _save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=130)
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)


def _section(run: Run) -> Section:
    return Section.of_result(sdv_mpi.read(run.path))


def _exact(study: Study) -> Section:
    case = sdv_mpi.read(study.coarse.path).case
    return Section.of_fields(case, exact_solution(case))


def _ensemble(study: Study, sampling: str, size: int) -> tuple[str, Run]:
    run = study.ensembles[sampling][size][0]
    return f"{size} {sampling} set{'s' * (size > 1)} of {grid(run)}", run


def _fixed(run: Run) -> tuple[str, Run]:
    return f"one fixed grid of {grid(run)}", run


def _overview(study: Study) -> Row:
    stratified = _ensemble(study, "stratified", study.flow.paper_size)
    lattice = _ensemble(study, "lattice", max(study.ensembles["lattice"]))
    return study, [_fixed(study.coarse), stratified, lattice, ("exact", None)]


def _growth(study: Study) -> list[Row]:
    def stages(sampling: str, *shown: int) -> list[tuple[str, Run]]:
        sizes = [size for size in study.ensembles[sampling] if size in shown]
        return [_ensemble(study, sampling, size) for size in sizes]

    return [
        (study, [*stages("stratified", 1, 16, study.flow.paper_size), _fixed(study.fine)]),
        (study, [*stages("lattice", 1, 4, 16), ("exact", None)]),
    ]


def _maps(rows: list[Row]) -> Figure:
    figure = Figure((11, 3.0 * len(rows)), layout="constrained")
    for row, (study, runs) in zip(figure.subplots(len(rows), 4, squeeze=False), rows, strict=True):
        field, exact = MAPPED[study.flow.name], _exact(study)
        levels = panels.contour_levels([exact], field, 28)
        for panel, (label, run) in zip(row, runs, strict=False):
            colours = panels.draw_map(panel, field, _section(run) if run else exact, levels)
            panel.set(xticks=[], yticks=[], ylabel="")
            panel.set_xlabel(f"RMS error {decimal(error([run], field))}" if run else "")
            panel.set_title(label, fontsize=11)
        row[0].set_ylabel(f"{study.flow.name}: {field}", fontsize=11)
        figure.colorbar(colours, ax=row, pad=0.012, aspect=25, shrink=0.92)
    return figure


def _profiles(studies: Sequence[Study]) -> Figure:
    figure = Figure((11, 2.6 * len(studies)), layout="constrained")
    rows = figure.subplots(len(studies), 4, squeeze=False, sharey="row")
    for row, study in zip(rows, studies, strict=True):
        runs = [*_overview(study)[1][:3], _fixed(study.fine)]
        for panel, (label, run) in zip(row, runs, strict=True):
            panels.draw_profile(panel, "density", _section(run), _exact(study))
            panel.set(title=label, ylabel="")
        row[0].set_ylabel(f"{study.flow.name}: density")
    return figure


def _convergence(studies: Sequence[Study]) -> Figure:
    figure = Figure((2.75 * max(len(studies), 2), 3.2), layout="constrained")
    row = figure.subplots(1, len(studies), squeeze=False)[0]
    for panel, study in zip(row, studies, strict=True):
        for sampling, stages in study.ensembles.items():
            errors = [error(runs) for runs in stages.values()]
            style = {"color": COLOURS[sampling], "markersize": 3.5, "label": sampling}
            panel.loglog(list(stages), errors, "o-", **style)
        paper = error(study.ensembles["stratified"][study.flow.paper_size])
        panel.axhline(paper, color=COLOURS["stratified"], linewidth=0.6, label="at the paper's M")
        for name, run, dashes in (("coarse", study.coarse, "--"), ("fine", study.fine, ":")):
            style = {"color": COLOURS["fixed"], "linestyle": dashes, "label": f"{name} fixed grid"}
            panel.axhline(error([run]), **style)
        ticks = 4 ** np.arange(4 if study.flow.paper_size > 64 else 3)
        panel.set_xticks(ticks, ticks)
        panel.set_xticks([], minor=True)
        panel.yaxis.set_minor_formatter(NullFormatter())
        panel.set(title=study.flow.name, xlabel="realizations M")
    row[0].set_ylabel("RMS error of density")
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure
