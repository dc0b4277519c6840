"""A 1D or 2D flow, laid along each axis of a 3D mesh, against the lower-dimensional run."""

from __future__ import annotations

from typing import Any

import numpy as np

from sdv_mpi import Result
from sdv_mpi.case.loader import parse_case
from sdv_mpi.model import Case

from .study import Run, Study, rms, table

# Where a flow's own axes lie in the 3D mesh.
PLACINGS = {"tube": ("x", "y", "z"), "cavity": ("xy", "yz", "zx")}
CELLS = {"tube": 100, "cavity": 12}
# Wide and fine enough that a Maxwellian's sums along an axis are exact to round-off.
EXACT_GRID = {"sampling": "fixed", "range": [-8.6, 8.6], "points": 26}
SMALL_GRID = {"sampling": "fixed", "range": [-5.6, 5.6], "points": 14}
VISCOSITY = 0.783  # Kn = 1
LATTICE = {"range": [-5.6, 5.6], "points": 16}


def flow(name: str, placing: str, axes: str, mu: float, velocity: dict, **ensemble: int) -> Case:
    """An isothermal shock tube or a cavity, on a mesh with `axes`, varying along `placing`."""
    along, gas = placing[0], {"rho": 1.0, "T": 1.0}
    boundary: dict[str, Any] = {"default": {"type": "periodic"}}
    for side in (f"{axis}{end}" for axis in placing for end in ("min", "max")):
        boundary[side] = {"type": "wall", "T": 1.0} if name == "cavity" else {"type": "open"}
    if name == "cavity":
        boundary[f"{placing[1]}max"]["u"] = [0.3 * (axis == along) for axis in axes]
    cells = [CELLS[name] if axis in placing else 1 for axis in axes]
    initial = [gas] if name == "cavity" else [gas, gas | {"rho": 0.25, along: [0.5, 1]}]
    if velocity.get("sampling") == "fixed":
        # Overwritten everywhere, but hot enough that no velocity is dropped as negligible.
        initial.insert(0, gas | {"T": (velocity["range"][1] / 3.4) ** 2})
    return parse_case(
        "",
        {
            "gas": {"R": 1.0, "K": 0 if name == "cavity" else 2, "mu_ref": mu, "T_ref": 1.0},
            "mesh": {axis: [0.0, 1.0] for axis in axes} | {"cells": cells},
            "velocity": velocity,
            "initial": initial,
            "boundary": boundary,
            "time": {"end": 0.1, "dt": 1e-3} if name == "tube" else {"end": 0.4, "dt": 4e-3},
            "ensemble": ensemble,
        },
        name=name,
    )


def aligned(result: Result, placing: str, suffix: str = "") -> np.ndarray:
    """Density, temperature and the flow's own velocities, each flattened in the flow's order."""
    names = ["density", "temperature", *(f"velocity_{axis}" for axis in placing)]
    order = [-1 - "xyz".index(axis) for axis in placing]
    fields = (np.moveaxis(result[name + suffix], order, range(len(order))) for name in names)
    return np.array([field.ravel() for field in fields])


def in_3d(run: Run, name: str, mu: float, velocity: dict) -> list[np.ndarray]:
    return [aligned(run(flow(name, p, "xyz", mu, velocity)), p) for p in PLACINGS[name]]


def dimension_difference(run: Run, name: str, mu: float, velocity: dict) -> float:
    """The largest difference between any placing in 3D and the lower-dimensional run."""
    own = PLACINGS[name][0]
    below = aligned(run(flow(name, own, own, mu, velocity)), own)
    return max(float(np.abs(fields - below).max()) for fields in in_3d(run, name, mu, velocity))


def rotation_difference(run: Run, name: str) -> float:
    first, *others = in_3d(run, name, VISCOSITY, SMALL_GRID)
    return max(float(np.abs(fields - first).max()) for fields in others)


def difference_in_error_bars(run: Run, name: str, placing: str) -> float:
    """The RMS difference over the RMS of its standard error, for the worst field.

    One error bar has only three degrees of freedom, so four pairs of seeds are pooled.
    """
    own = PLACINGS[name][0]
    differences, errors = [], []
    for seed in range(0, 8, 2):
        low = run(flow(name, own, own, VISCOSITY, LATTICE, realizations=8, seed=seed))
        full = run(flow(name, placing, "xyz", VISCOSITY, LATTICE, realizations=8, seed=seed + 1))
        differences.append(aligned(full, placing) - aligned(low, own))
        errors.append(np.hypot(aligned(full, placing, "_stderr"), aligned(low, own, "_stderr")))
    by_field = zip(np.hstack(differences), np.hstack(errors), strict=True)
    return max(rms(found) / rms(error) for found, error in by_field)


def section(study: Study) -> str:
    rows = []
    for name, placings in PLACINGS.items():
        check = study.check(dimension_difference(study.run, name, np.inf, EXACT_GRID), 1e-12)
        rows.append([name, "fixed grid, Kn = inf: each placing against fewer dimensions", *check])
        check = study.check(rotation_difference(study.run, name), 1e-12)
        rows.append([name, "fixed grid, Kn = 1: the placings against each other", *check])
        for placing in placings:
            check = study.check(difference_in_error_bars(study.run, name, placing), 2)
            rows.append([name, f"lattices, Kn = 1, along {placing}: in standard errors", *check])
    tube, cavity = (dimension_difference(study.run, n, VISCOSITY, SMALL_GRID) for n in PLACINGS)
    return f"""\
A 1D shock tube ({CELLS["tube"]} cells, K = 2) and a 2D cavity starting from rest
({CELLS["cavity"]} cells a side, K = 0) are laid along each axis of a 3D mesh whose other axes
have one periodic cell. Density, temperature and velocity are compared, in units in which rho, R and
T are 1. On a fixed grid the figure is the largest difference. For lattices (M = 8, four pairs of
seeds) it is the RMS difference from the lower-dimensional run over the RMS of its standard error,
for the worst field; about 1 is expected.

{table(["flow", "comparison", "difference", "limit", "met"], rows)}

Without collisions and with one temperature, the 3D distribution is the lower-dimensional one times
a Maxwellian, so the two agree to round-off. With collisions it is not, and the slope limiter, which
is not linear, acts on different functions in the two runs. On a fixed grid they then differ by
at most {tube:.1g} (tube) and {cavity:.1g} (cavity). That is part of the mesh's error, which
standard errors do not cover; by M = 32 the cavity's are small enough to show it.
"""
