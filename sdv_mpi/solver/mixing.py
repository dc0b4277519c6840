"""Anderson mixing: the combination of recent iterates whose change is the smallest."""

from __future__ import annotations

import numpy as np

# Directions in which the remembered changes are all but dependent are left out.
REGULARISATION = 1e-10
PIECE = 2**16


class Mixing:
    """Mixes whole distributions, with weights found from their moments.

    It remembers differences between iterates, so single precision loses nothing at convergence.
    """

    def __init__(self, depth: int, field: np.ndarray, moments_shape: tuple[int, ...]) -> None:
        self.field = np.asarray(field).reshape(-1)
        self.seen = np.zeros(1, dtype=np.int64)
        self.last_field = np.zeros(self.field.size)
        self.field_steps = np.zeros((depth, self.field.size), dtype=np.float32)
        self.last = np.zeros((2, *moments_shape))  # the moments, and their change
        self.steps = np.zeros((2, depth, *moments_shape), dtype=np.float32)
        names = ("seen", "last_field", "field_steps", "last", "steps")
        self.arrays = {f"mixing_{name}": getattr(self, name) for name in names}

    def forget(self) -> None:
        self.seen[0] = 0

    def mix(self, moments: np.ndarray, change: np.ndarray, units: np.ndarray, most: float) -> None:
        """Replace the field, which has `moments` after an iteration that made `change` in them.

        No moment moves by more than `most` of its `units`.
        """
        depth, seen = len(self.field_steps), int(self.seen[0])
        slot, held = (seen - 1) % depth, min(seen, depth)
        self.seen += 1
        if held:
            self.steps[:, slot] = moments - self.last[0], change - self.last[1]
        self.last[:] = moments, change
        if not held:
            self.last_field[:] = self.field
            return
        weights = self._weights(self.steps[1, :held] / units, change / units).astype(np.float32)
        moved = np.abs(np.tensordot(weights, self.steps[0, :held], 1) / units).max()
        weights *= most / max(moved, most) if np.isfinite(moved) else 0
        for start in range(0, self.field.size, PIECE):
            piece = slice(start, start + PIECE)
            field, steps = self.field[piece], self.field_steps[:held, piece]
            np.subtract(field, self.last_field[piece], out=steps[slot], casting="same_kind")
            self.last_field[piece] = field
            field -= weights @ steps

    @staticmethod
    def _weights(steps: np.ndarray, change: np.ndarray) -> np.ndarray:
        steps = steps.reshape(len(steps), -1)
        products = steps @ steps.T
        sizes = np.sqrt(products.diagonal()) + 1e-100
        products = products / np.outer(sizes, sizes) + REGULARISATION * np.eye(len(steps))
        return np.linalg.solve(products, steps @ change.ravel() / sizes) / sizes
