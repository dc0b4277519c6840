"""Pressure, shear and heat flux along each body's surface."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import SubFigure
from matplotlib.ticker import MultipleLocator

from ..geometry.surfaces import body_surfaces
from ..model import AXES, Solid
from ..results.contents import Arrays
from ..results.labels import is_total
from ..results.main_loads import Load
from . import panels
from .facets import Facets, facets_of
from .patch_lines import colour_of
from .traces import Trace, trace

if TYPE_CHECKING:
    from ..results.result import Result

MOST_BODIES = 6
LOADS = {
    "pressure": ("surface pressure", "Pa"),
    "shear": ("shear along the surface", "Pa"),
    "heat_flux": ("heat flux into the body", "W/m²"),
    "temperature": ("temperature of the wall", "K"),
}


def drawn_bodies(result: Result) -> list[Solid]:
    """Those that the gas touches or, of very many, the largest."""
    wetted = [solid for solid in result.case.solids if _parts(result, solid)]
    by_size = sorted(wetted, key=lambda solid: -_joined_loads(result, solid)["area"].sum())
    return [solid for solid in wetted if solid in by_size[:MOST_BODIES]]


def _parts(result: Result, solid: Solid) -> list[str]:
    """The names of a body and its patches, as far as the gas touches them."""
    bodies = body_surfaces(result.case)
    return [name for name in result.boundaries if bodies.get(name) == solid.name]


def _joined_loads(result: Result, solid: Solid) -> Arrays:
    """On the faces of all its parts. A wall that is not adiabatic has no temperature."""
    parts = [result.boundaries[name] for name in _parts(result, solid)]
    return {
        key: np.hstack([part.get(key, part["pressure"] * np.nan) for part in parts])
        for key in {key for part in parts for key in part if not is_total(key)}
    }


def draw_loads(figure: SubFigure, result: Result, bodies: list[Solid]) -> None:
    """One row for each body with its patches, at the end time."""
    case, facets = result.case, facets_of(result.case)
    si = case.units == "SI"
    colour = panels.COLOURS[0]
    for row, solid in zip(figure.subplots(len(bodies), 3, squeeze=False), bodies, strict=True):
        names, loads = _parts(result, solid), _joined_loads(result, solid)
        firsts = np.cumsum([0, *(result.boundaries[name]["area"].size for name in names)])
        corners = np.concatenate([facets[name].corners for name in names])
        face = np.concatenate([facets[name].face + firsts[i] for i, name in enumerate(names)])
        path = trace(case, solid, Facets(corners, face), loads)
        part = np.array(names)[np.searchsorted(firsts, path.face, "right") - 1]
        insulated = "temperature" in loads and not np.isnan(loads["temperature"]).any()
        shown = ("pressure", "shear", "temperature" if insulated else "heat_flux")
        abscissa = "angle from the front (°)" if path.angular else "arc length" + " (m)" * si
        place = panels.cut_label(case, path.cuts)
        for panel, name in zip(row, shown, strict=True):
            (label, unit), values = LOADS[name], _along(path, loads, name)
            marker = "o" if values.size <= 12 else ""
            panel.plot(path.place, values, color=colour, marker=marker, markersize=3)
            for patch in (patch for patch in case.patches if patch.name in part):
                style = {"color": colour_of(case, patch), "label": patch.name.replace("$", r"\$")}
                panel.plot(np.where(part == patch.name, path.place, np.nan), values, ".", **style)
            if "pressure_stderr" in loads:
                band = panels.BAND * _along(path, loads, name, "_stderr")
                low, high = values - band, values + band
                panel.fill_between(path.place, low, high, color=colour, **panels.BAND_STYLE)
            panel.set_title(_title(result, solid.name, name), parse_math=False)
            panel.set_xlabel(abscissa + (f"  at {place}" if place else ""))
            panel.set_ylabel(label + f" ({unit})" * si)
            if path.angular:
                panel.xaxis.set_major_locator(MultipleLocator(90))
        if (part != solid.name).any():
            row[0].legend(fontsize="small")


def _title(result: Result, body: str, panel: str) -> str:
    """Where there are both errors, it gives the total that goes with the panel."""
    bodies = body_surfaces(result.case)
    if len(result.case.solids) == 1:
        loads = result.all_bodies
    elif list(bodies.values()).count(body) == 1:
        loads = result.boundaries[body]
    else:  # the errors of a body and its patches do not add up
        return f"on {body}"
    forces = [name for name in (f"force_{axis}" for axis in AXES) if name in loads]
    forces.sort(key=lambda name: -abs(loads[name].flat[-1]))
    name = {"pressure": forces[0], "shear": forces[1]}.get(panel, "heat_flow")
    load = Load.of(body, loads, name)
    if not load.mesh_error or panel == "temperature":
        return f"on {body}"
    sampling = "" if load.stderr is None else f"± {load.stderr:.2g} (sampling) "
    return f"on {body}: {name} {load.value:.4g}\n{sampling}± {load.mesh_error:.2g} (mesh)"


def _along(path: Trace, loads: Arrays, name: str, suffix: str = "") -> np.ndarray:
    def last(key: str) -> np.ndarray:
        return np.atleast_2d(loads[key + suffix])[-1, path.face]

    if name != "shear":
        return last(name)
    # The components' errors add: exactly so in 2D, where they are one error, and at most so in 3D.
    weights = np.abs(path.tangent) if suffix else path.tangent
    return (weights * [last(f"shear_{a}") for a in AXES[: len(weights)]]).sum(axis=0)
