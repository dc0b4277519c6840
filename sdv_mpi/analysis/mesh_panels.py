"""A case before its run: the mesh, the bodies and what each side is."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..model import SIDES, Case
from . import panels
from .outlines import bounds, focus, outline
from .patch_lines import draw_patches

GRID_STYLE: dict[str, Any] = {"colors": panels.COLOURS[0], "linewidths": 0.3}
NAME_STYLE: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False, "zorder": 6}
AXIS_STYLE: dict[str, Any] = {"color": "black", "linestyle": "-.", "linewidth": 0.6, "zorder": 6}
MOST_NAMES = 12


def draw_mesh(figure: Figure, case: Case, width: float) -> float:
    """The domain and, if the bodies are small in it, a closer view. Returns the height."""
    kinds: dict[str, str] = {side: b.type for side, b in zip(SIDES, case.boundaries, strict=False)}
    kinds |= {"ymin": "the axis"} if case.mesh.has_axis else {}
    figure.supxlabel(",   ".join(f"{s}: {kind}" for s, kind in kinds.items()), fontsize="medium")
    if case.mesh.dimensions == 1:
        panel = figure.subplots()
        panel.stairs(case.mesh.widths(0), case.mesh.edges[0], color=panels.COLOURS[0])
        panel.vlines(case.mesh.edges[0], 0, np.append(case.mesh.widths(0), 0), **GRID_STYLE)
        panel.set(xlabel=panels.axis_label(case, 0), ylabel="cell size")
        return 3.0

    views = _views(case)
    planes = list(itertools.combinations(range(case.mesh.dimensions), 2))
    point = focus(case, case.solids)
    shown = list(itertools.product(views, planes))
    columns = 3 if len(planes) > 1 else len(views)
    grid = figure.subplots(len(shown) // columns, columns, squeeze=False)
    aspects = []
    for panel, (view, axes) in zip(grid.flat, shown, strict=True):
        cuts = {axis: at for axis, at in enumerate(point) if axis not in axes}
        aspects.append(_draw_view(panel, case, view, axes, cuts))
        if view is views[-1] and len(case.solids) <= MOST_NAMES:
            _name_bodies(panel, case, axes, cuts)
    tallest = np.reshape(aspects, grid.shape).max(axis=1)
    return float((np.minimum(0.85 * width / columns * tallest, 0.7 * width) + 0.8).sum()) + 0.3


def _views(case: Case) -> list[np.ndarray]:
    domain = np.array([(edges[0], edges[-1]) for edges in case.mesh.edges])
    if not case.solids:
        return [domain]
    ends = np.hstack([bounds(case, solid) for solid in case.solids])
    margin = 0.25 * np.ptp(ends, axis=1).max()
    close = np.transpose([ends.min(axis=1) - margin, ends.max(axis=1) + margin])
    close = close.clip(domain[:, :1], domain[:, 1:])
    small = (np.ptp(close, axis=1) < 0.6 * np.ptp(domain, axis=1)).any()
    return [domain, close] if small else [domain]


def _draw_view(
    panel: Axes, case: Case, view: np.ndarray, axes: tuple[int, int], cuts: dict[int, float]
) -> float:
    across, up = axes
    if case.mesh.has_axis and view[1, 0] == 0:
        view = np.array([view[0], (-view[1, 1], view[1, 1])])
        panel.hlines(np.negative(case.mesh.edges[1][1:]), *view[0], **GRID_STYLE)
        panel.axhline(0, **AXIS_STYLE)
    panel.vlines(case.mesh.edges[across], *view[up], **GRID_STYLE)
    panel.hlines(case.mesh.edges[up], *view[across], **GRID_STYLE)
    panels.draw_bodies(panel, case, axes, cuts)
    draw_patches(panel, case, axes, cuts, named=True)
    panel.set(xlim=view[across], xlabel=panels.axis_label(case, across))
    panel.set(ylim=view[up], ylabel=panels.axis_label(case, up))
    panel.set_title(panels.cut_label(case, cuts))
    aspect = float(np.clip(np.ptp(view[up]) / np.ptp(view[across]), 1 / 8, 3))
    panel.set_box_aspect(aspect)
    return aspect


def _name_bodies(panel: Axes, case: Case, axes: tuple[int, int], cuts: dict[int, float]) -> None:
    for solid in case.solids:
        if loops := outline(case, solid, axes, cuts):
            points = np.vstack(loops).clip(*bounds(case, solid)[list(axes)].T)
            x, y = (points.min(axis=0) + points.max(axis=0)) / 2
            panel.text(x, y, solid.name, **NAME_STYLE).set_in_layout(False)
