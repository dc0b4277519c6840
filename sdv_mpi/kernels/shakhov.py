"""The Shakhov equilibrium on a velocity set, and its discrete moments.

With z = (xi - u) / sqrt(RT), the Maxwellian M, s = (1 - Pr) q / (5 p sqrt(RT)) and
n = 3 - D + K, the paper's reduced equilibria are

    g = M (1 + s.z (z^2 - D - 2)),        h = RT (n g + 2 (3 - D) M s.z).

A `shape` is rho, u, RT, s. Tabulating it fills a table that `equilibrium` reads, and gives the
moments in z. A factored set needs exponentials and sums per column and row, not per node.
"""

from __future__ import annotations

import math
from typing import Any

from .compiler import inline
from .layout import WIDTH, Nodes
from .moments import MOST_MOMENTS, accumulate, clear, finish, run_of, tensor_index
from .simd import (
    Lanes,
    Pointer,
    add_exponent,
    at,
    local_floats,
    local_lanes,
    minimum,
    scalars,
    splat,
    total,
)

ROUNDER = 1.5 * 2.0**52
HALF_LOG2_E = 0.5 / math.log(2)
SERIES = tuple(math.log(2) ** n / math.factorial(n) for n in range(12))


@inline
def gaussian(square: Lanes) -> Lanes:
    """exp(-square / 2) to 1e-14, as 2^n times a series; libm's exp does not vectorise."""
    power = minimum(square, 1000.0) * -HALF_LOG2_E
    rounded = power + ROUNDER
    x = power - (rounded - ROUNDER)
    x2 = x * x
    c = SERIES
    even = c[0] + x2 * (c[2] + x2 * (c[4] + x2 * (c[6] + x2 * (c[8] + x2 * c[10]))))
    odd = c[1] + x2 * (c[3] + x2 * (c[5] + x2 * (c[7] + x2 * (c[9] + x2 * c[11]))))
    return add_exponent(even + x * odd, rounded)


@inline
def _reduced(nodes: Nodes, maxwellian: Lanes, skew: Lanes, excess: Lanes) -> tuple[Lanes, Lanes]:
    """g and h / RT from M, s.z and z^2 - D - 2."""
    skewed = maxwellian * skew
    g = maxwellian + skewed * excess
    return g, _internal(nodes, g, skewed)


@inline
def _internal(nodes: Nodes, g: Lanes, skewed: Lanes) -> Lanes:
    if nodes.functions == 1:
        return splat(-0.0)
    return (nodes.freedom - nodes.dimensions) * g + (6.0 - 2 * nodes.dimensions) * skewed


@inline
def _tabulate_nodes(
    nodes: Nodes, shape: Pointer, scale: float, peak: float, table: Pointer, sums: Pointer
) -> None:
    dimensions = nodes.dimensions
    z, local = local_lanes(3), local_floats(8)
    for index in range(2 * dimensions + 2):
        local[index] = shape[index]
    for pack in range(nodes.packs):
        square, skew = splat(-0.0), splat(-0.0)
        for a in range(dimensions):
            z[a] = nodes.velocity[pack * dimensions + a] * scale - local[1 + a] * scale
            square += z[a] * z[a]
            skew += z[a] * local[2 + dimensions + a]
        maxwellian = gaussian(square) * (nodes.weight[pack] * peak)
        g, h = _reduced(nodes, maxwellian, skew, square - (dimensions + 2.0))
        accumulate(nodes, sums, z, g, h, 0)
        table[1 + pack * nodes.functions] = g
        if nodes.functions == 2:
            table[2 + pack * 2] = h


@inline
def _tabulate_columns(
    nodes: Nodes, shape: Pointer, scale: float, table: Pointer, powers: Pointer
) -> None:
    """Each column's factor of M, s.z and z^2, and the sums of that factor times z^0 .. z^6."""
    sums = local_lanes(7)
    for n in range(7):
        sums[n] = splat(0.0)
    for column in range(nodes.column_count):
        z = (nodes.columns[2 * column] - shape[1]) * scale
        term = gaussian(z * z) * nodes.columns[2 * column + 1]
        table[1 + 3 * column] = term
        table[2 + 3 * column] = z * shape[2 + nodes.dimensions]
        table[3 + 3 * column] = z * z
        for n in range(7):
            sums[n] += term
            term *= z
    for n in range(7):
        powers[n] = total(sums[n])


@inline
def _tabulate_factors(
    nodes: Nodes, shape: Pointer, scale: float, peak: float, table: Pointer, sums: Pointer
) -> None:
    dimensions, row_packs = nodes.dimensions, nodes.row_packs
    powers, z, g = local_floats(7), local_lanes(3), local_lanes(4)
    _tabulate_columns(nodes, shape, scale, table, powers)
    rows = at(table, 1 + 3 * nodes.column_count)
    skew_x = shape[2 + dimensions]
    for pack in range(row_packs):
        square, skew = splat(-0.0), splat(-0.0)
        for a in range(1, dimensions):
            z[a] = (nodes.rows[a * row_packs + pack] - shape[1 + a]) * scale
            square += z[a] * z[a]
            skew += z[a] * shape[2 + dimensions + a]
        factor = gaussian(square) * (nodes.rows[pack] * peak)
        excess = square - (dimensions + 2.0)
        rows[pack], rows[row_packs + pack], rows[2 * row_packs + pack] = factor, skew, excess

        # Along a row g is a cubic in z_x times the column factor: g[n] is its sum times z_x^n.
        for n in range(4):
            skewed = skew * powers[n] + skew_x * powers[n + 1]
            cubic = skew * powers[n + 2] + skew_x * powers[n + 3]
            g[n] = factor * (powers[n] + skewed * excess + cubic)
        for n in range(2):
            h = _internal(nodes, g[n], factor * (skew * powers[n] + skew_x * powers[n + 1]))
            energy = g[n + 2] + square * g[n] + h
            sums[n] += g[n]
            sums[1 + dimensions + n] += energy
            if n == 0:
                for a in range(1, dimensions):
                    sums[2 + dimensions + a] += z[a] * energy
        sums[tensor_index(nodes, 0, 0)] += g[2]
        for a in range(1, dimensions):
            sums[1 + a] += z[a] * g[0]
            sums[tensor_index(nodes, 0, a)] += z[a] * g[1]
            for b in range(1, dimensions):
                if b >= a:
                    sums[tensor_index(nodes, a, b)] += z[a] * z[b] * g[0]


@inline
def tabulate(nodes: Nodes, shape: Pointer, table: Pointer, moments: Pointer) -> None:
    theta = shape[1 + nodes.dimensions]
    scale = 1.0 / math.sqrt(theta)
    peak = shape[0]
    for _ in range(nodes.dimensions):
        peak *= scale * (1.0 / math.sqrt(2.0 * math.pi))
    sums = local_lanes(MOST_MOMENTS)
    clear(nodes, sums)
    table[0] = splat(theta)
    if nodes.factored:
        _tabulate_factors(nodes, shape, scale, peak, table, sums)
    else:
        _tabulate_nodes(nodes, shape, scale, peak, table, sums)
    finish(nodes, sums, moments)


@inline
def table_size(nodes: Nodes) -> int:
    if nodes.factored:
        return 1 + 3 * (nodes.column_count + nodes.row_packs)
    return 1 + nodes.packs * nodes.functions


@inline
def along_run(nodes: Nodes, table: Pointer, run: tuple[int, ...]) -> tuple[Any, ...]:
    """What `equilibrium` needs for a run, read once so that it stays in registers."""
    if nodes.factored:
        column = at(table, 1 + 3 * run[3])
        rows = at(scalars(at(table, 1 + 3 * nodes.column_count)), run[4])
        return table, rows, table[0], column[0], column[1], column[2]
    theta = table[0]
    return at(table, 1 + run[0] * nodes.functions), scalars(table), theta, theta, theta, theta


@inline
def equilibrium(nodes: Nodes, along: tuple[Any, ...], k: int) -> tuple[Lanes, Lanes]:
    """The tabulated g and h on a run's pack k."""
    values, rows, theta, factor, skew, square = along
    if nodes.factored:
        stride = nodes.row_packs * WIDTH
        g, h = _reduced(
            nodes, factor * rows[k], skew + rows[stride + k], square + rows[2 * stride + k]
        )
    else:
        g, h = values[k * nodes.functions], values[(k + 1) * nodes.functions - 1]
    return g, h * theta


@inline
def add_tabulated(nodes: Nodes, table: Pointer, factor: float, values: Pointer) -> None:
    for index in range(nodes.run_count):
        run = run_of(nodes, index)
        along = along_run(nodes, table, run)
        for k in range(run[1]):
            place = at(values, (run[0] + k) * nodes.functions)
            g, h = equilibrium(nodes, along, k)
            place[0] += g * factor
            if nodes.functions == 2:
                place[1] += h * factor
