"""Dividing a mesh into boxes of cells, one for each member of a team."""

from __future__ import annotations

import math

import numpy as np

# Slices of a field, so z first.
Box = tuple[slice, ...]
HALO = 2  # cells
FEWEST_CELLS = 4  # of gas, for each member


def boxes(gas: np.ndarray, count: int) -> list[Box]:
    """Boxes with equal shares of the cells that `gas` marks, by cutting longest sides in two.

    Such boxes never wait for each other in a circle, whichever way a sweep runs.
    """

    def divided(box: Box, count: int, slab: int, axis: int) -> list[Box]:
        """While it holds several slabs of `slab` boxes, it is cut along the same axis again."""
        if count == 1:
            return [box]
        own = gas[box]
        axes = np.argsort(-np.array(own.shape), kind="stable").tolist()
        if count > slab and count % slab == 0:
            axes.insert(0, axis)
        else:
            slab = _slab(count) or count
        first = _first_share(count, slab)
        for axis in axes:
            reach = np.cumsum(own.sum(axis=tuple(set(range(own.ndim)) - {axis})))
            (places,) = np.nonzero((reach >= 1) & (reach < reach[-1]))
            if places.size:
                break
        cut = places[np.abs(reach[places] - reach[-1] * first / count).argmin()]
        below, above = reach[cut], reach[-1] - reach[cut]
        first = int(
            np.clip(round(count * below / reach[-1]), max(1, count - above), min(count - 1, below))
        )
        start, middle, stop = box[axis].start, box[axis].start + int(cut) + 1, box[axis].stop
        low, high = (
            (*box[:axis], half, *box[axis + 1 :])
            for half in (slice(start, middle), slice(middle, stop))
        )
        return divided(low, first, slab, axis) + divided(high, count - first, slab, axis)

    return divided(tuple(slice(0, length) for length in gas.shape), count, count, 0)


def _slab(count: int) -> int | None:
    """125 boxes are best 5 slabs of 25: that ends in cubes, whose sweeps wait least."""
    return next((count // slabs for slabs in (2, 3, 5) if count % slabs == 0), None)


def _first_share(count: int, slab: int) -> int:
    return count // slab // 2 * slab if slab < count else count // 2


def typical_box(counts: tuple[int, ...], members: int) -> tuple[list[float], float]:
    """The sides of about the largest box, and the cells in its halo, without dividing anything."""
    sides, cuts = [float(count) for count in counts], [0] * len(counts)
    while members > 1:
        axis, kept = sides.index(max(sides)), _slab(members) or members - members // 2
        cuts[axis] += 1 if members <= 2 * kept else 2
        sides[axis], members = sides[axis] * kept / members, kept
    cells = math.prod(sides)
    return sides, sum(
        HALO * min(cut, 2) * cells / side for side, cut in zip(sides, cuts, strict=True)
    )
