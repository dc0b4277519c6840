"""Standard errors of anything derived from the ensemble's mean."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

import numpy as np

Key = TypeVar("Key")


def jackknife(
    sums: Mapping[int, np.ndarray],
    counts: np.ndarray,
    derive: Callable[[np.ndarray], dict[Key, np.ndarray]],
) -> tuple[dict[Key, np.ndarray], dict[Key, np.ndarray]]:
    """`derive` of the mean, and its standard errors; none if there is only one group.

    This is the delete-a-group jackknife for G groups of unequal sizes m out of n. With
    h = n / m, and d = (h - 1) (value - value without the group) the group's pseudo-value less
    the value:

        variance = (1 / G) sum (d - sum d / h)^2 / (h - 1)

    The groups are walked twice so that only one of them is held at a time.
    """
    groups = sorted(sums)
    size = counts.sum()

    def derived(without: int | None) -> dict[Key, np.ndarray]:
        kept = [group for group in groups if group != without]
        mean = np.zeros_like(sums[groups[0]])
        for group in kept:
            mean += sums[group]
        mean /= counts[kept].sum()
        return derive(mean)

    values = derived(None)
    if len(groups) < 2:
        return values, {}

    def deviations() -> Iterator[tuple[Key, float, np.ndarray]]:
        for group in groups:
            h = size / counts[group]
            for key, without in derived(group).items():
                yield key, h, (h - 1) * (values[key] - without)

    centres = {key: np.zeros_like(value) for key, value in values.items()}
    for key, h, deviation in deviations():
        centres[key] += deviation / h
    variances = {key: np.zeros_like(value) for key, value in values.items()}
    for key, h, deviation in deviations():
        variances[key] += (deviation - centres[key]) ** 2 / ((h - 1) * len(groups))
    return values, {key: np.sqrt(variance, out=variance) for key, variance in variances.items()}
