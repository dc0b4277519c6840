"""Moving cell averages between two meshes of one domain. Cells are an array's last axes."""

from __future__ import annotations

import numpy as np

Edges = tuple[np.ndarray, ...]


def restricted(values: np.ndarray, gas: np.ndarray, fine: Edges, coarse: Edges) -> np.ndarray:
    """Averages over the coarse cells, weighted by the fine ones' volumes of `gas`.

    Where the meshes do not nest, a fine cell is divided with its slope: without it, the error
    would be of first order, and so larger than what is to be measured.
    """
    for axis, (source, target) in enumerate(zip(fine, coarse, strict=True)):
        values, gas = (np.moveaxis(array, -1 - axis, -1) for array in (values, gas))
        cuts = np.union1d(source, target)
        middles, centres = _centres(cuts), _centres(source)
        cell = np.minimum(np.searchsorted(source, middles, "right"), centres.size) - 1
        weight = gas[..., cell] * np.diff(cuts) / np.diff(source)[cell]
        pieces = values[..., cell] + _slopes(values, gas, centres)[..., cell] * (
            middles - centres[cell]
        )
        firsts = np.searchsorted(cuts, target[:-1])
        gas = np.add.reduceat(weight, firsts, axis=-1)
        values = np.add.reduceat(pieces * weight, firsts, axis=-1) / np.where(gas > 0, gas, 1)
        values, gas = (np.moveaxis(array, -1, -1 - axis) for array in (values, gas))
    return values


def prolonged(values: np.ndarray, known: np.ndarray, coarse: Edges, fine: Edges) -> np.ndarray:
    """Interpolated linearly between the centres of the cells where the values are `known`."""
    total, weight = values * known, known.astype(float)
    for axis, (source, target) in enumerate(zip(coarse, fine, strict=True)):
        place = np.interp(_centres(target), _centres(source), np.arange(source.size - 1))
        below = place.astype(int)
        above = np.minimum(below + 1, source.size - 2)
        share = (place - below).reshape((-1,) + (1,) * axis)
        total, weight = (
            (1 - share) * array.take(below, -1 - axis) + share * array.take(above, -1 - axis)
            for array in (total, weight)
        )
    return total / np.where(weight > 0, weight, 1)


def local_mean(values: np.ndarray, known: np.ndarray, reach: tuple[int, ...]) -> np.ndarray:
    """The mean over the known cells that are up to so many away along x, y and z."""
    total, weight = values * known, known.astype(float)
    for axis, cells in enumerate(reach):
        total, weight = (_window_sums(array, -1 - axis, cells) for array in (total, weight))
    return total / np.maximum(weight, 1)


def _window_sums(values: np.ndarray, axis: int, reach: int) -> np.ndarray:
    sums = np.insert(np.cumsum(values, axis), 0, 0, axis)
    place = np.arange(values.shape[axis])
    ends = np.minimum(place + reach + 1, place.size), np.maximum(place - reach, 0)
    return sums.take(ends[0], axis) - sums.take(ends[1], axis)


def _centres(edges: np.ndarray) -> np.ndarray:
    return (edges[1:] + edges[:-1]) / 2


def _slopes(values: np.ndarray, gas: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Along the last axis: the mean of those toward the neighbours that have gas."""
    joined = (gas[..., 1:] > 0) & (gas[..., :-1] > 0)
    between = np.diff(values) / np.diff(centres) * joined
    total, count = np.zeros(values.shape), np.zeros(gas.shape)
    for side in (slice(1, None), slice(-1)):
        total[..., side] += between
        count[..., side] += joined
    return total / np.maximum(count, 1)
