"""The Shakhov equilibrium on a velocity set, and its discrete moments.

With z = (xi - u) / sqrt(RT), the Maxwellian M, s = (1 - Pr) q / (5 p sqrt(RT)) and
n = 3 - D + K, the reduced equilibria of Eq. (4) are

    g = M (1 + s.z (z^2 - D - 2)),        h = RT (n g + 2 (3 - D) M s.z).

A `shape` is rho, u, RT, s. Tabulating it fills a table that `equilibrium` reads, and gives the
moments in z. A factored set needs exponentials and sums per column and row, not per node.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .compiler import inline
from .layout import WIDTH, Nodes, Run
from .moments import MOST_MOMENTS, accumulate, as_moments, clear, components, finish, pair
from .pointers import Pointer, at, local_floats, local_lanes, scalars
from .simd import Lanes, add_exponent, minimum, splat, total
from .views import View, scalar, vector, viewer

as_shape = viewer(density=scalar, velocity=vector, theta=scalar, skew=vector)
# A table holds RT, then g and h for each pack. In a factored set it holds RT, then these terms
# of M, s.z and z^2 for each column, then the rows' terms: all of M, all of s.z, all of z^2 - D - 2.
as_column = viewer(factor=scalar, skew=scalar, square=scalar)
TERMS = 3

ROUNDER = 1.5 * 2.0**52
HALF_LOG2_E = 0.5 / math.log(2)
SERIES = tuple(math.log(2) ** n / math.factorial(n) for n in range(12))


class RunTerms(NamedTuple):
    """What `equilibrium` needs for a run, read once so that it stays in registers."""

    theta: Lanes
    packs: Pointer  # g and h, unless the set is factored; the rest is for when it is
    rows: Pointer
    factor: Lanes
    skew: Lanes
    square: Lanes


@inline
def shape_size(nodes: Nodes) -> int:
    return 2 * nodes.dimensions + 2


@inline
def _column(nodes: Nodes, table: Pointer, column: int) -> View:
    return as_column(nodes, at(table, 1 + TERMS * column))


@inline
def _rows(nodes: Nodes, table: Pointer) -> Pointer:
    return at(table, 1 + TERMS * nodes.column_count)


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
    """Eq. (4): g and h / RT from M, s.z and z^2 - D - 2."""
    skewed = maxwellian * skew
    g = maxwellian + skewed * excess
    return g, _internal(nodes, g, skewed)


@inline
def _internal(nodes: Nodes, g: Lanes, skewed: Lanes) -> Lanes:
    if nodes.functions == 1:
        return splat(-0.0)
    return (nodes.freedom - components(nodes)) * g + (6.0 - 2 * components(nodes)) * skewed


@inline
def _tabulate_nodes(
    nodes: Nodes, shape: View, scale: float, peak: float, table: Pointer, sums: View
) -> None:
    """Eq. (4) and its sums, node by node. z = (xi - u) scale, and M = peak exp(-z^2 / 2)."""
    dimensions = nodes.dimensions
    z, local = local_lanes(3), as_shape(nodes, local_floats(8))
    for index in range(shape_size(nodes)):
        local.entries[index] = shape.entries[index]  # a copy that no store can alias
    for pack in range(nodes.packs):
        swirl = nodes.swirl[pack] * scale if nodes.revolved else splat(0.0)
        square, skew = swirl * swirl if nodes.revolved else splat(-0.0), splat(-0.0)
        for a in range(dimensions):
            z[a] = nodes.velocity[pack * dimensions + a] * scale - local.velocity[a] * scale
            square += z[a] * z[a]
            skew += z[a] * local.skew[a]
        maxwellian = gaussian(square) * (nodes.weight[pack] * peak)
        g, h = _reduced(nodes, maxwellian, skew, square - (components(nodes) + 2.0))
        accumulate(nodes, sums, z, g, h + swirl * swirl * g if nodes.revolved else h, 0)
        table[1 + pack * nodes.functions] = g
        if nodes.functions == 2:
            table[2 + pack * 2] = h


@inline
def _tabulate_columns(
    nodes: Nodes, shape: View, scale: float, table: Pointer, powers: Pointer
) -> None:
    """Each column's factor of M, s.z and z^2, and the sums of that factor times z^0 .. z^6."""
    sums = local_lanes(7)
    for n in range(7):
        sums[n] = splat(0.0)
    for column in range(nodes.column_count):
        z = (nodes.column_velocity[column] - shape.velocity[0]) * scale
        term = gaussian(z * z) * nodes.column_weight[column]
        terms = _column(nodes, table, column)
        terms.factor, terms.skew, terms.square = term, z * shape.skew[0], z * z
        for n in range(7):
            sums[n] += term
            term *= z
    for n in range(7):
        powers[n] = total(sums[n])


@inline
def _tabulate_factors(
    nodes: Nodes, shape: View, scale: float, peak: float, table: Pointer, sums: View
) -> None:
    """Eq. (4) and its sums for a factored set, with each sum along a row in closed form."""
    dimensions, row_packs = nodes.dimensions, nodes.row_packs
    powers, z, g = local_floats(7), local_lanes(3), local_lanes(4)
    _tabulate_columns(nodes, shape, scale, table, powers)
    rows, skew_x = _rows(nodes, table), shape.skew[0]
    for pack in range(row_packs):
        square, skew = splat(-0.0), splat(-0.0)
        for a in range(1, dimensions):
            z[a] = (nodes.row_velocity[(a - 1) * row_packs + pack] - shape.velocity[a]) * scale
            square += z[a] * z[a]
            skew += z[a] * shape.skew[a]
        if nodes.revolved:
            swirl = nodes.row_velocity[row_packs + pack] * scale
            square += swirl * swirl
        factor = gaussian(square) * (nodes.row_weight[pack] * peak)
        excess = square - (components(nodes) + 2.0)
        rows[pack], rows[row_packs + pack], rows[2 * row_packs + pack] = factor, skew, excess

        # Along a row g is a cubic in z_x times the column factor: g[n] is its sum times z_x^n.
        for n in range(4):
            skewed = skew * powers[n] + skew_x * powers[n + 1]
            cubic = skew * powers[n + 2] + skew_x * powers[n + 3]
            g[n] = factor * (powers[n] + skewed * excess + cubic)
        for n in range(2):
            h = _internal(nodes, g[n], factor * (skew * powers[n] + skew_x * powers[n + 1]))
            energy = g[n + 2] + square * g[n] + h
            if n == 0:
                sums.mass += g[0]
                sums.energy += energy
                for a in range(1, dimensions):
                    sums.energy_flux[a] += z[a] * energy
            else:
                sums.momentum[0] += g[1]
                sums.energy_flux[0] += energy
        sums.momentum_flux[pair(nodes, 0, 0)] += g[2]
        for a in range(1, dimensions):
            sums.momentum[a] += z[a] * g[0]
            sums.momentum_flux[pair(nodes, 0, a)] += z[a] * g[1]
            for b in range(1, dimensions):
                if b >= a:
                    sums.momentum_flux[pair(nodes, a, b)] += z[a] * z[b] * g[0]


@inline
def tabulate(nodes: Nodes, shape: View, table: Pointer, moments: View) -> None:
    """Fill the table with Eq. (4), and `moments` with its sums of Eq. (22), taken in z."""
    theta = shape.theta
    scale = 1.0 / math.sqrt(theta)
    peak = shape.density
    for _ in range(components(nodes)):
        peak *= scale * (1.0 / math.sqrt(2.0 * math.pi))
    sums = as_moments(nodes, local_lanes(MOST_MOMENTS))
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
        return 1 + TERMS * (nodes.column_count + nodes.row_packs)
    return 1 + nodes.packs * nodes.functions


@inline
def terms_of_run(nodes: Nodes, table: Pointer, run: Run) -> RunTerms:
    theta = table[0]
    if nodes.factored:
        column, rows = _column(nodes, table, run.column), at(scalars(_rows(nodes, table)), run.row)
        return RunTerms(theta, table, rows, column.factor, column.skew, column.square)
    packs = at(table, 1 + run.first * nodes.functions)
    return RunTerms(theta, packs, scalars(table), theta, theta, theta)


@inline
def equilibrium(nodes: Nodes, terms: RunTerms, k: int) -> tuple[Lanes, Lanes]:
    """Eq. (4): the tabulated g and h on a run's pack k."""
    if nodes.factored:
        rows, stride = terms.rows, nodes.row_packs * WIDTH
        maxwellian, skew = terms.factor * rows[k], terms.skew + rows[stride + k]
        g, h = _reduced(nodes, maxwellian, skew, terms.square + rows[2 * stride + k])
    else:
        g, h = terms.packs[k * nodes.functions], terms.packs[(k + 1) * nodes.functions - 1]
    return g, h * terms.theta


@inline
def add_tabulated(
    nodes: Nodes, table: Pointer, kept: float, factor: float, values: Pointer
) -> None:
    """phi = kept phi + factor phi^S."""
    for index in range(nodes.run_count):
        run = nodes.runs[index]
        terms = terms_of_run(nodes, table, run)
        for k in range(run.packs):
            place = at(values, (run.first + k) * nodes.functions)
            g, h = equilibrium(nodes, terms, k)
            place[0] = place[0] * kept + g * factor
            if nodes.functions == 2:
                place[1] = place[1] * kept + h * factor
