"""Which parts see each other through the faces of parted cells."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
import shapely

from .fragments import Openings, joined
from .grid import Grid, sums
from .parts import Parts
from .splitting import Facets

_Pair = tuple[int, int, float, np.ndarray]  # two fragments, and the area and centre between them


class Windows:
    """What each part has open on each face of its cell; faces are numbered 2 axis + high.

    `fragment` numbers the parts, and `walls` are the facets of bodies on the parts `wall_part`.
    """

    def __init__(
        self, parts: Parts, fragment: np.ndarray, walls: Facets, wall_part: np.ndarray, grid: Grid
    ) -> None:
        self.grid, self.fragment, self.of_cell = grid, fragment, parts.by_cell()
        count, faces = len(parts.cell), 2 * grid.axes
        part = np.append(np.repeat(np.arange(count), np.diff(parts.start)), wall_part)
        corners = np.concatenate([parts.corners, walls.corners])
        vector = np.concatenate([parts.vector, -walls.vector])
        is_wall = np.arange(len(part)) >= len(parts.corners)

        tiles, slots, areas = [], [], []
        for axis, high in product(range(grid.axes), (0, 1)):
            plane = grid.corner(grid.index(parts.cell) + high)[part, axis]
            gap = np.abs(corners[:, :, axis] - plane[:, None]).max(axis=1)
            tiles.append(flush := np.flatnonzero(gap <= grid.blur[axis]))
            slots.append(part[flush] * faces + 2 * axis + high)
            areas.append(vector[flush, axis] * (2 * high - 1))
        order = np.argsort(np.concatenate(slots), kind="stable")
        tile, self.slot, area = (np.concatenate(each)[order] for each in (tiles, slots, areas))
        self.tiles, self.is_wall = corners[tile], is_wall[tile]

        middle = np.repeat(grid.centres[parts.cell], faces, axis=0)
        arm = self.tiles.mean(axis=1) - middle[self.slot]
        total = sums(self.slot, area, count * faces)
        moment = sums(self.slot, area[:, None] * arm, count * faces)
        reach = np.repeat(grid.widths[parts.cell], faces, axis=0) / 2
        offset = np.clip(moment / np.where(total > 0, total, 1)[:, None], -reach, reach)
        self.area = total.reshape(count, faces)
        self.centre = (middle + offset).reshape(count, faces, -1)

    def shared_out(self, openings: Openings) -> Openings:
        """Each opening of a parted cell becomes one per pair of parts, with the same total area."""
        cells = list(self.of_cell)
        touched = np.isin(openings.low, cells) | np.isin(openings.high, cells)
        rows = []
        for axis, low, high, area, centre, wraps in zip(*openings.only(touched), strict=True):
            pairs = self._pairs(int(low), int(high), int(axis), self.grid.negligible * area)
            total = sum(size for _, _, size, _ in pairs)
            for first, second, size, middle in pairs:
                on_face = middle.copy()
                on_face[axis] = centre[axis]
                rows.append((axis, first, second, area * (size / total), on_face, wraps))
        kept = openings.only(~touched)
        if not rows:
            return kept
        return joined([kept, Openings(*(np.array(column) for column in zip(*rows, strict=True)))])

    def _pairs(self, low: int, high: int, axis: int, least: float) -> list[_Pair]:
        up, down = 2 * axis + 1, 2 * axis
        area, centre, fragment = self.area, self.centre, self.fragment
        below = [part for part in self.of_cell.get(low, ()) if area[part, up] > least]
        above = [part for part in self.of_cell.get(high, ()) if area[part, down] > least]
        if high not in self.of_cell:
            return [(fragment[k], high, area[k, up], centre[k, up]) for k in below]
        if low not in self.of_cell:
            return [(low, fragment[k], area[k, down], centre[k, down]) for k in above]

        # Mostly both cells have the same windows, and no polygons are needed.
        others = self.grid.others(axis)
        apart = np.abs(centre[below, up][:, None] - centre[above, down])[:, :, others]
        same = np.abs(area[below, up][:, None] - area[above, down]) <= least
        same &= (apart < 1e-6 * self.grid.widths[low, others]).all(axis=2)
        if (same.sum(axis=0) == 1).all() and (same.sum(axis=1) == 1).all():
            matches = [(below[i], above[j]) for i, j in np.argwhere(same)]
            return [(fragment[k], fragment[m], area[k, up], centre[k, up]) for k, m in matches]

        pairs: list[_Pair] = []
        for k, m in product(below, above):
            window = self._polygon(k, up) & self._polygon(m, down)
            if window.area > least:
                middle = np.zeros(self.grid.axes)
                middle[others] = shapely.get_coordinates(window.centroid)[0, : len(others)]
                pairs.append((fragment[k], fragment[m], window.area, middle))
        return pairs

    def _polygon(self, part: int, face: int) -> Any:
        """In 2D, a segment stands for a strip of width 1."""
        slot = part * 2 * self.grid.axes + face
        own = slice(*np.searchsorted(self.slot, [slot, slot + 1]))
        flat = self.tiles[own][:, :, self.grid.others(face // 2)]
        if self.grid.axes == 2:
            tiles = shapely.box(flat[:, 0, 0], 0, flat[:, 1, 0], 1)
        else:
            tiles = shapely.polygons(flat)
        real, shut = shapely.is_valid(tiles) & (shapely.area(tiles) > 0), self.is_wall[own]
        return shapely.union_all(tiles[real & ~shut]) - shapely.union_all(tiles[real & shut])
