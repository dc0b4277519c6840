"""Steady collisionless flow in a rectangle of diffuse walls, such as the lid-driven cavity.

A molecule carries the Maxwellian of the wall point that it last left. The only unknown is the
density that each wall point emits, and no mass crosses a wall: a linear integral equation, solved
by collocation. Speeds are integrated in closed form and directions by Gauss quadrature.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import erfc

from ..geometry.cells import cell_centres, cell_widths, covering_box
from ..model import Case
from .streaming import Powers

WALL_POINTS = 192
DIRECTIONS = 64
POINTS_AT_ONCE = 2048
# The emitted density varies fastest at the corners, so the points crowd there.
FRACTIONS = (1 - np.cos(np.pi * (np.arange(WALL_POINTS) + 0.5) / WALL_POINTS)) / 2


def applies(case: Case) -> bool:
    """Whether a collisionless case is a steady, empty rectangle of fully diffuse walls."""
    diffuse = all(b.type == "wall" and b.accommodation == 1 for b in case.boundaries)
    return case.time.steady and case.mesh.dimensions == 2 and diffuse and not case.solids


def moments(
    case: Case, wanted: Iterable[Powers]
) -> tuple[dict[Powers, np.ndarray], dict[Powers, np.ndarray]]:
    """The same integrals as `streaming.moments`, for the mass that the case starts with."""
    emitted = _emitted_density(case)
    emitted *= _initial_density(case) / _mean_density(case, emitted)
    centres = cell_centres(case.mesh)
    plain = {powers: np.zeros(centres.shape[1]) for powers in wanted}
    thermal = {powers: np.zeros(centres.shape[1]) for powers in plain}
    for start in range(0, centres.shape[1], POINTS_AT_ONCE):
        part = slice(start, start + POINTS_AT_ONCE)
        for side in range(4):
            rays = _Rays(case, side, centres[:, part])
            density = np.interp(rays.source, FRACTIONS, emitted[side])
            for powers in plain:
                share = density * rays.moment(powers)
                plain[powers][part] += share.sum(axis=1)
                thermal[powers][part] += (rays.RT * share).sum(axis=1)
    shape = case.mesh.shape
    return (
        {powers: values.reshape(shape) for powers, values in plain.items()},
        {powers: values.reshape(shape) for powers, values in thermal.items()},
    )


class _Rays:
    """The fan of directions from one wall to each of some points; arrays are (point, direction).

    `source` is where each ray starts, as a fraction of the wall's length.
    """

    def __init__(self, case: Case, side: int, points: np.ndarray) -> None:
        axis, high = divmod(side, 2)
        start, end = case.mesh.edges[1 - axis][0], case.mesh.edges[1 - axis][-1]
        distance = np.abs(points[axis] - case.mesh.edges[axis][-high])[:, None]
        along = points[1 - axis][:, None]
        first, last = np.arctan2(along - end, distance), np.arctan2(along - start, distance)
        nodes, weights = np.polynomial.legendre.leggauss(DIRECTIONS)
        angle = first + (last - first) * (nodes + 1) / 2
        self.source = (along - distance * np.tan(angle) - start) / (end - start)
        self.RT = _wall_RT(case, side, self.source)
        self._direction = [(1 - 2 * high) * np.cos(angle), np.sin(angle)][:: 1 - 2 * axis]

        wall = case.boundaries[side].state
        assert wall is not None
        speed = np.sqrt(2 * self.RT)
        drift = wall.u[1 - axis] / speed
        aligned = drift * np.sin(angle)
        # radial[k] is the integral of z^k exp(-(z - aligned)^2) over z > 0.
        radial = [math.sqrt(math.pi) / 2 * erfc(-aligned)]
        radial.append(aligned * radial[0] + np.exp(-(aligned**2)) / 2)
        for k in range(2, 5):
            radial.append(aligned * radial[-1] + (k - 1) / 2 * radial[-2])
        weight = (last - first) / 2 * weights * np.exp(aligned**2 - drift**2) / math.pi
        self._by_order = [weight * speed**order * radial[order + 1] for order in range(4)]

    def moment(self, powers: Powers) -> np.ndarray:
        """Each ray's share of the integral of xi^powers g, per unit of emitted density."""
        share = self._by_order[sum(powers)]
        for component, power in zip(self._direction, powers, strict=True):
            for _ in range(power):
                share = share * component
        return share


def _wall_RT(case: Case, side: int, fraction: np.ndarray) -> np.ndarray:
    wall = case.boundaries[side]
    assert wall.state is not None
    rise = 0.0 if wall.T_end is None else wall.T_end - wall.state.T
    return case.gas.R * (wall.state.T + rise * fraction)


def _emitted_density(case: Case) -> np.ndarray:
    """Shape (side, wall point), up to a common factor."""
    transfer = np.zeros((4, WALL_POINTS, 4, WALL_POINTS))
    rows = np.arange(WALL_POINTS)[:, None]
    for side in range(4):
        axis, high = divmod(side, 2)
        start, end = case.mesh.edges[1 - axis][0], case.mesh.edges[1 - axis][-1]
        points = np.full((2, WALL_POINTS), case.mesh.edges[axis][-high])
        points[1 - axis] = start + (end - start) * FRACTIONS
        outflow = np.sqrt(_wall_RT(case, side, FRACTIONS) / (2 * math.pi))[:, None]
        for other in set(range(4)) - {side}:
            rays = _Rays(case, other, points)
            inflow = np.abs(rays.moment((1 - axis, axis))) / outflow
            place = np.interp(rays.source, FRACTIONS, np.arange(WALL_POINTS))
            left = np.minimum(place.astype(int), WALL_POINTS - 2)
            np.add.at(transfer[side, :, other], (rows, left), inflow * (left + 1 - place))
            np.add.at(transfer[side, :, other], (rows, left + 1), inflow * (place - left))
    # The equation is singular, as any multiple of a solution is one: also ask for a mean of 1.
    size = 4 * WALL_POINTS
    matrix = np.eye(size) - transfer.reshape(size, size) + 1 / size
    return np.linalg.solve(matrix, np.ones(size)).reshape(4, WALL_POINTS)


def _mean_density(case: Case, emitted: np.ndarray) -> float:
    nodes, weights = np.polynomial.legendre.leggauss(24)
    x, y = (edges[0] + (edges[-1] - edges[0]) * (nodes + 1) / 2 for edges in case.mesh.edges)
    points = np.array(np.meshgrid(x, y)).reshape(2, -1)
    density = np.zeros(points.shape[1])
    for side in range(4):
        rays = _Rays(case, side, points)
        density += (np.interp(rays.source, FRACTIONS, emitted[side]) * rays.moment((0, 0))).sum(1)
    return float(np.average(density, weights=np.outer(weights, weights).ravel()))


def _initial_density(case: Case) -> float:
    owner = covering_box(case.mesh, [region.box for region in case.initial])
    density = np.array([region.state.rho for region in case.initial])[owner]
    return float(np.average(density, weights=cell_widths(case.mesh).prod(axis=0)))
