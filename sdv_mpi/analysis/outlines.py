"""Where the bodies meet a plane or a line. It needs no cut cells, so it serves before a run."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..model import Case, Interval, Solid
from .segments import chains, sliced


def outline(
    case: Case, solid: Solid, axes: Sequence[int], cuts: dict[int, float]
) -> list[np.ndarray]:
    """Closed curves of shape (points, 2) that run anticlockwise around the body's section.

    About an axis of revolution, that is its part above the axis with the mirror image.
    """
    loops = _plain_outline(case, solid, axes, cuts)
    return _mirrored(loops, list(axes).index(1)) if case.mesh.has_axis else loops


def _mirrored(loops: list[np.ndarray], radial: int) -> list[np.ndarray]:
    segments = np.concatenate([np.stack([loop[:-1], loop[1:]], axis=1) for loop in loops])
    segments = segments[segments[:, :, radial].max(axis=1) > 0]
    row, end = np.nonzero(segments[:, :, radial] < 0)
    below, above = segments[row, end], segments[row, 1 - end]
    share = below[:, [radial]] / (below - above)[:, [radial]]
    segments[row, end] = below + share * (above - below)
    segments[row, end, radial] = 0
    image = segments[:, ::-1] * np.where(np.arange(2) == radial, -1, 1)
    return _loops(np.concatenate([segments, image]))


def _loops(segments: np.ndarray) -> list[np.ndarray]:
    return [segments[np.append(chain, chain[0]), 0] for chain in chains(segments)]


def _plain_outline(
    case: Case, solid: Solid, axes: Sequence[int], cuts: dict[int, float]
) -> list[np.ndarray]:
    shape = solid.shape
    if shape is None:
        within = all(solid.box[a][0] <= at <= solid.box[a][1] for a, at in cuts.items())
        return [_rectangle(*(solid.box[axis] for axis in axes))] if within else []
    segments = shape.vertices[shape.facets]
    if case.mesh.dimensions == 3:
        segments, _ = sliced(segments, axes, cuts)
    elif axes[0] > axes[1]:
        segments = segments[:, ::-1, ::-1]
    loops = _loops(segments)
    if not shape.hollow:
        return loops
    reach = [np.append(shape.vertices[:, axis], case.mesh.edges[axis]) for axis in axes]
    around = _rectangle(*((v.min() - np.ptp(v), v.max() + np.ptp(v)) for v in reach))
    return [around, *(loop[::-1] for loop in loops)]


def spans(case: Case, solid: Solid, axis: int, cuts: dict[int, float]) -> list[Interval]:
    """Where the line along `axis` is inside the body."""
    other, *rest = cuts
    loops = outline(case, solid, (axis, other), {a: cuts[a] for a in rest})
    return _spans(loops, cuts[other])


def covered(case: Case, points: dict[int, np.ndarray], cuts: dict[int, float]) -> np.ndarray:
    """Which points of a plane's grid lie in a body, shaped as a field."""
    x, y = points.values()
    inside = np.zeros((y.size, x.size), bool)
    for solid in case.solids:
        loops = outline(case, solid, list(points), cuts)
        for row, level in zip(inside, y, strict=True):
            for low, high in _spans(loops, level):
                row |= (low <= x) & (x <= high)
    return inside


def bounds(case: Case, solid: Solid) -> np.ndarray:
    """The box around a body's surface, within the domain, as [axis, end]."""
    ends = np.array(solid.box)
    if solid.shape:
        ends = np.transpose([solid.shape.vertices.min(axis=0), solid.shape.vertices.max(axis=0)])
    domain = np.array([(edges[0], edges[-1]) for edges in case.mesh.edges])
    return ends.clip(domain[:, :1], domain[:, 1:])


def focus(case: Case, solids: Sequence[Solid]) -> list[float]:
    """The centre of the largest of these bodies, or without any, of the domain."""
    domain = np.array([(edges[0], edges[-1]) for edges in case.mesh.edges])
    boxes = [bounds(case, solid) for solid in solids]
    largest = max(boxes, key=lambda box: np.ptp(box, axis=1).sum(), default=domain)
    centre = largest.mean(axis=1)
    return np.where(np.abs(centre) < 1e-9 * np.ptp(largest, axis=1), 0.0, centre).tolist()


def _spans(loops: list[np.ndarray], level: float) -> list[Interval]:
    if not loops:
        return []
    start, end = np.vstack([loop[:-1] for loop in loops]), np.vstack([loop[1:] for loop in loops])
    crossed = (start[:, 1] > level) != (end[:, 1] > level)
    start, step = start[crossed], (end - start)[crossed]
    places = start[:, 0] + (level - start[:, 1]) / step[:, 1] * step[:, 0]
    order = np.argsort(places)
    places, winding = places[order], np.cumsum(-np.sign(step[order, 1]))
    return [(places[i], places[i + 1]) for i in np.flatnonzero(winding[:-1] > 0)]


def _rectangle(across: Interval, up: Interval) -> np.ndarray:
    (left, right), (bottom, top) = across, up
    return np.array([(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)])
