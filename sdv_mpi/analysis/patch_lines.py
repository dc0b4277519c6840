"""Where patches meet a plane, drawn on it. Like `outlines`, it needs no cut cells."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ..model import SIDES, Case, Patch
from .outlines import outline

COLOURS = ("#d55e00", "#009e73", "#cc79a7", "#e69f00")
LINE_STYLE: dict[str, Any] = {"linewidths": 3.5, "zorder": 7, "capstyle": "butt"}
MOST_NAMES = 12


def colour_of(case: Case, patch: Patch) -> str:
    return COLOURS[case.patches.index(patch) % len(COLOURS)]


def draw_patches(
    panel: Axes, case: Case, axes: Sequence[int], cuts: dict[int, float], named: bool = False
) -> None:
    drawn = []
    for patch in case.patches:
        if (segments := patch_segments(case, patch, axes, cuts)).size:
            lines = LineCollection(list(segments), colors=colour_of(case, patch), **LINE_STYLE)
            lines.set_clip_on(patch.on not in SIDES)
            lines.set_in_layout(False)
            panel.add_collection(lines, autolim=False)
            drawn.append((lines, patch.name.replace("$", r"\$")))
    if named and 0 < len(drawn) <= MOST_NAMES:
        panel.legend(*zip(*drawn, strict=True), loc="upper right", fontsize="small").set_zorder(8)


def patch_segments(
    case: Case, patch: Patch, axes: Sequence[int], cuts: dict[int, float]
) -> np.ndarray:
    """Shape (segments, 2 ends, 2 axes): its side's or body's section, within its ranges."""
    if not all(patch.box[axis][0] <= at <= patch.box[axis][1] for axis, at in cuts.items()):
        return np.zeros((0, 2, 2))
    domain = np.array([(case.mesh.edges[a][0], case.mesh.edges[a][-1]) for a in axes])
    if patch.on in SIDES:
        axis, high = divmod(SIDES.index(patch.on), 2)
        line = np.where(np.equal(axes, axis), domain[:, high], domain.T)
        curves = [line] if axis in axes else []
    else:
        solid = next(solid for solid in case.solids if solid.name == patch.on)
        curves = outline(case, solid, axes, cuts)
    start, end = (
        np.vstack([np.zeros((0, 2)), *(curve[part] for curve in curves)])
        for part in (slice(-1), slice(1, None))
    )
    slack = 1e-9 * np.ptp(domain, axis=1)
    low, high_ends = (
        np.array([patch.box[axis] for axis in axes]).clip(domain[:, :1], domain[:, 1:]).T
    )
    with np.errstate(divide="ignore"):
        shares = np.array([low - slack - start, high_ends + slack - start]) / (end - start)
    enters, leaves = (
        shares.min(axis=0).max(axis=1).clip(0),
        shares.max(axis=0).min(axis=1).clip(max=1),
    )
    kept = leaves > enters
    steps = np.stack([enters[kept], leaves[kept]], axis=1)[..., None] * (end - start)[kept, None]
    segments = start[kept, None] + steps
    if case.mesh.has_axis:
        return np.vstack([segments, segments * [1, -1]])
    return segments
