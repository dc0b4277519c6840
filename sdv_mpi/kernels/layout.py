"""The data that kernels are handed. Needs numpy alone.

Velocities are held in packs of WIDTH that share a sign along every axis. A distribution holds
g and, unless it is zero, h, both times the quadrature weight, so padding velocities hold 0.
Kernels see each array as a pointer: to whole packs if it is `Packed`, else to its elements.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

WIDTH = 8
Array = Any

# What a boundary face does.
OPEN, WALL, RESERVOIR, SYMMETRY = range(4)
# The tasks of a schedule.
RELAX, RECONSTRUCT, CROSS_FACE = range(3)
# Why a site has no equilibrium.
UNPHYSICAL, UNCORRECTED = 1, 2


class Constant(int):
    """An integer that kernels are compiled for."""


class Packed(np.ndarray):
    """An aligned array of doubles whose last axis holds one pack."""


def packed_zeros(*shape: int) -> Packed:
    size = math.prod(shape) * WIDTH
    raw = np.zeros(size + WIDTH)
    start = -raw.ctypes.data % (8 * WIDTH) // 8
    return raw[start : start + size].reshape(*shape, WIDTH).view(Packed)


def packed(values: np.ndarray) -> Packed:
    result = packed_zeros(*values.shape[:-1])
    result[...] = values
    return result


class Nodes(NamedTuple):
    """A velocity set.

    A run is a stretch of packs in one octant; bit a of an octant is set where velocities point
    up axis a. A `factored` set is columns (packs of x velocities) times rows (the other
    components), and each of its runs is one column times consecutive rows.
    """

    dimensions: Constant
    functions: Constant
    factored: Constant
    freedom: float  # 3 + K
    packs: int
    velocity: Array  # [pack, axis]
    weight: Array  # [pack]
    mirror: Array  # [axis, node]: where a distribution holds the mirror image's g
    run_count: int
    runs: Array  # [run]: first pack, packs, octant, column, first row
    column_count: int
    columns: Array  # [column]: velocity, weight
    row_packs: int
    rows: Array  # [weight, then y and z velocity; row pack]


class Collisions(NamedTuple):
    """The gas, and what MicroC remembers of each site (the cells, then the faces)."""

    viscosity: float  # mu at RT = 1
    omega: float
    prandtl: float
    precision: float  # the relative error that a correction may leave in a distribution
    keeps_jacobian: Constant
    memory: Array  # [site]: the last two corrections, then the inverse Jacobian if it is kept
    table: Array  # the equilibrium of the site at hand
    failure: Array  # the cause and site of the first failure, or zeros


class Boundaries(NamedTuple):
    """The boundary faces, in the order of `geometry.boundary_faces`."""

    face_count: int
    faces: Array  # [face]: kind, cell, axis, 1 on a cell's high side, emitted distribution
    accommodation: Array  # [face]
    emitted: Array  # [distribution, pack, function]
    loads: Array  # [face]: the fluxes of mass, momentum and energy out of the gas


class Grid(NamedTuple):
    """The mesh, and the order in which a step visits it. Boundary faces come first."""

    stretched: Constant
    cells: int
    counts: Array  # cells along x, y, z
    inverse_width: Array  # [cell, axis]; zero inside bodies and along axes without transport
    slope_scale: Array  # [cell, axis, side]: distance to the neighbour over the cell's width
    across: Array  # [cell, axis, side]: the neighbour, or -1 at a boundary
    cell_faces: Array  # [cell, axis, side]; -1 along axes without transport
    faces: Array  # [face]: axis, low cell, high cell (-1 beyond a boundary), slot
    cell_slot: Array  # [cell]
    task_count: int
    tasks: Array  # [task]: kind, cell or face, the next cell to be relaxed


class Buffers(NamedTuple):
    """Distributions that live for part of a step."""

    cells: Array  # [slot]: bar-phi-plus, then in a steady step the old distribution
    faces: Array  # [slot]; slot 0 takes what nobody reads
    ghosts: Array  # [axis, side]


class Correction(NamedTuple):
    """What turns a step into a steady solver's iteration."""

    relaxation: float
    inertia: float  # a tiny rate that keeps a velocity which goes nowhere as it is
    diagonal: Array  # [cell]: the collision rate plus the inertia; zero inside bodies


class Block(NamedTuple):
    """A uniform mesh without bodies, and the collisionless step's buffers."""

    cells: int
    counts: Array  # cells along x, y, z
    visited: Array  # how many of them are computed, counting from the downstream end
    inverse_width: Array  # [axis]; zero along axes without transport
    cell_faces: Array  # as in Grid; only boundary faces are read
    face_values: Array  # [boundary face, pack, function]
    carried: Array  # a spare pack, then two for each cell of a line and of a plane
