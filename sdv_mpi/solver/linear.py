"""Solving the predictor's equations: directly or, on a large mesh, on merged cells."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

from .problem import Problem

Solve = Callable[[np.ndarray], np.ndarray]

# Cells times the square of the mesh's cross-section, by its dimensions: the cost of factorising.
# Beyond it neighbours are merged.
MOST_WORK = {1: np.inf, 2: 3e8, 3: 3e7}
# The side of the boxes of cells that are solved exactly within an iteration, by the dimensions.
BOX = {1: 64, 2: 8, 3: 4}
MOST_ITERATIONS, REDUCTION = 40, 1e-2


def _factorised(matrix: sparse.csr_array) -> Solve:
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0).solve


class LinearSolver:
    """`merged` is how many cells act as one along each axis."""

    def __init__(self, problem: Problem) -> None:
        self.problem, mesh = problem, problem.case.mesh
        self.size = mesh.dimensions + 2
        counts, self.merged = np.array(mesh.cells), np.ones(mesh.dimensions, dtype=int)
        widths = np.array([np.ptp(edges) for edges in mesh.edges]) / counts
        self.dimensions = max(1, int((counts > 1).sum()))
        most = MOST_WORK[self.dimensions]
        while (left := np.ceil(counts / self.merged)).prod() ** 3 / left.max() ** 2 > most:
            self.merged[np.argmin(np.where(left > 2, widths * self.merged, np.inf))] += 1
        gas = np.flatnonzero(~problem.solid)
        _, group = np.unique(self._groups(self.merged)[gas], return_inverse=True)
        shape = problem.grid.cells, group.max() + 1
        members = sparse.coo_array((np.ones(gas.size), (gas, group)), shape)
        self.spread = sparse.kron(members, sparse.identity(self.size), format="csr")
        # Sweeps hardly smooth what merged cells miss in a dense gas, so iterations must.
        self.iterates = bool(self.merged.max() > 1 and problem.plan.regime.central)

    def _groups(self, sides: np.ndarray) -> np.ndarray:
        shape = self.problem.case.mesh.shape
        position = np.indices(shape).reshape(len(shape), -1) // sides[::-1, None]
        return np.ravel_multi_index(tuple(position), shape)

    def prepare(self, matrix: sparse.csr_array) -> Solve:
        """Raises RuntimeError if the matrix is singular."""
        on_merged = _factorised(self.spread.T @ matrix @ self.spread)

        def coarse(source: np.ndarray) -> np.ndarray:
            return self.spread @ on_merged(self.spread.T @ source)

        if not self.iterates:
            return coarse
        box = np.repeat(self._groups(np.full(self.merged.size, BOX[self.dimensions])), self.size)
        entries = sparse.coo_array(matrix)
        entries.data = entries.data * (box[entries.row] == box[entries.col])
        entries.eliminate_zeros()
        in_boxes = _factorised(sparse.csr_array(entries))
        volume = np.repeat(self.problem.volume, self.size)

        def roughly(per_volume: np.ndarray) -> np.ndarray:
            source = per_volume * np.sqrt(volume)
            step = coarse(source)
            return step + in_boxes(source - matrix @ step)

        def solve(source: np.ndarray) -> np.ndarray:
            product = LinearOperator(
                matrix.shape, lambda v: matrix @ roughly(v) / np.sqrt(volume), dtype=float
            )
            scaled = source / np.sqrt(volume)
            enough = REDUCTION * np.linalg.norm(scaled)
            found, _ = gmres(product, scaled, atol=enough, restart=MOST_ITERATIONS, maxiter=1)
            return roughly(found)

        return solve
