"""Which group a realization belongs to, and how its lattice is shifted and graded."""

from __future__ import annotations

import numpy as np

from ..model import Interval, Sampling, Shifts

# Searched component by component so that the first 8, 16, ... 1024 points all make good lattices.
GENERATOR = np.array([1, 211, 443])
# The groups' shifts along each axis, in sevenths. Each row is a difference set: every nonzero
# difference occurs twice. So each harmonic of the error, but for every seventh, has the same mean
# square of 1/8 over the groups, where independent shifts give anything from 0 to 1. The order of
# the groups was searched for sizes that 4 does not divide, and the rows for oblique harmonics.
SPREAD = np.array([[0, 4, 6, 1], [0, 2, 5, 1], [0, 3, 1, 6]]) / 7


# How many of a folded lattice's nodes on each side go to crowding toward zero.
FOLD = 1.0


def group_count(sampling: Sampling) -> int:
    """The number of groups; realization m belongs to group m mod this.

    More groups steady the error bar, but only offsets within a group avoid each other, so lattices
    take few. Stratified realizations are independent anyway, and a group only costs memory.
    """
    return {"lattice": 4, "stratified": 16, "fixed": 1}[sampling]


def lattice_offset(seed: int, index: int, dimensions: int, shifts: Shifts = "spread") -> np.ndarray:
    """A realization's shift along each axis, in strata: uniform on [0, 1).

    Each group walks a randomly shifted, extensible rank-1 lattice sequence. Whenever a group holds
    a power of two of realizations, its offsets are evenly spaced along every axis. The groups'
    shifts are `spread` around one random one or, as in release 1.0, each `independent`.
    """
    point, group = divmod(index, group_count("lattice"))
    if shifts == "spread":
        shift = np.random.default_rng([seed, 0]).random(dimensions) + SPREAD[:dimensions, group]
    else:
        shift = np.random.default_rng([seed, group]).random(dimensions)
    radical_inverse = int(f"{point:032b}"[::-1], 2) / 2**32
    return (shift + radical_inverse * GENERATOR[:dimensions] % 1) % 1


def folded(count: int, offset: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on [0, 1], which with their mirror images sum a Maxwellian closely.

    Half of a shifted lattice has an error of first order at its end. So the nodes crowd toward
    zero, as t - a tanh(t / a), and the first one's weight takes what little error is left. That
    averages to nothing over the shifts.
    """
    place = np.arange(count + 20) + offset
    bent = np.tanh(place / FOLD)
    nodes, weights = place - FOLD * bent, bent**2
    weights[0] += offset - 0.5 - FOLD + (1 - weights).sum()
    length = count - FOLD
    return np.maximum(nodes[:count], 1e-12) / length, np.maximum(weights[:count], 1e-12) / length


def crowded(
    uniform: np.ndarray, interval: Interval, core: Interval, grazing: float
) -> tuple[np.ndarray, np.ndarray]:
    """As `graded`, but half of the nodes are spread evenly in asinh(xi / grazing) instead.

    In a long passage the few molecules that graze the walls carry much of the flow, and each
    decade of their speed across it carries as much as the next.
    """
    centre, width = (core[0] + core[1]) / 2, (core[1] - core[0]) / 2

    def place(xi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where on [0, 1] the even node lies that goes to xi, and the derivative of that."""
        share, density = np.zeros_like(xi), np.zeros_like(xi)
        for middle, scale in ((centre, width), (0.0, grazing)):
            first, last = np.arcsinh((np.array(interval) - middle) / scale)
            share += (np.arcsinh((xi - middle) / scale) - first) / (last - first) / 2
            density += 1 / np.hypot(xi - middle, scale) / (last - first) / 2
        return share, density

    wanted = (uniform - interval[0]) / (interval[1] - interval[0])
    low, high = (np.full(uniform.shape, end) for end in interval)
    for _ in range(80):
        nodes = (low + high) / 2
        below = place(nodes)[0] < wanted
        low, high = np.where(below, nodes, low), np.where(below, high, nodes)
    return nodes, 1 / (place(nodes)[1] * (interval[1] - interval[0]))


def graded(
    uniform: np.ndarray, interval: Interval, core: Interval
) -> tuple[np.ndarray, np.ndarray]:
    """Move evenly spaced nodes toward the gas. Returns them and the factors on their weights.

    `core` spans u - sqrt(R T) to u + sqrt(R T) over all states of the gas. The map of `interval`
    onto itself is a sinh: nearly even inside the core, and wider in proportion to the distance
    outside it. Being analytic, it keeps the lattice's Maxwellian moments almost exact.
    """
    centre, width = (core[0] + core[1]) / 2, (core[1] - core[0]) / 2
    first, last = np.arcsinh((np.array(interval) - centre) / width)
    rate = (last - first) / (interval[1] - interval[0])
    argument = (first + last) / 2 + rate * (uniform - (interval[0] + interval[1]) / 2)
    return centre + width * np.sinh(argument), width * rate * np.cosh(argument)
