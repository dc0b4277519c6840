"""Arrange a velocity set the way kernels want it: in packs of one octant, in scaled units."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..kernels.layout import WIDTH, Constant, Nodes, Run, Turn, packed, table
from ..model import Case
from . import rings
from .sampling import Points, Sampler


def function_count(case: Case) -> int:
    """2 for g and h, or 1 where h is zero: a monatomic gas in 3D or about an axis."""
    return 1 if case.mesh.volume_power == 3 and case.gas.K == 0 else 2


def _by_octant(
    points: Points, axes: int, multiple: int
) -> tuple[Points, list[tuple[int, int, int]]]:
    """Sort by octant, padding each with weightless nodes; also each one's start, size and bits."""
    octants = (points.velocity[:, :axes] > 0) @ (1 << np.arange(axes))
    chosen: list[int] = []
    real: list[bool] = []
    groups = []
    for octant in sorted(set(octants.tolist())):
        members = np.flatnonzero(octants == octant).tolist()
        padding = -len(members) % multiple
        groups.append((len(chosen) // multiple, (len(members) + padding) // multiple, octant))
        chosen += members + members[-1:] * padding
        real += [True] * len(members) + [False] * padding
    return Points(points.velocity[chosen], points.weight[chosen] * real), groups


def padded_count(factors: list[Points]) -> int:
    """The nodes that `pack` will make of what `Sampler.draw` gives, for each angle."""
    rows = math.prod(points.weight.size for points in factors[1:])
    return _by_octant(factors[0], factors[0].velocity.shape[1], WIDTH)[0].weight.size * rows


def _mirror_places(points: Points, axis: int, functions: int) -> np.ndarray:
    real = np.flatnonzero(points.weight > 0)
    flipped = points.velocity[real]
    flipped[:, axis] *= -1
    image = np.arange(points.weight.size)
    image[real[np.lexsort(flipped.T)]] = real[np.lexsort(points.velocity[real].T)]
    return image // WIDTH * functions * WIDTH + image % WIDTH


def _in_packs(values: np.ndarray) -> np.ndarray:
    """(nodes, entries) as (packs, entries, lanes)."""
    return values.reshape(-1, WIDTH, values.shape[1]).swapaxes(1, 2)


def _at_angles(points: Points, angles: int, together: int) -> Points:
    """Turn the last component into a radial and a swirling one. Each `together` nodes are followed
    by themselves at the next angle.
    """
    own = np.arange(points.weight.size).reshape(-1, 1, together)
    node, angle = (a.ravel() for a in np.broadcast_arrays(own, np.arange(angles)[:, None]))
    turned = points.velocity[node, -1:] * np.column_stack(rings.directions(angles))[angle]
    return Points(np.hstack([points.velocity[node, :-1], turned]), points.weight[node] / angles)


def _revolved(sampler: Sampler, points: Points, ring: np.ndarray, speed: float) -> dict[str, Any]:
    """The entries of Nodes that only a revolved set has. `ring` labels each pack's rings."""
    if not sampler.rings:
        nothing = packed(np.zeros((0, WIDTH)))
        turns = table(Turn, **dict.fromkeys(Turn._fields, ()))
        return {"swirl": nothing, "ring": nothing, "spacing": nothing, "turns": turns}
    angles, (axial, radial, swirl) = sampler.case.velocity.angles, points.velocity.T
    across = np.hypot(radial, swirl)
    angle = (np.arctan2(swirl, -radial)[::WIDTH] * angles / np.pi).astype(int)
    gaps = [sampler.spacing_at(a, xi * speed) / speed for a, xi in enumerate((axial, across))]
    lanes = {"swirl": swirl, "ring": across}
    lanes["spacing"] = np.max([*gaps, across * np.pi / angles], axis=0)
    turns = rings.turns(ring, angle, angles)
    return {name: packed(v.reshape(-1, WIDTH)) for name, v in lanes.items()} | {"turns": turns}


def _listed(sampler: Sampler, drawn: Points) -> tuple[Points, list[Run], np.ndarray]:
    """An unfactored set's nodes in order, its runs, and a label for each pack's rings."""
    points, groups = _by_octant(drawn, sampler.dimensions, WIDTH)
    if sampler.rings:
        angles = sampler.case.velocity.angles
        turned = _at_angles(points, angles, WIDTH)
        octants = (turned.velocity[::WIDTH, :2] > 0) @ [1, 2]
        ring = np.argsort(octants, kind="stable") // angles
        points, groups = _by_octant(turned, 2, WIDTH)
    runs = [Run(start, size, octant, 0, 0) for start, size, octant in groups]
    return points, runs, ring if sampler.rings else np.zeros(0)


def _factored(
    sampler: Sampler, columns: Points, column_groups: list[tuple[int, int, int]], drawn: Points
) -> tuple[Points, list[Run], np.ndarray, Points]:
    """As `_listed` for a factored set, and its rows."""
    angles = sampler.case.velocity.angles
    drawn = _at_angles(drawn, angles, 1) if sampler.rings else drawn
    rows, row_groups = _by_octant(drawn, sampler.dimensions - 1, 1)
    runs, pairs = [], list[tuple[int, int]]()
    for first_row, row_count, row_octant in row_groups:
        for start, size, octant in column_groups:
            for column in range(start, start + size):
                runs.append(Run(len(pairs), row_count, octant | row_octant << 1, column, first_row))
                pairs += [(column, first_row + k) for k in range(row_count)]
    column_of, row_of = np.array(pairs).T[:, :, None]
    order = (column_of * WIDTH + np.arange(WIDTH)) * rows.weight.size + row_of
    ring = column_of * rows.weight.size + 2 * row_of % rows.weight.size // angles
    return columns.times(rows)[order.ravel()], runs, ring.ravel(), rows


def pack(sampler: Sampler, factors: list[Points], speed: float) -> Nodes:
    """`factors` is what `Sampler.draw` gives; `speed` is the unit of velocity."""
    case, dimensions = sampler.case, sampler.dimensions
    factors = [Points(p.velocity / speed, p.weight / speed ** p.velocity.shape[1]) for p in factors]
    if sampler.rings:
        factors[-1] = Points(factors[-1].velocity, factors[-1].weight / speed)
    columns, column_groups = _by_octant(factors[0], factors[0].velocity.shape[1], WIDTH)
    if len(factors) == 1:
        (points, runs, ring), row_table = _listed(sampler, factors[0]), np.zeros((1, 0))
    else:
        points, runs, ring, rows = _factored(sampler, columns, column_groups, factors[1])
        row_table = np.vstack([rows.weight, rows.velocity.T])
        row_table = np.pad(row_table, ((0, 0), (0, -rows.weight.size % WIDTH)))
    functions = function_count(case)
    mirror = np.zeros((dimensions, points.weight.size), dtype=np.int64)
    for axis in sampler.mirrored:
        mirror[axis] = _mirror_places(points, axis, functions)
    row_packs = row_table.reshape(len(row_table), row_table.shape[1] // WIDTH, WIDTH)
    return Nodes(
        dimensions=Constant(dimensions),
        functions=Constant(functions),
        factored=Constant(len(factors) - 1),
        revolved=Constant(case.mesh.axisymmetric),
        freedom=3.0 + case.gas.K,
        packs=points.weight.size // WIDTH,
        velocity=packed(_in_packs(points.velocity[:, :dimensions])),
        weight=packed(points.weight.reshape(-1, WIDTH)),
        mirror=mirror,
        run_count=len(runs),
        runs=table(Run, **dict(zip(Run._fields, np.transpose(runs), strict=True))),
        column_count=columns.weight.size // WIDTH,
        column_velocity=packed(columns.velocity[:, 0].reshape(-1, WIDTH)),
        column_weight=packed(columns.weight.reshape(-1, WIDTH)),
        row_packs=row_packs.shape[1],
        row_velocity=packed(row_packs[1:]),
        row_weight=packed(row_packs[0]),
        **_revolved(sampler, points, ring, speed),
    )


def node_velocities(nodes: Nodes) -> np.ndarray:
    """Shape (nodes, components), with the swirl of a revolved set."""
    velocity = np.asarray(nodes.velocity).swapaxes(1, 2).reshape(-1, nodes.dimensions)
    return np.column_stack([velocity, np.ravel(nodes.swirl)]) if nodes.revolved else velocity


def single_pack(nodes: Nodes, index: int) -> Nodes:
    """One pack of an unfactored set, as a set of its own."""
    octant = nodes.runs["octant"][np.searchsorted(nodes.runs["first"], index, side="right") - 1]
    return nodes._replace(
        packs=1,
        velocity=nodes.velocity[index : index + 1],
        weight=nodes.weight[index : index + 1],
        run_count=1,
        runs=table(Run, first=[0], packs=1, octant=octant, column=0, row=0),
    )


def table_size(nodes: Nodes) -> int:
    """The packs that `kernels.shakhov` needs to tabulate an equilibrium."""
    if nodes.factored:
        return 1 + 3 * (nodes.column_count + nodes.row_packs)
    return 1 + nodes.packs * nodes.functions
