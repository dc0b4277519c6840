"""Cell edges from mesh.spacing: fine over bodies and at walls, and growing away from them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..model import AXES, SIDES, Boundary, Mesh, Patch, Solid
from .mesh import MOST_CELLS, MOST_CELLS_PER_AXIS, check_widths
from .table import Table

GROWTH = 1.15
MARGIN = 3  # fine cells on either side of a body
THINNEST = 0.3  # the share of mesh.spacing that a cell may shrink to for the rim of a patch
ROUNDING = 1e-6  # of a cell


@dataclass(frozen=True)
class Sizes:
    """The wanted size of a cell along one axis.

    Each row of `zones` is (low, high, size). Outside them the size rises by `slope` per distance,
    which makes each cell exp(slope) times the last, up to `largest`.
    """

    zones: np.ndarray
    slope: float
    largest: float

    def at(self, x: np.ndarray) -> np.ndarray:
        low, high, size = self.zones.T[..., None]
        distance = np.maximum(np.maximum(low - x, x - high), 0)
        return np.minimum((size + self.slope * distance).min(axis=0), self.largest)

    def profile(self, start: float, end: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Points between which the size is linear, the size there, and the cells up to each."""
        x = np.unique(np.clip([start, end, *self.zones[:, :2].ravel()], start, end))
        if self.slope:
            left, right, size = x[:-1], x[1:], self.at(x)
            kinks = [(left + right + np.diff(size) / self.slope) / 2]
            for cap in (self.largest, self.zones[:, 2].max()):
                kinks += [left + (cap - size[:-1]) / self.slope]
                kinks += [right - (cap - size[1:]) / self.slope]
            x = np.unique([*x, *np.clip(kinks, left, right).ravel()])
        size = self.at(x)
        rise = np.diff(size) / size[:-1]
        cells = np.diff(x) / size[:-1] * _over(np.log1p(rise), rise)
        return x, size, np.concatenate([[0], np.cumsum(cells)])

    def cells(self, start: float, end: float) -> float:
        return float(self.profile(start, end)[2][-1])

    def edges(self, start: float, end: float) -> np.ndarray:
        """A whole number of cells, reached by growing more slowly so that zones keep their size."""
        count = max(math.ceil(self.cells(start, end) - ROUNDING), 1)
        low, high = 0.0, self.slope
        for _ in range(50):
            middle = (low + high) / 2
            enough = replace(self, slope=middle).cells(start, end) >= count
            low, high = (middle, high) if enough else (low, middle)
        x, size, reach = replace(self, slope=low).profile(start, end)
        wanted = np.arange(1, count) * reach[-1] / count
        piece = np.searchsorted(reach, wanted, "right") - 1
        steps = wanted - reach[piece]
        exponent = (np.diff(size) / np.diff(x))[piece] * steps
        inner = x[piece] + size[piece] * steps * _over(np.expm1(exponent), exponent)
        # Rounded to about 1e-9 of a cell, so that machines agree and a stored case is short.
        digits = 9 - math.floor(math.log10(size.min()))
        return np.array([start, *(round(edge, digits) + 0.0 for edge in inner.tolist()), end])


def spaced_mesh(
    table: Table,
    domain: Mesh,
    boundaries: Sequence[Boundary],
    solids: Sequence[Solid],
    patches: Sequence[Patch],
    notes: list[str],
) -> Mesh:
    """`domain` has one cell along each axis whose edges are not listed."""
    growth = table.number("growth", GROWTH, 1, 2)
    spacings, limits = (
        [
            table.as_positive(key, value, key == "largest")
            for value in table.per_axis(key, domain.dimensions, math.inf)
        ]
        for key in ("spacing", "largest")
    )
    all_edges = list(domain.edges)
    for axis, (spacing, largest) in enumerate(zip(spacings, limits, strict=True)):
        if domain.cells[axis] > 1:
            continue
        if largest < spacing:
            raise table.error("largest", f"must be at least mesh.spacing, {spacing:g}")
        start, end = domain.edges[axis]
        spans = {(max(s.box[axis][0], start), min(s.box[axis][1], end)) for s in solids}
        zones = [(low - MARGIN * spacing, high + MARGIN * spacing, spacing) for low, high in spans]
        for side, number in zip((start, end), (2 * axis, 2 * axis + 1), strict=True):
            if boundaries[number].type == "wall" or any(p.on == SIDES[number] for p in patches):
                zones.append((side - spacing, side + spacing, spacing))
        rims = [rim for patch in patches for rim in patch.box[axis] if start < rim < end]
        zones += [(rim - spacing, rim + spacing, spacing) for rim in rims if zones]
        if boundaries[2 * axis].type == "periodic":
            shifts = (start - end, 0, end - start)
            zones = [(low + by, high + by, size) for low, high, size in zones for by in shifts]
        zones = zones or [(start, end, spacing if largest == math.inf else largest)]
        sizes = Sizes(np.array(zones), math.log(growth), min(largest, max(end - start, spacing)))
        if spacing < 1e-12 * (end - start) or sizes.cells(start, end) > MOST_CELLS_PER_AXIS:
            cause = f"makes over {MOST_CELLS_PER_AXIS:,} cells along {AXES[axis]}, or too thin ones"
            raise table.error("spacing", f"{cause}; such a mesh cannot fit in memory")
        faces = [face for solid in solids if not solid.shape for face in solid.box[axis]]
        for rim in rims:  # unless that makes a sliver, which would shorten the time step
            if min(abs(rim - face) for face in (start, end, *faces)) >= THINNEST * spacing:
                faces.append(rim)
        all_edges[axis] = _edges_through(_apart(start, end, faces, ROUNDING * spacing), sizes)
        check_widths(table, AXES[axis], all_edges[axis])
    mesh = replace(domain, edges=tuple(all_edges))
    counts = " x ".join(map(str, mesh.cells))
    if math.prod(mesh.cells) > MOST_CELLS:
        raise table.error("spacing", f"makes {counts} cells; such a mesh cannot fit in memory")
    notes.append(f"mesh.spacing gives {counts} cells")
    return mesh


def _apart(start: float, end: float, faces: list[float], least: float) -> list[float]:
    kept = [start]
    for face in sorted(faces):
        if face - kept[-1] > least and end - face > least:
            kept.append(face)
    return [*kept, end]


def _edges_through(fixed: list[float], sizes: Sizes) -> tuple[float, ...]:
    """Cells shrink to fit between fixed edges; their neighbours then grow from that size."""
    for _ in range(20):
        pieces = [sizes.edges(start, end) for start, end in pairwise(fixed)]
        jumps = []
        for before, after in pairwise(pieces):
            small, large = sorted([before[-1] - before[-2], after[1] - after[0]])
            if sizes.slope and large > small * (math.exp(sizes.slope) + ROUNDING):
                jumps.append((after[0], after[0], small))
        if not jumps:
            break
        sizes = replace(sizes, zones=np.concatenate([sizes.zones, jumps]))
    return (fixed[0], *np.concatenate([piece[1:] for piece in pieces]).tolist())


def _over(value: np.ndarray, argument: np.ndarray) -> np.ndarray:
    """value / argument, for functions whose ratio tends to 1 at 0."""
    return np.divide(value, argument, out=np.ones_like(value), where=argument != 0)
