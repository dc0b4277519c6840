"""Pressure, shear and heat flux along each body's surface."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import SubFigure
from matplotlib.ticker import MultipleLocator

from ..model import AXES, Solid
from ..results.contents import Arrays
from . import panels
from .facets import facets_of
from .traces import Trace, trace

if TYPE_CHECKING:
    from ..results.result import Result

MOST_BODIES = 6
LOADS = {
    "pressure": ("surface pressure", "Pa"),
    "shear": ("shear along the surface", "Pa"),
    "heat_flux": ("heat flux into the body", "W/m²"),
}


def drawn_bodies(result: Result) -> list[Solid]:
    """Those that the gas touches or, of very many, the largest."""
    wetted = [solid for solid in result.case.solids if solid.name in result.boundaries]
    by_size = sorted(wetted, key=lambda solid: -result.boundaries[solid.name]["area"].sum())
    return [solid for solid in wetted if solid in by_size[:MOST_BODIES]]


def draw_loads(figure: SubFigure, result: Result, bodies: list[Solid]) -> None:
    """One row for each body, at the end time."""
    case, facets = result.case, facets_of(result.case)
    si = case.units == "SI"
    colour = panels.COLOURS[0]
    for row, solid in zip(figure.subplots(len(bodies), 3, squeeze=False), bodies, strict=True):
        loads = result.boundaries[solid.name]
        path = trace(case, solid, facets[solid.name], loads)
        abscissa = "angle from the front (°)" if path.angular else "arc length" + " (m)" * si
        place = panels.cut_label(case, path.cuts)
        for panel, (name, (label, unit)) in zip(row, LOADS.items(), strict=True):
            values = _along(path, loads, name)
            marker = "o" if values.size <= 12 else ""
            panel.plot(path.place, values, color=colour, marker=marker, markersize=3)
            if "pressure_stderr" in loads:
                band = panels.BAND * _along(path, loads, name, "_stderr")
                low, high = values - band, values + band
                panel.fill_between(path.place, low, high, color=colour, **panels.BAND_STYLE)
            panel.set_title(f"on {solid.name}", parse_math=False)
            panel.set_xlabel(abscissa + (f"  at {place}" if place else ""))
            panel.set_ylabel(label + f" ({unit})" * si)
            if path.angular:
                panel.xaxis.set_major_locator(MultipleLocator(90))


def _along(path: Trace, loads: Arrays, name: str, suffix: str = "") -> np.ndarray:
    def last(key: str) -> np.ndarray:
        return np.atleast_2d(loads[key + suffix])[-1, path.face]

    if name != "shear":
        return last(name)
    # The components' errors add: exactly so in 2D, where they are one error, and at most so in 3D.
    weights = np.abs(path.tangent) if suffix else path.tangent
    return (weights * [last(f"shear_{a}") for a in AXES[: len(weights)]]).sum(axis=0)
