"""What the sections of the validation page share: running cases, and reporting checks."""

from __future__ import annotations

import hashlib
import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import sdv_mpi
from sdv_mpi.case.writer import to_toml
from sdv_mpi.model import Case

ROOT = Path(__file__).resolve().parents[2]
REFERENCE = Path(__file__).resolve().parent / "reference"
Run = Callable[[Case], sdv_mpi.Result]


def job(name: str, overrides: dict[str, Any] | None = None) -> Case:
    """Without the estimate of the mesh's error, which a check against a reference does not need."""
    overrides = {"mesh.error_estimate": False} | (overrides or {})
    return sdv_mpi.load_case(ROOT / "jobs" / f"{name}.toml", overrides)


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def settings(case: Case) -> str:
    cells, points = (" x ".join(map(str, n)) for n in (case.mesh.cells, case.velocity.points))
    return f"{cells} cells, {points} velocities, M = {case.realizations}"


def sweeps(result: sdv_mpi.Result) -> int:
    """Those of the slowest realization."""
    return int(result.tally.records["steps"].max())


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


@dataclass
class Study:
    """Runs cases, through `cache` if there is one, and keeps count of the checks."""

    reference: Path
    pictures: Path
    cache: Path | None = None
    missed: int = field(default=0, init=False)

    def run(self, case: Case) -> sdv_mpi.Result:
        return self.measured(case, _run_here)[0]

    def measured(
        self, case: Case, method: Callable[[Case], tuple[sdv_mpi.Result, dict[str, float]]]
    ) -> tuple[sdv_mpi.Result, dict[str, float]]:
        """The result that `method` gives, with what it measured on the way."""
        if self.cache is None:
            return method(case)
        key = hashlib.sha256(to_toml(case).encode()).hexdigest()[:12]
        path = self.cache / f"{case.name}-{key}.json"
        if not path.exists():
            result, measures = method(case)
            result.to_netcdf(path.with_suffix(".nc"))
            path.write_text(json.dumps(measures))
        return sdv_mpi.read(path.with_suffix(".nc")), json.loads(path.read_text())

    def check(
        self, value: float, limit: float, percent: bool = False, digits: int = 2
    ) -> list[str]:
        """The cells `value`, `limit` and whether the limit is met."""
        met = abs(value) <= limit
        self.missed += not met
        shown = (
            [f"{100 * value:+.2f}%", f"{100 * limit:g}%"]
            if percent
            else [f"{value:.{digits}g}", f"{limit:g}"]
        )
        return [*shown, "yes" if met else "**no**"]

    def columns(self, name: str, kind: str | None = None) -> dict[str, np.ndarray]:
        """A reference file's columns; with `kind`, of the rows that start with that word."""
        lines = (self.reference / f"{name}.csv").read_text(encoding="utf-8").splitlines()
        header, *rows = (line.split(",") for line in lines if line and not line.startswith("#"))
        if kind:
            header, rows = header[1:], [row[1:] for row in rows if row[0] == kind]
        return dict(zip(header, np.array(rows, dtype=float).T, strict=True))

    def picture(self, figure: Figure, name: str, caption: str) -> str:
        """Save a figure; returns the Markdown that shows it."""
        figure.savefig(self.pictures / f"validation-{name}.png", dpi=110)
        return f"![{caption}]({self.pictures.name}/validation-{name}.png)"


def panels(rows: int, columns: int, height: float = 3.3) -> tuple[Figure, Any]:
    figure = Figure(figsize=(9, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns)


def _run_here(case: Case) -> tuple[sdv_mpi.Result, dict[str, float]]:
    began = time.process_time()
    result = sdv_mpi.run(case)
    if not result.converged:
        raise sdv_mpi.ComputationError(f"{case.name} did not converge")
    return result, {"seconds": time.process_time() - began}
