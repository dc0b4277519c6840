"""Free streaming of piecewise-Maxwellian data: f(x, xi, t) = f0(x - xi t, xi).

The molecules that reach x from a box of gas have velocities in a box, so each moment is a sum of
products of one-dimensional Gaussian integrals. Boundaries become data outside the domain: an open
end continues its cells for ever, a reservoir fills a half-space, and periodic ends and symmetry
planes make images.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import ndtr

from ..geometry.cells import covering_box
from ..model import Case, State

Powers = tuple[int, ...]
# Gas farther away than this many standard deviations of speed contributes under 1e-18.
REACH = 9.0


def applies(case: Case) -> bool:
    """Whether a collisionless case is pure streaming from known data."""
    if case.time.steady or case.solids or any(b.type == "wall" for b in case.boundaries):
        return False
    fed = {side: b.state for side, b in enumerate(case.boundaries) if b.type == "reservoir"}
    # Beyond a corner between unlike reservoirs the state would depend on the direction of flight.
    return len({side // 2 for side in fed}) <= 1 or len(set(fed.values())) == 1


def moments(
    case: Case, wanted: Iterable[Powers]
) -> tuple[dict[Powers, np.ndarray], dict[Powers, np.ndarray]]:
    """For each tuple of powers p, the integrals of xi^p g and of xi^p R T g at the cell centres.

    T is the temperature at which each molecule set out.
    """
    states, owner, cuts = _blocks(case)
    plain = {powers: np.zeros(case.mesh.shape) for powers in wanted}
    thermal = {powers: np.zeros(case.mesh.shape) for powers in plain}
    for index, state in enumerate(states):
        tables = [_axis_table(case, axis, edges, state) for axis, edges in enumerate(cuts)]
        for powers in plain:
            share = state.rho * (owner == index)
            for table, power in zip(tables, powers, strict=True):
                share = np.tensordot(table[power], share, axes=(1, -1))
            plain[powers] += share
            thermal[powers] += case.gas.R * state.T * share
    return plain, thermal


def _blocks(case: Case) -> tuple[list[State], np.ndarray, list[np.ndarray]]:
    """The states, the index of each uniform block's state on (z, y, x), and the blocks' edges."""
    mesh = case.mesh
    states = [region.state for region in case.initial]
    owner = covering_box(mesh, [region.box for region in case.initial]).reshape(mesh.shape)
    cuts = []
    for axis in range(mesh.dimensions):
        layers = np.moveaxis(owner, -1 - axis, 0).reshape(mesh.cells[axis], -1)
        starts = np.flatnonzero(np.r_[True, (layers[1:] != layers[:-1]).any(axis=1)])
        owner = owner.take(starts, axis=-1 - axis)
        cuts.append(np.array(mesh.edges[axis])[np.r_[starts, -1]])
    for side, boundary in enumerate(case.boundaries):
        axis, high = divmod(side, 2)
        infinity = math.inf if high else -math.inf
        if boundary.type == "open":
            cuts[axis][-high] = infinity
        elif boundary.state is not None:
            padding = [(0, 0)] * mesh.dimensions
            padding[-1 - axis] = (1 - high, high)
            owner = np.pad(owner, padding, constant_values=len(states))
            states.append(boundary.state)
            cuts[axis] = np.sort(np.r_[cuts[axis], infinity])
    return states, owner, cuts


def _axis_table(case: Case, axis: int, edges: np.ndarray, state: State) -> np.ndarray:
    """Shape (power 0 to 3, cell, block): moments of the molecules that a block sends to a cell."""
    time = case.time.outputs[-1]
    spread = math.sqrt(case.gas.R * state.T)
    drift = state.u[axis]
    centres = case.mesh.centres(axis)[:, None]
    table = np.zeros((4, centres.size, edges.size - 1))
    for sign, shift in _images(case, axis, (abs(drift) + REACH * spread) * time):
        speeds = (centres - (sign * edges + shift)) / time
        table -= sign * np.diff(_moments_below(speeds, sign * drift, spread), axis=-1)
    return table


def _images(case: Case, axis: int, reach: float) -> list[tuple[int, float]]:
    """The copies x -> sign x + shift of the domain that lie within `reach` of it."""
    ends = (case.mesh.edges[axis][0], case.mesh.edges[axis][-1])
    types = [boundary.type for boundary in case.boundaries[2 * axis : 2 * axis + 2]]
    mirrors = [end for end, kind in zip(ends, types, strict=True) if kind == "symmetry"]
    cell = [(1, 0.0)] + [(-1, 2 * mirror) for mirror in mirrors[:1]]
    if types[0] != "periodic" and len(mirrors) < 2:
        return cell
    period = len(cell) * (ends[1] - ends[0])
    count = math.ceil(reach / period) + 1
    return [(sign, shift + n * period) for n in range(-count, count + 1) for sign, shift in cell]


def _moments_below(limit: np.ndarray, mean: float, spread: float) -> np.ndarray:
    """The integrals of xi^0 to xi^3 times a normal density, from minus infinity to `limit`."""
    scaled = np.clip((limit - mean) / spread, -40, 40)
    limit = mean + spread * scaled
    edge = spread * np.exp(-(scaled**2) / 2) / math.sqrt(2 * math.pi)
    zeroth = ndtr(scaled)
    first = mean * zeroth - edge
    second = mean * first + spread**2 * zeroth - limit * edge
    third = mean * second + 2 * spread**2 * first - limit**2 * edge
    return np.array([zeroth, first, second, third])
