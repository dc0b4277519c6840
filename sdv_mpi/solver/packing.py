"""Arrange a velocity set the way kernels want it: in packs of one octant, in scaled units."""

from __future__ import annotations

import math

import numpy as np

from ..kernels.layout import WIDTH, Constant, Nodes, Run, packed, table
from ..model import Case
from .sampling import Points


def function_count(case: Case) -> int:
    """2 for g and h, or 1 where h is zero: a monatomic gas in 3D."""
    return 1 if case.mesh.dimensions == 3 and case.gas.K == 0 else 2


def _by_octant(points: Points, multiple: int) -> tuple[Points, list[tuple[int, int, int]]]:
    """Sort by octant, padding each with weightless nodes; also each one's start, size and bits."""
    octants = (points.velocity > 0) @ (1 << np.arange(points.velocity.shape[1]))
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
    """The nodes that `pack` will make of what `Sampler.draw` gives."""
    rows = math.prod(points.weight.size for points in factors[1:])
    return _by_octant(factors[0], WIDTH)[0].weight.size * rows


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


def pack(case: Case, factors: list[Points], speed: float, mirrored: list[int]) -> Nodes:
    """`factors` is what `Sampler.draw` gives; `speed` is the unit of velocity."""
    factors = [Points(p.velocity / speed, p.weight / speed ** p.velocity.shape[1]) for p in factors]
    columns, column_groups = _by_octant(factors[0], WIDTH)
    if len(factors) == 1:
        points, row_table = columns, np.zeros((1, 0))
        runs = [Run(start, size, octant, 0, 0) for start, size, octant in column_groups]
    else:
        rows, row_groups = _by_octant(factors[1], 1)
        runs, pairs = [], list[tuple[int, int]]()
        for first_row, row_count, row_octant in row_groups:
            for start, size, octant in column_groups:
                for column in range(start, start + size):
                    runs.append(
                        Run(len(pairs), row_count, octant | row_octant << 1, column, first_row)
                    )
                    pairs += [(column, first_row + k) for k in range(row_count)]
        column_of, row_of = np.array(pairs).T[:, :, None]
        order = (column_of * WIDTH + np.arange(WIDTH)) * rows.weight.size + row_of
        points = columns.times(rows)[order.ravel()]
        row_table = np.vstack([rows.weight, rows.velocity.T])
        row_table = np.pad(row_table, ((0, 0), (0, -rows.weight.size % WIDTH)))
    functions = function_count(case)
    mirror = np.zeros((case.mesh.dimensions, points.weight.size), dtype=np.int64)
    for axis in mirrored:
        mirror[axis] = _mirror_places(points, axis, functions)
    row_packs = row_table.reshape(len(row_table), row_table.shape[1] // WIDTH, WIDTH)
    return Nodes(
        dimensions=Constant(case.mesh.dimensions),
        functions=Constant(functions),
        factored=Constant(len(factors) - 1),
        freedom=3.0 + case.gas.K,
        packs=points.weight.size // WIDTH,
        velocity=packed(_in_packs(points.velocity)),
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
    )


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
