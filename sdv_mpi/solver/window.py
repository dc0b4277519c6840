"""The part of the mesh that free streaming has to compute.

Behind an open side, slabs of cells that start alike stay exactly alike for velocities that enter
there: the limiter gives a cell no slope when the one upstream equals it. So only the last such
slab is computed. In a Riemann problem that halves the work along every axis.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.surfaces import Beyond, law_of
from ..kernels.layout import Grid
from ..model import Case


@dataclass(frozen=True)
class Window:
    """`counts` cells along each axis, at the downstream end.

    `cell_faces` gives the window's first slabs the boundary faces that lie upstream of them.
    `cell_source` and `face_source` name the computed cell or boundary face that each one equals.
    """

    counts: np.ndarray
    cell_faces: np.ndarray
    cell_source: np.ndarray
    face_source: np.ndarray

    @classmethod
    def of(
        cls, case: Case, grid: Grid, faces: np.ndarray, initial: np.ndarray, octant: int
    ) -> Window:
        """`faces` and `initial` are those of the `Problem`."""
        shape = case.mesh.shape
        counts, cell_faces = grid.counts.copy(), grid.sides["face"].copy()
        source = np.arange(grid.cells)
        for axis in range(case.mesh.dimensions):
            inflow = 1 - (octant >> axis & 1)
            if law_of(case.boundaries[2 * axis + inflow]).beyond != Beyond.COPY:
                continue
            states, sources, sides = (
                np.moveaxis(array.reshape(shape), -1 - axis, 0)[:: 1 - 2 * inflow]
                for array in (initial, source, cell_faces[:, axis, inflow])
            )
            alike = (states == states[0]).reshape(len(states), -1).all(axis=1)
            skipped = max(0, min(int(np.cumprod(alike).sum()) - 1, len(states) - 2))
            counts[axis] -= skipped
            sources[:skipped], sides[skipped] = sources[skipped], sides[0]
        face_source = cell_faces[source[faces["cell"]], faces["axis"], faces["high"]]
        return cls(counts, cell_faces, source, face_source)
