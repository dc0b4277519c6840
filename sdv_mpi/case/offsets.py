"""Which group a realization belongs to, and how far its lattice is shifted."""

from __future__ import annotations

import numpy as np

from .model import Sampling


def group_count(sampling: Sampling) -> int:
    """The number of independent groups; realization m belongs to group m mod this."""
    return {"lattice": 4, "stratified": 16, "fixed": 1}[sampling]


def lattice_offset(seed: int, index: int, dimensions: int) -> np.ndarray:
    """A realization's shift along each axis, in strata: uniform on [0, 1)."""
    point, group = divmod(index, group_count("lattice"))
    shift = np.random.default_rng([seed, group]).random(dimensions)
    radical_inverse = int(f"{point:032b}"[::-1], 2) / 2**32
    return (shift + radical_inverse * np.array([1, 19, 13])[:dimensions]) % 1
