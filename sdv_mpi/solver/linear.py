"""Solving the predictor's equations: directly or, on a large mesh, on merged cells."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .merging import merged_sides
from .problem import Problem

Solve = Callable[[np.ndarray], np.ndarray]

MOST_ITERATIONS, REDUCTION = 40, 1e-2


def _factorised(matrix: sparse.csr_array) -> Solve:
    try:
        return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0).solve
    except RuntimeError:  # singular: sweeps go on unaided until the state has moved
        return np.zeros_like


class LinearSolver:
    """`merged` is how many cells act as one along each axis.

    In a team each member has its own cells' rows. The leader alone factorises the merged ones.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.team = problem, problem.team
        self.size = problem.case.mesh.dimensions + 2
        self.merged = merged_sides(problem.case.mesh)
        groups = problem.groups[:, 0]
        shape = problem.grid.cells, int(self.team.max(float(groups[problem.counted].max()))) + 1

        def members(gas: np.ndarray) -> sparse.csr_array:
            table = sparse.coo_array((np.ones(gas.size), (gas, groups[gas])), shape)
            return sparse.csr_array(sparse.kron(table, sparse.identity(self.size), format="csr"))

        self.spread = members(np.flatnonzero(~problem.solid))
        self.collect = sparse.csr_array(members(np.flatnonzero(problem.counted)).T)
        # Sweeps hardly smooth what merged cells miss in a dense gas, so iterations must.
        self.iterates = bool(self.merged.max() > 1 and problem.plan.regime.central)

    def _on_merged(self, matrix: sparse.csr_array) -> Solve:
        rows = self.team.to_leader(self.collect @ matrix @ self.spread)
        factors = _factorised(sum(rows[1:], rows[0])) if rows else np.zeros_like

        def solve(source: np.ndarray) -> None:
            source[:] = factors(source)

        return lambda source: self.spread @ self.team.sum_on_leader(self.collect @ source, solve)

    def prepare(self, matrix: sparse.csr_array) -> Solve:
        coarse, problem = self._on_merged(matrix), self.problem
        if not self.iterates:
            return coarse
        own = slice(problem.owned * self.size)
        box, rows = np.repeat(problem.groups[:, 1], self.size), matrix[own]
        entries = sparse.coo_array(rows[:, own])
        entries.data = entries.data * (box[entries.row] == box[entries.col])
        entries.eliminate_zeros()
        in_boxes = _factorised(sparse.csr_array(entries))
        root = np.repeat(np.sqrt(problem.volume), self.size)

        def roughly(scaled: np.ndarray) -> np.ndarray:
            source = np.zeros(root.size)
            source[own] = scaled * root[own]
            step = coarse(source)
            step[own] += in_boxes(source[own] - rows @ step)
            problem.share(step.reshape(-1, self.size))
            return step

        return lambda source: roughly(
            self._gmres(lambda scaled: rows @ roughly(scaled) / root[own], (source / root)[own])
        )

    def _gmres(self, product: Solve, source: np.ndarray) -> np.ndarray:
        """scipy's cannot take its inner products over a team."""
        norm = np.sqrt(self.team.sum(source @ source))
        if not 0 < norm < np.inf:
            return np.zeros_like(source)
        basis = np.empty((MOST_ITERATIONS + 1, source.size))
        hessenberg, wanted = np.zeros((len(basis), MOST_ITERATIONS)), np.zeros(len(basis))
        basis[0], wanted[0] = source / norm, norm
        weights: np.ndarray = np.zeros(0)
        for count in range(1, len(basis)):
            vector, column = product(basis[count - 1]), hessenberg[: count + 1, count - 1]
            column[:-1] = self.team.sum(basis[:count] @ vector)
            vector -= column[:-1] @ basis[:count]
            column[-1] = np.sqrt(self.team.sum(vector @ vector))
            if not np.isfinite(column).all():
                break
            known = hessenberg[: count + 1, :count]
            weights = np.linalg.lstsq(known, wanted[: count + 1], rcond=None)[0]
            left = np.linalg.norm(known @ weights - wanted[: count + 1])
            if left < REDUCTION * norm or not column[-1]:
                break
            basis[count] = vector / column[-1]
        return weights @ basis[: weights.size]
