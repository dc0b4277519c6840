"""A case on a coarser mesh that still has its boxes, regions and patches where they were."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..geometry.cells import box_mask, neighbours, transport_axes
from ..geometry.patches import ON_EDGE
from ..geometry.surfaces import surfaces
from ..model import AXES, Case, Interval
from ..results.trials import LEAST_RATIO
from ..solver.plan import Plan

FEWEST_CELLS = 2
# To keep an axis even, the ratio of widths may be off the wanted one by up to this factor.
LEEWAY = 1.35


def coarsened(case: Case, factors: tuple[int, ...]) -> Case:
    """The same flow on cells about `factors` times as wide, at the same Courant number."""
    edges = tuple(_edges(case, axis, factor) for axis, factor in enumerate(factors))
    coarse = replace(case, mesh=replace(case.mesh, edges=edges), cache={})
    if case.time.dt is None:
        return coarse
    dt = case.time.dt * _step_per_cfl(coarse) / _step_per_cfl(case)
    return replace(coarse, time=replace(case.time, dt=dt))


def varying_axes(case: Case) -> list[int]:
    """The axes that the mesh must resolve: not those of a few cells with nothing along them."""

    def is_plain(axis: int) -> bool:
        sides = {side.type for side in case.boundaries[2 * axis : 2 * axis + 2]}
        bare = len(_fixed_edges(case, axis)) == 2 and not case.shaped
        radial = case.mesh.axisymmetric and axis == 1
        return sides <= {"periodic", "open", "symmetry"} and bare and not radial

    few = 2 * FEWEST_CELLS
    return [a for a in transport_axes(case) if case.mesh.cells[a] >= few or not is_plain(a)]


def obstacle(case: Case) -> str:
    """Why no coarser mesh can show this one's error, if so."""
    edges = list(case.mesh.edges)
    for axis in varying_axes(case):
        cells, edges[axis] = case.mesh.cells[axis], _edges(case, axis, 2)
        if cells < max(LEAST_RATIO * (len(edges[axis]) - 1), 2 * FEWEST_CELLS):
            return f"it has too few cells along {AXES[axis]} to leave any out"
    for axis in pinched_axes(replace(case, mesh=replace(case.mesh, edges=tuple(edges)))):
        return f"a gap between walls has under three cells along {AXES[axis]}"
    return ""


def pinched_axes(case: Case) -> list[int]:
    """Those along which a cell lies between two walls. It has no slope, and so is far off."""
    across, gas = neighbours(case), ~box_mask(case)
    closed = np.array([side.type in ("wall", "symmetry") for _, side in surfaces(case)])
    walled = (across < 0) & closed[-1 - np.minimum(across, -1)]
    return [axis for axis in transport_axes(case) if (walled[axis].all(axis=0) & gas).any()]


def _step_per_cfl(case: Case) -> float:
    slow = 1e-3  # stable on any mesh
    return Plan.of(replace(case, time=replace(case.time, dt=None, cfl=slow))).dt / slow


def _boxes(case: Case) -> list[tuple[Interval, ...]]:
    boxes = [region.box for region in case.initial]
    boxes += [solid.box for solid in case.solids if not solid.shape]
    for patch in case.patches:  # it also covers a face whose centre is on its edge
        margins = (ON_EDGE * (edges[-1] - edges[0]) for edges in case.mesh.edges)
        spans = zip(patch.box, margins, strict=True)
        boxes.append(tuple((low - margin, high + margin) for (low, high), margin in spans))
    return boxes


def _fixed_edges(case: Case, axis: int) -> list[int]:
    """The numbers of the edges at which something begins or ends."""
    centres, fixed = case.mesh.centres(axis), {0, case.mesh.cells[axis]}
    for box in _boxes(case):
        low, high = box[axis]
        fixed |= {int(np.searchsorted(centres, low)), int(np.searchsorted(centres, high, "right"))}
    return sorted(fixed)


def _edges(case: Case, axis: int, factor: int) -> tuple[float, ...]:
    """Edges evenly spaced in the old ones' numbers, so that any stretching stays smooth."""
    edges, cells = case.mesh.edges[axis], case.mesh.cells[axis]
    if factor == 1:
        return edges
    fixed = _fixed_edges(case, axis)
    if count := _even_count(case, fixed, factor):
        numbers = np.arange(count + 1) * cells / count
    else:
        pieces = [
            np.linspace(low, high, 1 + max(1, math.floor((high - low) / factor + 0.5)))[1:]
            for low, high in pairwise(fixed)
        ]
        numbers = np.concatenate([[0], *pieces])
    return tuple(np.interp(numbers, np.arange(cells + 1), edges).tolist())


def _even_count(case: Case, fixed: list[int], factor: int) -> int:
    """A number of cells that suits the whole axis at once, or 0.

    An even mesh that stays even needs no other kernel. Only for the collisionless fast path,
    whose memory no other path can match, is it worth moving a region's edge a little.
    """
    cells = fixed[-1]
    wanted = max(cells / factor, FEWEST_CELLS)
    counts = np.arange(max(math.ceil(wanted / LEEWAY), FEWEST_CELLS), int(wanted * LEEWAY) + 1)
    counts = counts[np.argsort(np.abs(np.log(counts / wanted)), kind="stable")]
    remainders = np.outer(counts, fixed) % cells
    misfit = np.minimum(remainders, cells - remainders).max(axis=1) / counts
    if misfit.min() == 0 or (not case.gas.collides and Plan.of(case).streams):
        return int(counts[misfit.argmin()])
    return 0
