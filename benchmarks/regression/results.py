"""The built-in cases and the jobs, run by two versions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from sdv_mpi.results.labels import EXTENSIVE, quantity

from ..validation.study import ROOT
from .versions import Version

# Each version has its own built-in cases, but both read the working tree's jobs.
CASES = {path.stem: path.stem for path in sorted((ROOT / "sdv_mpi" / "cases").glob("*.toml"))} | {
    f"jobs/{path.name}": str(path) for path in sorted((ROOT / "jobs").glob("*.toml"))
}
SMALLER = {"jobs/cavity3d.toml": {"mesh.cells": 10}, "riemann2d": {"time.end": 0.1}}
HEADER = ["case", "fields", "loads", "largest in", "limit", "met"]
IN_TIME = 1e-12

Arrays = dict[str, np.ndarray]


def units_of(fields: Arrays) -> dict[str, float]:
    """The gas's own size for each quantity. A field that is zero but for round-off has none."""
    density, pressure = fields["density"].max(), fields["pressure"].max()
    speed = np.sqrt(pressure / density)
    return {
        "velocity": speed,
        **dict.fromkeys(["stress", "pressure", "shear", "force"], pressure),
        **dict.fromkeys(["heat_flux", "heat_flow"], pressure * speed),
        **dict.fromkeys(["mass_flux", "mass_flow"], density * speed),
    }


def differences(old: Arrays, new: Arrays, units: dict[str, float]) -> Iterator[tuple[float, str]]:
    """Each array's largest difference, over its largest value or its unit if that is more."""
    for name in old:
        if name not in new or old[name].shape != new[name].shape:
            yield np.inf, name
            continue
        stem = quantity(name)[0]
        unit = units.get(stem, 0.0) * (old["area"].sum() if stem in EXTENSIVE else 1.0)
        scale = max(np.abs(old[name.removesuffix("_stderr")]).max(), unit) or 1.0
        gap = np.abs(new[name] - old[name]).max() / scale
        yield (np.inf if np.isnan(gap) else float(gap)), name


def judge(old: dict[str, Any], new: dict[str, Any]) -> tuple[list[str], bool]:
    units = units_of(old["fields"])
    fields = max(differences(old["fields"], new["fields"], units))
    loads = [
        (gap, f"{surface} {name}")
        for surface, arrays in old["boundaries"].items()
        for gap, name in differences(arrays, new["boundaries"].get(surface, {}), units)
    ]
    worst, where = max([fields, *loads])
    limit = old["tolerance"] or IN_TIME
    cells = [f"{fields[0]:.1e}", f"{max(loads)[0]:.1e}" if loads else "", where if worst else ""]
    return [*cells, f"{limit:g}"], worst <= limit


def compare(old: Version, new: Version, label: str) -> tuple[list[str], bool]:
    overrides = {"ensemble.realizations": 2} | SMALLER.get(label, {})
    return judge(*(version.ask("run", CASES[label], overrides) for version in (old, new)))
