"""The structure of a Mach 8 shock against a deterministic solver."""

from __future__ import annotations

import numpy as np

from sdv_mpi import Result

from .study import Study, job, panels, settings, table

COLUMNS = {"density": "rho", "velocity_x": "u", "temperature": "T"}


def across(result: Result, name: str, values: np.ndarray) -> np.ndarray:
    """Values of a field, scaled to run from 0 upstream to 1 downstream."""
    ends = (boundary.state for boundary in result.case.boundaries)
    first, last = (np.ravel(getattr(state, COLUMNS[name]))[0] for state in ends)
    return (values - first) / (last - first)


def profiles(result: Result) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The distance from where the density is halfway, and the scaled fields at the end time."""
    scaled = {name: across(result, name, result[name][-1]) for name in COLUMNS}
    x, density = result.coordinates["x"], scaled["density"]
    steep = (density > 0.1) & (density < 0.9)
    return x - np.interp(0.5, density[steep], x[steep]), scaled


def section(study: Study) -> str:
    result = study.run(job("normal_shock"))
    x, ours = profiles(result)
    solver = study.columns("ugks1d_shock_Ma8_fine")
    figure, axes = panels(1, 1, height=3.6)
    rows = []
    for name, column in COLUMNS.items():
        theirs = across(result, name, solver[column])
        difference = ours[name] - np.interp(x, solver["x"], theirs)
        largest = difference[np.abs(difference).argmax()]
        rows.append([name.removesuffix("_x"), *study.check(largest, 0.01, percent=True)])
        axes.plot(x, ours[name], label=name.removesuffix("_x"))
        label = "UGKS1D" if name == "temperature" else None
        axes.plot(solver["x"][::3], theirs[::3], "ko", mfc="none", ms=4, mew=0.6, label=label)
    axes.set(xlim=(-20, 8), xlabel="x, in upstream mean free paths", ylabel="share of the jump")
    axes.legend(frameon=False)
    return f"""\
`jobs/normal_shock.toml` ({settings(result.case)}) against UGKS1D (R. Wang;
github.com/zhulianhua/UGKS), which solves the same Shakhov equation with 161 velocities. Both
profiles have x = 0 where the density is halfway. Differences are shares of each field's jump.

{table(["field", "largest difference", "limit", "met"], rows)}

{study.picture(figure, "shock", "The Mach 8 shock beside UGKS1D")}
"""
