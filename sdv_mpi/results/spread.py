"""The standard error of lattices whose groups are spread apart on purpose.

Such groups differ more than independent ones, while their mean is better. The jackknife takes the
difference for error. How much it overstates follows from the offsets and from how the error's
harmonics fall off; with groups of one size it is sqrt(7/3), however they do.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from ..case.offsets import lattice_offset
from ..geometry.cells import transport_axes
from .tally import Tally

HARMONICS = np.union1d(np.arange(1, 65), np.outer(2 ** np.arange(6, 21), (1, 3)))
# They fall off with the power 1 at a bare jump in the distribution, and 2 at a wall.
POWER = 1.75
# Room for what the groups share and so cannot show.
MARGIN = 1.2
# With several axes the oblique harmonics are about as if independent, and need no less than this.
LEAST_WITH_AXES = 0.95


def spread_factor(tally: Tally) -> float:
    """What to multiply the jackknife's standard errors by."""
    case = tally.case
    if (case.velocity.sampling, case.velocity.shifts) != ("lattice", "spread"):
        return 1.0
    axes = tuple(transport_axes(case) or [0])
    factor = MARGIN / _overstatement(tuple(sorted(tally.indices)), tally.groups, axes)
    return max(factor, LEAST_WITH_AXES * (len(axes) > 1))


@functools.lru_cache(maxsize=1)
def _overstatement(indices: tuple[int, ...], groups: int, axes: tuple[int, ...]) -> float:
    """The jackknife's RMS claim over the real error, for a model of that. No seed changes it."""
    counts = np.bincount(np.array(indices) % groups, minlength=groups)
    present = counts > 0
    if present.sum() < 2:
        return 1.0
    sums = np.zeros((groups, len(axes) * HARMONICS.size), complex)
    for index in indices:
        phases = np.outer(lattice_offset(0, index, 3)[list(axes)], HARMONICS)
        sums[index % groups] += np.ravel(np.exp(2j * np.pi * phases) / HARMONICS**POWER)
    mean = sums.sum(axis=0) / len(indices)
    deviations = np.linalg.norm(sums[present] / counts[present, None] - mean, axis=1)
    claim = math.sqrt(np.mean(deviations**2 / (len(indices) / counts[present] - 1)))
    return claim / float(np.linalg.norm(mean))
