"""The faces of all control volumes, numbered as the kernels know them, in scaled units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.cells import cell_centres, cell_widths, neighbours, transport_axes
from ..geometry.cutting import cut_of
from ..geometry.faces import BoundaryFaces
from ..geometry.volumes import regular_mask
from ..model import Case, Mesh


def _high_centres(mesh: Mesh, axis: int, cells: np.ndarray) -> np.ndarray:
    centres = cell_centres(mesh)[:, cells]
    centres[axis] += cell_widths(mesh)[axis, cells] / 2
    return centres.T


@dataclass(frozen=True)
class Faces:
    """Boundary faces, then those between regular cells, then a cut's links.

    `low` or `high` is -1 beyond a boundary. `distance` is between the two centroids along the
    axis. `swept` says that the two cells are next to each other, so that a sweep passes the face.
    """

    axis: np.ndarray
    low: np.ndarray
    high: np.ndarray
    area: np.ndarray
    distance: np.ndarray
    swept: np.ndarray

    @classmethod
    def of(cls, case: Case, outer: BoundaryFaces, length: float) -> Faces:
        regular, above = regular_mask(case), neighbours(case)[:, 1]
        widths = cell_widths(case.mesh)
        beside = np.where(outer.high, outer.cell, -1), np.where(outer.high, -1, outer.cell)
        parts = [(outer.axis, *beside, outer.area, np.zeros(len(outer)))]
        for axis in transport_axes(case):
            low = np.flatnonzero(regular & (above[axis] >= 0) & regular[np.maximum(above[axis], 0)])
            high = above[axis, low]
            area = widths[:, low].prod(axis=0) / widths[axis, low]
            if case.mesh.axisymmetric:
                area *= case.mesh.girth(_high_centres(case.mesh, axis, low))
            distance = (widths[axis, low] + widths[axis, high]) / 2
            parts.append((np.full(low.size, axis), low, high, area, distance))
        if case.shaped:
            links = cut_of(case).links
            apart = (links.from_low - links.from_high)[np.arange(links.axis.size), links.axis]
            nearest = np.maximum(widths[links.axis, links.low], widths[links.axis, links.high]) / 2
            parts.append(
                (links.axis, links.low, links.high, links.area, np.maximum(apart, nearest))
            )
        axes, low, high, area, distance = (
            np.concatenate(column) for column in zip(*parts, strict=True)
        )
        counts = np.array(case.mesh.cells)
        stride = (np.cumprod(counts) // counts)[axes]
        swept = (low >= 0) & (high - low == stride) & (high // stride % counts[axes] > 0)
        return cls(
            axes, low, high, area / length ** (case.mesh.volume_power - 1), distance / length, swept
        )

    def __len__(self) -> int:
        return self.axis.size

    def __getitem__(self, chosen: slice | np.ndarray) -> Faces:
        return Faces(*(column[chosen] for column in vars(self).values()))
