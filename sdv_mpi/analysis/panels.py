"""The two kinds of panel that figures are made of: a profile along a line and a map of a plane."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, ListedColormap, LogNorm
from matplotlib.contour import ContourSet
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import LogFormatterSciNotation, MaxNLocator, NullFormatter
from matplotlib.transforms import Affine2D

from ..model import AXES, Case, Interval
from ..results.labels import is_error
from .outlines import covered, outline, spans
from .patch_lines import draw_patches
from .scales import log_ticks
from .sections import Section, nearest_gas

# Symbol and SI unit.
QUANTITIES = {
    "density": (r"\rho", "kg/m³"),
    "velocity": ("u", "m/s"),
    "speed": ("|u|", "m/s"),
    "temperature": ("T", "K"),
    "pressure": ("p", "Pa"),
    "heat_flux": ("q", "W/m²"),
    "stress": (r"\sigma", "Pa"),
}
COLOUR_MAPS: dict[str, str | Colormap] = {
    "density": "viridis",
    # Without its dark end, on which streamlines would vanish.
    "speed": ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.72, 256))),
    "temperature": "inferno",
}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
BODY_COLOUR = "0.72"
BAND = 2  # standard errors on each side
BAND_STYLE: dict[str, Any] = {"alpha": 0.25, "linewidth": 0}
MESH_STYLE: dict[str, Any] = {"linestyle": (0, (1, 1.5)), "linewidth": 0.8}
EXACT_STYLE: dict[str, Any] = {"color": "black", "linestyle": (0, (4, 2.5)), "linewidth": 0.9}
EARLIER_STYLE: dict[str, Any] = {"alpha": 0.3, "linewidth": 0.7}
STREAM_STYLE: dict[str, Any] = {"color": "black", "linewidth": 0.45, "arrowsize": 0.55}


def quantity_label(case: Case, quantity: str) -> str:
    symbol, unit = QUANTITIES[quantity]
    return f"{quantity.replace('_', ' ')} ${symbol}$" + (f" ({unit})" if case.units == "SI" else "")


def axis_label(case: Case, axis: int) -> str:
    return f"${AXES[axis]}$" + (" (m)" if case.units == "SI" else "")


def cut_label(case: Case, cuts: dict[int, float]) -> str:
    """Where a section was cut, leaving out one-cell axes."""
    unit = " m" if case.units == "SI" else ""
    cells = case.mesh.cells
    return ", ".join(f"${AXES[a]}$ = {at:.4g}{unit}" for a, at in cuts.items() if cells[a] > 1)


def draw_profile(
    panel: Axes,
    quantity: str,
    line: Section,
    exact: Section | None = None,
    earlier: Sequence[Section] = (),
) -> None:
    """Draw a quantity's main components along a line, with error bands."""
    (axis,) = line.points
    draw_curves(panel, quantity, line.points[axis], line)
    for name, colour in _main_components(line, quantity).items():
        for snapshot in earlier:
            panel.plot(line.points[axis], snapshot.fields[name], color=colour, **EARLIER_STYLE)
        if exact is not None:
            panel.plot(exact.points[axis], exact.fields[name], **EXACT_STYLE)
    for solid in line.case.solids:
        for span in spans(line.case, solid, axis, line.cuts):
            panel.axvspan(*span, color=BODY_COLOUR, linewidth=0, zorder=2.2)
    panel.set_xlim(line.extent(axis))
    place = cut_label(line.case, line.cuts)
    panel.set_xlabel(axis_label(line.case, axis) + (f"  at {place}" if place else ""))


def draw_curves(panel: Axes, quantity: str, abscissa: np.ndarray, series: Section) -> None:
    """Draw a quantity's main components, whose values in `series` follow `abscissa`."""
    names = _main_components(series, quantity)
    marker = "o" if abscissa.size <= 12 else ""
    for name, colour in names.items():
        values = series.fields[name]
        label = f"${QUANTITIES[quantity][0]}_{{{name.removeprefix(quantity + '_')}}}$"
        panel.plot(abscissa, values, color=colour, marker=marker, markersize=3, label=label)
        if f"{name}_stderr" in series.fields:
            band = BAND * series.fields[f"{name}_stderr"]
            panel.fill_between(abscissa, values - band, values + band, color=colour, **BAND_STYLE)
        if (error := series.fields.get(f"{name}_mesh_error")) is not None:
            for bound in (values - error, values + error):
                panel.plot(abscissa, bound, color=colour, **MESH_STYLE)
    if quantity not in names and series.case.mesh.dimensions > 1:
        panel.legend(handlelength=1.2)
    panel.set_ylabel(quantity_label(series.case, quantity))
    # Keep the axis of a uniform field from magnifying its round-off.
    low, high = panel.dataLim.intervaly
    if 0 <= high - low < series.round_off(quantity):
        panel.set_ylim(low + np.array([-0.05, 0.05]) * series.scale(quantity))


def set_log_axis(panel: Axes, limits: Interval | None) -> None:
    """Make a profile's ordinate logarithmic, if there are limits for it."""
    if limits:
        margin = (limits[1] / limits[0]) ** 0.05
        panel.set_ylim(limits[0] / margin, limits[1] * margin)
        panel.set_yscale("log")
        set_log_ticks(panel.yaxis, np.array(panel.get_ylim()))


def set_log_ticks(axis: Axis, ends: np.ndarray) -> None:
    ticks = log_ticks(*ends)
    axis.set_ticks(ticks)
    axis.set_minor_formatter(NullFormatter())
    if ends[1] < 10 * ends[0]:
        axis.set_major_formatter("{x:.7g}")
    else:
        axis.set_major_formatter(LogFormatterSciNotation(minor_thresholds=(np.inf, np.inf)))


def contour_levels(planes: Sequence[Section], quantity: str, count: int = 18) -> np.ndarray:
    """Round levels for all of `planes`, leaving out the extremes of a few singular cells."""
    values = np.concatenate([_scalar(plane, quantity).ravel() for plane in planes])
    values = values[np.isfinite(values)]
    if not values.size:
        return np.array([0.0, 1.0])
    noise = max(plane.round_off(quantity) for plane in planes)
    for percent in (0.3, 0):
        low, high = np.percentile(values, [percent, 100 - percent])
        if high - low > noise:
            # The locator has absolute thresholds, so it works on numbers near 1.
            unit = 10 ** np.floor(np.log10(high - low))
            return unit * np.array(MaxNLocator(count).tick_values(low / unit, high / unit))
    # A uniform field gets a single band.
    scale = max(plane.scale(quantity) for plane in planes) or 1.0
    return (values[0] if abs(values[0]) > noise else 0) + np.array([-0.01, 0.01]) * scale


def draw_map(
    panel: Axes, quantity: str, plane: Section, levels: np.ndarray, logarithmic: bool = False
) -> ContourSet:
    """Draw filled contours of a plane, with streamlines on the speed. Returns the colours."""
    across, up = plane.points
    values = _scalar(plane, quantity)
    # Carry the gas's values up to the sides and under the bodies, so that no gap shows.
    values = np.pad(_under_bodies(values), 1, mode="edge")
    x, y = (np.insert(plane.extent(axis), 1, plane.points[axis]) for axis in (across, up))
    extend = "max" if quantity == "speed" and levels[0] == 0 else "both"
    style: dict[str, Any] = {"cmap": COLOUR_MAPS[quantity], "extend": extend}
    if logarithmic:
        values = np.maximum(values, levels[0] / 2)  # a vacuum gets the lowest colour, not a hole
        style["norm"] = LogNorm(levels[0], levels[-1])
    colours = panel.contourf(x, y, values, levels, **style)
    if quantity == "speed":
        _draw_streamlines(panel, plane)
    else:
        panel.contour(x, y, values, levels, colors="#00000099", linewidths=0.25, linestyles="-")
    draw_bodies(panel, plane.case, (across, up), plane.cuts)
    draw_patches(panel, plane.case, (across, up), plane.cuts)
    panel.set(xlim=plane.extent(across), xlabel=axis_label(plane.case, across))
    panel.set(ylim=plane.extent(up), ylabel=axis_label(plane.case, up))
    panel.set_box_aspect(map_aspect(plane))
    return colours


def draw_bodies(panel: Axes, case: Case, axes: Sequence[int], cuts: dict[int, float]) -> None:
    """Fill the bodies' sections. Edges lie beneath all fills, so none shows inside an overlap."""
    for solid in case.solids:
        if loops := outline(case, solid, axes, cuts):
            edges = LineCollection(loops, colors="black", linewidths=1.2, zorder=4, snap=False)
            panel.add_collection(edges)
            path = Path.make_compound_path(*(Path(loop, closed=True) for loop in loops))
            panel.add_patch(
                PathPatch(path, facecolor=BODY_COLOUR, linewidth=0, zorder=5, snap=False)
            )


def _under_bodies(values: np.ndarray) -> np.ndarray:
    return np.nan_to_num(values[nearest_gas(np.isnan(values))])


def map_aspect(plane: Section) -> float:
    """Height over width: true to scale, unless the domain is too thin to read."""
    width, height = (np.ptp(plane.extent(axis)) for axis in plane.points)
    return float(np.clip(height / width, 1 / 8, 3))


def _draw_streamlines(panel: Axes, plane: Section) -> None:
    names = [f"velocity_{AXES[axis]}" for axis in plane.points]
    noise = plane.round_off("velocity")
    # The integrator needs an even grid, which a stretched mesh is not.
    even = replace(plane, fields={name: _under_bodies(plane.fields[name]) for name in names})
    for axis, points in plane.points.items():
        first = 0 if plane.mirrored and axis == 1 else points[0]
        even = even.resampled(axis, np.linspace(first, points[-1], 200))
    solid = covered(plane.case, even.points, plane.cuts)
    u, v = (np.ma.array(even.fields[name], mask=solid) for name in names)
    fastest = np.hypot(u, v).filled(0).max()
    if fastest > noise:
        aspect = map_aspect(plane)
        density = (max(1.0, 0.5 / aspect), min(1.0, max(0.5, 2 * aspect)))
        x, y = even.points.values()
        u, v = u / fastest, v / fastest
        # Each half is drawn from the same field, so that the lines mirror exactly.
        halves = (1, -1) if plane.mirrored else (1,)
        style: dict[str, Any] = STREAM_STYLE | {"density": (density[0], density[1] / len(halves))}
        for sign in halves:
            flip = Affine2D().scale(1, sign) + panel.transData
            panel.streamplot(x, y, u, v, transform=flip, **style)


def _scalar(section: Section, quantity: str) -> np.ndarray:
    if quantity == "speed":
        return np.linalg.norm([section.fields[n] for n in _components(section, "velocity")], axis=0)
    return section.fields[quantity]


def _components(section: Section, quantity: str) -> list[str]:
    return [n for n in section.fields if n.startswith(quantity) and not is_error(n)]


def _main_components(section: Section, quantity: str) -> dict[str, str]:
    """The components that would be visible beside the largest, each with its colour."""
    sizes = {
        name: np.nanmax(np.abs(section.fields[name]), initial=0)
        for name in _components(section, quantity)
    }
    coloured = zip(sizes, COLOURS, strict=False)
    return {name: colour for name, colour in coloured if sizes[name] >= max(sizes.values()) / 100}
