"""One figure from any result or case. Its layout follows the axes that have more than one cell."""

from __future__ import annotations

import itertools
import os
import textwrap
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..case.gas import knudsen
from ..errors import InputError
from ..model import Case
from ..results.files import replacing
from . import panels
from .exact import exact_solution
from .load_panels import draw_loads, drawn_bodies
from .mesh_panels import draw_mesh
from .outlines import focus
from .scales import Scale, log_levels, log_limits
from .sections import Section, caveats

if TYPE_CHECKING:
    from ..results.result import Result

STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "pdf.fonttype": 42,
    "savefig.dpi": 170,
    "text.usetex": False,
}
FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff")
PROFILES = ("density", "velocity", "temperature", "pressure", "heat_flux", "stress")
MAPS = ("density", "speed", "temperature")
WIDTH = 10.0  # inches, as are all heights here
PROFILE_HEIGHT = 2.3
TIMES = " \N{MULTIPLICATION SIGN} "


def plot(subject: Result | Case, path: str | os.PathLike[str], scale: Scale = "auto") -> None:
    """Write the figure to `path`, in the format that its suffix names."""
    path = Path(path)
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"cannot write a figure to {path}: end the name in {', '.join(FORMATS)}")
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        # A title in a script that the font lacks still deserves its figure.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = draw_case(subject) if isinstance(subject, Case) else draw(subject, scale)
        try:
            with replacing(path) as temporary:
                figure.savefig(temporary, format=path.suffix[1:].lower())
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def draw_case(case: Case) -> Figure:
    """The mesh and the bodies."""
    figure = Figure(layout="constrained")
    height = draw_mesh(figure, case, WIDTH)
    widths = np.concatenate([case.mesh.widths(axis) for axis in range(case.mesh.dimensions)])
    sizes = " to ".join(dict.fromkeys(f"{size:.3g}" for size in (widths.min(), widths.max())))
    heading = [*_title(case), f"{_cells(case)} of size {sizes}" + " m" * (case.units == "SI")]
    figure.suptitle("\n".join(heading), parse_math=False, linespacing=1.5)
    figure.set_size_inches(WIDTH, height + 0.25 * len(heading))
    return figure


def draw(result: Result, scale: Scale = "auto") -> Figure:
    """Profiles in 1D, maps and centre lines in 2D, three planes in 3D; then the bodies' loads."""
    case = result.case
    axes = [axis for axis, cells in enumerate(case.mesh.cells) if cells > 1]
    last = Section.of_result(result).across_axis().through_centre(*axes)
    fields = exact_solution(case) if len(axes) in (1, 2) else None
    exact = None if fields is None else Section.of_fields(case, fields).through_centre(*axes)
    earlier = [
        Section.of_result(result, snapshot).across_axis().through_centre(*axes)
        for snapshot in range(len(case.time.outputs) - 1 if len(axes) < 2 else 0)
    ]

    figure = Figure(layout="constrained")
    bodies = drawn_bodies(result) if len(axes) > 1 else []
    grid = figure.add_gridspec(2, 1) if bodies else None
    flow = figure if grid is None else figure.add_subfigure(grid[0])
    if not axes:
        height = _draw_history(figure, [*earlier, last], scale)
    elif len(axes) == 1:
        height = 2.4 * PROFILE_HEIGHT
        for panel, quantity in zip(figure.subplots(2, 3).flat, PROFILES, strict=True):
            panels.draw_profile(panel, quantity, last, exact, earlier)
            panels.set_log_axis(panel, log_limits([*earlier, last], quantity, scale))
    elif len(axes) == 2:
        height = _draw_plane(flow, last, exact, scale)
    else:
        height = _draw_slices(flow, last, scale)
    if grid is not None:
        draw_loads(figure.add_subfigure(grid[1]), result, bodies)
        grid.set_height_ratios([height, len(bodies) * PROFILE_HEIGHT])
        height += len(bodies) * PROFILE_HEIGHT

    heading = _heading(result)
    colour = "#b00020" if caveats(result) else "black"
    figure.suptitle("\n".join(heading), parse_math=False, color=colour, linespacing=1.5)
    if len(axes) < 3 or bodies:
        _add_key(figure, last, exact is not None, bool(axes and earlier))
    figure.set_size_inches(WIDTH, height + 0.25 * len(heading))
    return figure


def _draw_history(figure: Figure, snapshots: list[Section], scale: Scale) -> float:
    """A single cell has no profile; show how it changes in time."""
    case = snapshots[0].case
    fields = {name: np.array([s.fields[name] for s in snapshots]) for name in snapshots[0].fields}
    history = replace(snapshots[0], fields=fields)
    for panel, quantity in zip(figure.subplots(2, 3).flat, PROFILES, strict=True):
        panels.draw_curves(panel, quantity, np.array(case.time.outputs or [0.0]), history)
        panels.set_log_axis(panel, log_limits([history], quantity, scale))
        if case.time.steady:
            panel.set_xticks([0], ["steady state"])
        else:
            panel.set_xlabel("$t$ (s)" if case.units == "SI" else "$t$")
    return 2.4 * PROFILE_HEIGHT


def _draw_plane(
    figure: Figure | SubFigure, plane: Section, exact: Section | None, scale: Scale
) -> float:
    aspect = panels.map_aspect(plane)
    stacked = aspect < 0.35
    height = 3 * (0.82 * WIDTH * aspect + 0.55) if stacked else 0.27 * WIDTH * aspect + 1.1
    top, bottom = figure.subfigures(
        2, squeeze=False, height_ratios=[height, 2 * PROFILE_HEIGHT]
    ).flat
    for panel, quantity in zip(top.subplots(*(3, 1) if stacked else (1, 3)), MAPS, strict=True):
        _draw_maps(top, [panel], quantity, [plane], "right" if stacked else "top", scale)
    for row, axis in zip(bottom.subplots(2, 3), plane.points, strict=True):
        line = plane.through_centre(axis)
        exact_line = None if exact is None else exact.through_centre(axis)
        for panel, quantity in zip(row, PROFILES, strict=False):
            panels.draw_profile(panel, quantity, line, exact_line)
            panels.set_log_axis(panel, log_limits([line], quantity, scale))
    return height + 2 * PROFILE_HEIGHT + 0.3


def _draw_slices(figure: Figure | SubFigure, volume: Section, scale: Scale) -> float:
    point = focus(volume.case, [solid for solid in volume.case.solids if solid.shape])
    planes = [volume.through(point, *pair) for pair in itertools.combinations(volume.points, 2)]
    heights = [0.27 * WIDTH * panels.map_aspect(plane) for plane in planes]
    grid = figure.subplots(3, 3, height_ratios=heights)
    for column, quantity in zip(grid.T, MAPS, strict=True):
        _draw_maps(figure, list(column), quantity, planes, "top", scale)
        for panel, plane in zip(column, planes, strict=True):
            panel.set_title(panels.cut_label(plane.case, plane.cuts))
    return sum(heights) + 2.8


def _draw_maps(
    figure: Figure | SubFigure,
    column: list,
    quantity: str,
    planes: list[Section],
    side: str,
    scale: Scale,
) -> None:
    """Maps of one quantity that share a colour bar."""
    limits = log_limits(planes, quantity, scale)
    levels = log_levels(limits) if limits else panels.contour_levels(planes, quantity)
    for panel, plane in zip(column, planes, strict=True):
        colours = panels.draw_map(panel, quantity, plane, levels, logarithmic=bool(limits))
    label = panels.quantity_label(planes[0].case, quantity)
    ticks = levels[:: -(-levels.size // 5)] if levels.size > 2 else [levels.mean()]
    bar = figure.colorbar(colours, ax=column, location=side, label=label, ticks=ticks, pad=0.015)
    if limits:
        panels.set_log_ticks(bar.ax.xaxis if side == "top" else bar.ax.yaxis, levels[[0, -1]])
    bar.ax.tick_params(direction="out", length=2)


def _title(case: Case) -> list[str]:
    return textwrap.wrap(case.title.strip() or case.name, 110, max_lines=2)


def _cells(case: Case) -> str:
    kind = " axisymmetric cell" if case.mesh.axisymmetric else " cell"
    return TIMES.join(map(str, case.mesh.cells)) + kind + "s" * (case.mesh.cells != (1,))


def _heading(result: Result) -> list[str]:
    case = result.case
    points = TIMES.join(map(str, case.velocity.points))
    facts = [
        f"Kn = {knudsen(case):.3g}" if case.gas.collides else "no collisions",
        _cells(case),
        f"{points} {case.velocity.sampling} velocities"
        + f" at {case.velocity.angles} angles" * case.mesh.axisymmetric,
    ]
    if case.velocity.sampling != "fixed":
        facts.append(f"M = {result.realizations}")
    if not case.time.steady:
        facts.append(f"t = {case.time.outputs[-1]:.4g}" + (" s" if case.units == "SI" else ""))
    return [*_title(case), ",  ".join(facts), *(note.upper() for note in caveats(result))]


def _add_key(figure: Figure, last: Section, exact: bool, earlier: bool) -> None:
    colour = panels.COLOURS[0]
    key: dict[str, Any] = {"computed": Line2D([], [], color=colour)}
    if "density_stderr" in last.fields:
        key[f"± {panels.BAND} standard errors"] = Patch(color=colour, **panels.BAND_STYLE)
    if "density_mesh_error" in last.fields:
        key["± the mesh's error"] = Line2D([], [], color=colour, **panels.MESH_STYLE)
    if earlier:
        key["earlier snapshots"] = Line2D([], [], color=colour, **panels.EARLIER_STYLE)
    if exact:
        key["exact"] = Line2D([], [], **panels.EXACT_STYLE)
    if len(key) > 1:
        figure.legend(key.values(), key, loc="outside lower center", ncols=len(key))
