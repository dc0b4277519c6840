"""Velocities across an axis of revolution: rings of one speed, at evenly spaced angles.

The angle to the radius runs from inward to outward. The other half circle is its mirror image.
"""

from __future__ import annotations

import numpy as np

from ..kernels.layout import Turn, table


def ring_speeds(shares: np.ndarray, count: int, top: float) -> tuple[np.ndarray, np.ndarray]:
    """The speeds and areas of rings at these places on [0, 1], which `count` of them share.

    Squaring makes sums over a Maxwellian accurate to fourth order whatever the lattice's shift,
    and puts nodes among the slow molecules that carry the flow along a tube.
    """
    speeds = top * shares**2
    return speeds, 2 * np.pi * speeds * 2 * top * shares / count


def ring_spacing(speeds: np.ndarray, count: int, top: float) -> np.ndarray:
    return 2 * np.sqrt(top * speeds) / count


def directions(angles: int) -> tuple[np.ndarray, np.ndarray]:
    """The radial and the swirling component of each, exactly alike inward and outward."""
    half = (np.arange(angles // 2) + 0.5) * np.pi / angles
    radial, swirling = np.cos(half), np.sin(half)
    return np.concatenate([-radial, radial[::-1]]), np.concatenate([swirling, swirling[::-1]])


def edge_rates(angles: int) -> np.ndarray:
    """The alpha of `kernels.turning` on each edge between angles, and 0 at both ends."""
    inward = np.cumsum([0, *-directions(angles)[0][: angles // 2]])
    return np.concatenate([inward, inward[-2::-1]])


def turns(ring: np.ndarray, angle: np.ndarray, angles: int) -> np.ndarray:
    """The table of Turn for packs that have these angles, and a label for their rings.

    The edges lie where the term is exact for a distribution linear in the radial velocity, as
    that of a slowly expanding gas is. Other places would leave a dip on the axis.
    """
    radial, rates, step = directions(angles)[0], edge_rates(angles), np.pi / angles
    to_edge = -np.cos(np.arange(1, angles) * step) / np.cos(step / 2) - radial[:-1]
    ahead = np.append(to_edge / np.diff(radial), 0)
    behind = np.array([-ahead[0], *to_edge[1:] / np.diff(radial)[:-1], 0])
    packs = np.lexsort([angle, ring]).reshape(-1, angles)
    row = np.unique(ring, return_inverse=True)[1]
    return table(
        Turn,
        before=packs[row, np.abs(angle - 1)],
        after=packs[row, np.minimum(angle + 1, angles - 1)],
        entering=rates[angle],
        leaving=rates[angle + 1],
        behind=behind[angle],
        ahead=ahead[angle],
    )
