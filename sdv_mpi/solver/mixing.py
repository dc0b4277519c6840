"""Anderson mixing: the combination of recent iterates whose change is the smallest."""

from __future__ import annotations

import numpy as np

from ..kernels.entries import mix_fields
from .problem import Problem

# Directions in which the remembered changes are all but dependent are left out.
REGULARISATION = 1e-10


class Mixing:
    """Mixes whole distributions, with weights found from their moments.

    It remembers differences between iterates, so single precision loses nothing at convergence.
    """

    def __init__(self, problem: Problem, field: np.ndarray, moments_shape: tuple[int, ...]) -> None:
        self.team, self.owned, depth = problem.team, problem.owned, problem.plan.mixed
        self.field = np.asarray(field).reshape(len(field), -1)[: self.owned]
        self.seen = np.zeros(1, dtype=np.int64)
        self.last_field = np.zeros(self.field.shape)
        self.field_steps = np.zeros((depth, *self.field.shape), dtype=np.float32)
        self.last = np.zeros((2, self.owned, moments_shape[1]))  # the moments, and their change
        self.steps = np.zeros((2, depth, *self.last.shape[1:]), dtype=np.float32)
        names = ("seen", "last_field", "field_steps", "last", "steps")
        self.arrays = {f"mixing_{name}": getattr(self, name) for name in names}

    def forget(self) -> None:
        self.seen[0] = 0

    def mix(self, moments: np.ndarray, change: np.ndarray, units: np.ndarray, most: float) -> None:
        """Replace the field, which has `moments` after an iteration that made `change` in them.

        No moment moves by more than `most` of its `units`.
        """
        moments, change, units = (array[: self.owned] for array in (moments, change, units))
        depth, seen = len(self.field_steps), int(self.seen[0])
        slot, held = (seen - 1) % depth, min(seen, depth)
        self.seen += 1
        if held:
            self.steps[:, slot] = moments - self.last[0], change - self.last[1]
        self.last[:] = moments, change
        if not held:
            self.last_field[:] = self.field
            return
        weights = self._weights(self.steps[1, :held] / units, change / units)
        moved = self.team.max(np.abs(np.tensordot(weights, self.steps[0, :held], 1) / units).max())
        weights *= most / max(moved, most) if np.isfinite(moved) else 0
        mix_fields(
            self.field, self.last_field, self.field.size, self.field_steps, slot, weights, held
        )

    def _weights(self, steps: np.ndarray, change: np.ndarray) -> np.ndarray:
        steps = steps.reshape(len(steps), -1)
        sums = self.team.sum(np.vstack([steps @ steps.T, steps @ change.ravel()]))
        sizes = np.sqrt(sums.diagonal()) + 1e-100
        products = sums[:-1] / np.outer(sizes, sizes) + REGULARISATION * np.eye(len(steps))
        return np.linalg.solve(products, sums[-1] / sizes) / sizes
