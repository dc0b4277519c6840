"""Velocity sets, in the case's units: which nodes a realization draws, and which it keeps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..case.envelope import covering_states
from ..case.focus import focused
from ..case.offsets import FOLD, crowded, folded, graded, lattice_offset
from ..geometry.surfaces import mirrored_axes
from ..kernels.layout import WIDTH
from ..model import Case, Interval
from .rings import ring_spacing, ring_speeds

# Nodes further than this many sqrt(RT) from every covering state are dropped. A Maxwellian has
# 1e-11, 1e-10 and 5e-10 of its mass out there in 1D, 2D and 3D.
REACH = 6.8
EDGE_SHARE, EDGE_SPREADS = 0.05, 0.6


@dataclass(frozen=True)
class Points:
    """Quadrature nodes, shaped (nodes, axes), and their weights."""

    velocity: np.ndarray
    weight: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> Points:
        return Points(self.velocity[chosen], self.weight[chosen])

    def times(self, other: Points) -> Points:
        """The tensor product, with this set's axes first."""
        own, others = (i.ravel() for i in np.indices((self.weight.size, other.weight.size)))
        velocity = np.hstack([self.velocity[own], other.velocity[others]])
        return Points(velocity, self.weight[own] * other.weight[others])

    def with_image(self, axis: int, chosen: np.ndarray, share: float) -> Points:
        """Add the mirror images of the chosen nodes; each of a pair has `share` of the weight."""
        images = self.velocity[chosen]
        images[:, axis] *= -1
        weight = np.where(chosen, share * self.weight, self.weight)
        return Points(np.vstack([self.velocity, images]), np.concatenate([weight, weight[chosen]]))


class Sampler:
    """Draws a case's velocity sets. A set depends on the seed and the realization's index alone.

    On an axisymmetric mesh a node's second component is a ring's speed: see `rings`.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.dimensions = case.mesh.dimensions
        self.mirrored = mirrored_axes(case)
        self.rings = (case.velocity.points[1] + 1) // 2 if case.mesh.axisymmetric else 0
        # A ring is its own mirror image.
        self.doubled = [axis for axis in self.mirrored if not (self.rings and axis == 1)]
        self.low, self.high = np.array(case.velocity.range).T
        strata = np.array(case.velocity.points) - (case.velocity.sampling == "fixed")
        self.folded = self.doubled if case.velocity.folded else []
        self.spacing = (self.high - self.low) / strata
        for axis in self.folded:
            self.spacing[axis] = self.high[axis] / (self._half_count(axis) - FOLD)
        states = covering_states(case)
        self.means = np.array([state.u for state in states])
        self.spreads = np.sqrt([[case.gas.R * state.T] for state in states])
        self.cores = [self._core(axis) for axis in range(self.dimensions)]
        # Only collisions evaluate Maxwellians often enough to pay for keeping a product's corners.
        self.factored = (
            case.gas.collides and self.dimensions > 1 and case.velocity.sampling != "stratified"
        )
        self.factors = [slice(0, 1), slice(1, None)] if self.factored else [slice(None)]

    def within_reach(self, velocity: np.ndarray, axes: slice, margin: float = 0.0) -> np.ndarray:
        """Whether nodes, given by their components along `axes`, can ever carry mass."""
        reached, reach = np.zeros(len(velocity), dtype=bool), REACH - margin
        for mean, spread in zip(self.means, self.spreads, strict=True):
            reached |= ((velocity - mean[axes]) ** 2).sum(axis=1) <= (reach * spread) ** 2
        return reached

    def draw(self, index: int) -> list[Points]:
        """The kept nodes, as the factors of a tensor product: columns and rows, or one list."""
        if self.case.velocity.sampling == "stratified":
            drawn = [self._stratified(index)]
        else:
            lines = [self._line(axis, index) for axis in range(self.dimensions)]
            drawn = [product(lines[axes]) for axes in self.factors]
        pairs = zip(drawn, self.factors, strict=True)
        return [points[self.within_reach(points.velocity, axes)] for points, axes in pairs]

    def on_edge(self, velocity: np.ndarray) -> np.ndarray:
        """Whether each node is near an end of the range, or was nearly dropped."""
        # Even a small share of a hypersonic range would reach into a cold gas at its end.
        nearest = [
            (gap / self.spreads).argmin(axis=0)
            for gap in (self.means - self.low, self.high - self.means)
        ]
        below, above = np.minimum(
            EDGE_SHARE * (self.high - self.low), EDGE_SPREADS * self.spreads[nearest, 0]
        )
        edge = ((velocity < self.low + below) | (velocity > self.high - above)).any(axis=1)
        for axes in self.factors:
            edge |= ~self.within_reach(velocity[:, axes], axes, margin=1.0)
        return edge

    def spacing_at(self, axis: int, speeds: np.ndarray) -> np.ndarray:
        """The distance between nodes along an axis, near each of these velocities."""
        if self.rings and axis == 1:
            typical = np.hypot(speeds, self.spreads.min())
            even = np.linspace(0, self.high[1], 201)
            nodes, factors = self._spread_rings(even)
            return np.interp(typical, nodes, factors * ring_spacing(even, self.rings, self.high[1]))
        nodes, factors = self._graded(axis, np.linspace(self.low[axis], self.high[axis], 201))
        return self.spacing[axis] * np.interp(speeds, nodes, factors)

    def fastest(self, rates: np.ndarray) -> float:
        """A bound on the sum over axes of |xi| times `rates`, for the kept nodes of any set."""
        corner = np.maximum(-self.low, self.high) * rates
        total = 0.0
        for axes in self.factors:
            reach = REACH * self.spreads[:, 0] * np.linalg.norm(rates[axes])
            total += min(
                (np.abs(self.means[:, axes]) @ rates[axes] + reach).max(), corner[axes].sum()
            )
        return total

    def _half_count(self, axis: int) -> int:
        """Folding takes a node more on each side, unless that would begin a new pack."""
        half = (self.case.velocity.points[axis] + 1) // 2
        return half if axis == 0 and half % WIDTH == 0 else half + round(FOLD)

    def _spread_rings(self, speeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        focus = self.case.velocity.focus
        return self._graded(1, speeds) if focus and focus[1] else (speeds, np.ones(speeds.size))

    def _graded(self, axis: int, even: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.case.velocity.sampling != "lattice":
            return even, np.ones(even.size)
        space = self.case.velocity
        if space.focus and space.focus[axis]:
            return focused(even, space.range[axis], space.focus[axis])
        if space.grazing and space.grazing[axis]:
            return crowded(even, space.range[axis], self.cores[axis], space.grazing[axis])
        return graded(even, space.range[axis], self.cores[axis])

    def _core(self, axis: int) -> Interval:
        """Where a lattice is finest: on the gas, but nudged so that grading leaves zero in place.

        Each sign then keeps its number of nodes. One more would cost a whole pack of padding.
        """
        means, spreads = self.means[:, axis], self.spreads[:, 0]
        core = np.array([(means - spreads).min(), (means + spreads).max()])

        def zero_goes_to(shift: float) -> float:
            interval = self.case.velocity.range[axis]
            return float(graded(np.zeros(1), interval, tuple(core + shift))[0][0])

        left, right = -np.ptp(core) / 4, np.ptp(core) / 4
        if abs(zero_goes_to(0)) > 1e-12 * right and zero_goes_to(left) < 0 < zero_goes_to(right):
            for _ in range(55):
                middle = (left + right) / 2
                left, right = (middle, right) if zero_goes_to(middle) < 0 else (left, middle)
            core += left
        return core[0], core[1]

    def _stratified(self, index: int) -> Points:
        low, counts = self.low.copy(), np.array(self.case.velocity.points)
        low[self.mirrored], counts[self.mirrored] = 0, (counts[self.mirrored] + 1) // 2
        spacing = (self.high - low) / counts
        strata = np.indices(tuple(counts)).reshape(self.dimensions, -1).T
        jitter = np.random.default_rng([self.case.seed, index]).random(strata.shape)
        points = Points(low + (strata + jitter) * spacing, np.full(len(strata), spacing.prod()))
        if self.rings:
            speeds, areas = ring_speeds(
                points.velocity[:, 1] / self.high[1], self.rings, self.high[1]
            )
            points = Points(np.column_stack([points.velocity[:, 0], speeds]), spacing[0] * areas)
        for axis in self.doubled:
            points = points.with_image(axis, np.ones(points.weight.size, dtype=bool), 1.0)
        return points

    def _line(self, axis: int, index: int) -> Points:
        count, spacing = self.case.velocity.points[axis], self.spacing[axis]
        weight = np.full(count, spacing)
        lattice = self.case.velocity.sampling == "lattice"
        offsets = lattice_offset(self.case.seed, index, self.dimensions, self.case.velocity.shifts)
        offset = offsets[axis] if lattice else 0.5
        if self.rings and axis == 1:
            shares = (np.arange(self.rings) + offset) / self.rings
            speeds, areas = ring_speeds(shares, self.rings, self.high[1])
            nodes, factors = self._spread_rings(speeds)
            return Points(nodes[:, None], areas * factors * nodes / speeds)
        if axis in self.folded:
            shares, weight = folded(self._half_count(axis), offset)
            nodes, factors = self._graded(axis, shares * self.high[axis])
            line = Points(
                np.abs(nodes[:, None]) + 1e-30 * spacing, weight * self.high[axis] * factors
            )
            return line.with_image(0, weight > 0, 1.0)
        if lattice:
            even = self.low[axis] + (np.arange(count) + offset) * spacing
            nodes, factors = self._graded(axis, even)
            line = Points(nodes[:, None], weight * factors)
            return line.with_image(0, weight > 0, 0.5) if axis in self.mirrored else line
        middle = (self.low[axis] + self.high[axis]) / 2
        nodes = middle + (np.arange(count) - (count - 1) / 2) * spacing
        weight[[0, -1]] /= 2
        # A node at rest has no upwind side: split it into one that leans each way.
        at_rest = np.abs(nodes) < 1e-9 * spacing
        nodes[at_rest] = 1e-30 * spacing
        return Points(nodes[:, None], weight).with_image(0, at_rest, 0.5)


def product(factors: list[Points]) -> Points:
    return factors[0] if len(factors) == 1 else factors[0].times(product(factors[1:]))
