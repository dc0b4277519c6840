"""The data that kernels are handed. Needs numpy alone.

Velocities are held in packs of WIDTH that share a sign along every axis. A distribution holds
g and, unless it is zero, h, both times the quadrature weight, so padding velocities hold 0.
Kernels see each array as a pointer: to whole packs if it is `Packed`, to named rows if it is a
`table`, and else to its elements.
"""

from __future__ import annotations

import functools
import math
import os
from typing import Any, NamedTuple, get_type_hints

import numpy as np

WIDTH = 8
# Whether kernels check every access: see `pointers`.
CHECKED = os.environ.get("SDV_MPI_CHECKED", "") not in ("", "0")
Array = Any
Vector = tuple[float, float, float]

# What lies beyond a boundary face, as in `geometry.surfaces.Beyond`.
LINE, COPY, IMAGE = range(3)
# The tasks of a schedule.
RELAX, RECONSTRUCT, CROSS_FACE, CROSS_SLANTED = range(4)
# When face values may lean to central ones.
NEVER, STEADY, IN_TIME = range(3)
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


@functools.cache
def _row_dtype(row: type) -> np.dtype:
    formats = {int: "i8", float: "f8", Vector: "3f8"}
    return np.dtype([(name, formats[kind]) for name, kind in get_type_hints(row).items()])


def table(row: Any, /, **columns: Any) -> np.ndarray:
    """An array that kernels read as tuples of class `row`, and numpy by column name."""
    dtype = _row_dtype(row)
    rows = np.empty(np.shape(columns[row._fields[0]]), dtype)
    for name in row._fields:
        rows[name] = columns[name]
    return rows


class Run(NamedTuple):
    """A stretch of packs in one octant. In a factored set: one column times consecutive rows."""

    first: int  # pack
    packs: int
    octant: int  # bit a is set where velocities point up axis a
    column: int
    row: int  # the first


class Turn(NamedTuple):
    """A pack's place among the angles of its rings, from inward to outward: see `turning`."""

    before: int  # pack; the first angle has the second here
    after: int  # the last has itself
    entering: float  # alpha on the edge before
    leaving: float
    behind: float  # from the node to the edge after it, over the way from the node before
    ahead: float  # and over the way to the node after


class Nodes(NamedTuple):
    """A velocity set. A `factored` one is columns (packs of x velocities) times rows (the rest).

    A `revolved` one is for an axisymmetric mesh. Its nodes have a third component, the swirl,
    which moves nothing but holds energy.
    """

    dimensions: Constant
    functions: Constant
    factored: Constant
    revolved: Constant
    freedom: float  # 3 + K
    packs: int
    velocity: Array  # [pack, axis]
    weight: Array  # [pack]
    mirror: Array  # [axis, node]: where a distribution holds the mirror image's g
    run_count: int
    runs: Array  # table of Run
    column_count: int
    column_velocity: Array  # [column]
    column_weight: Array  # [column]
    row_packs: int
    row_velocity: Array  # [axis - 1, row pack]
    row_weight: Array  # [row pack]
    # The rest is empty unless the set is revolved.
    swirl: Array  # [pack]; that of the rows follows their radial velocity
    ring: Array  # [pack]: the speed across the axis
    spacing: Array  # [pack]: the widest gap to a node's neighbours
    turns: Array  # table of Turn: [pack]


class Failure(NamedTuple):
    cause: int  # 0 if there is none
    site: int


class Collisions(NamedTuple):
    """The gas, and what MicroC remembers of each site (the cells, then the faces)."""

    viscosity: float  # mu at RT = 1
    omega: float
    prandtl: float
    precision: float  # the relative error that a correction may leave in a distribution
    positive: int  # as in Scheme
    keeps_jacobian: Constant
    cells: int
    gas: Array  # [cell]: see `central.as_gas`
    memory: Array  # [site]: see `microc.as_memory`
    table: Array  # the equilibrium of the site at hand
    failure: Array  # table of one Failure: the first


class BoundaryFace(NamedTuple):
    """An entry of `geometry.faces.BoundaryFaces`, which explains it, in scaled units."""

    surface: int
    cell: int
    axis: int
    high: int
    slanted: int
    area: float
    normal: Vector
    source: float
    diffuse: float
    specular: float
    beyond: int
    inflow: float
    adiabatic: int
    maxwellian: int  # which of `Boundaries.maxwellians` it emits
    velocity: Vector  # of that Maxwellian
    theta: float


class Boundaries(NamedTuple):
    face_count: int
    faces: Array  # table of BoundaryFace
    maxwellians: Array  # [maxwellian, pack, function]
    loads: Array  # [face]: see `boundary.as_loads`
    thetas: Array  # [face]: the RT that an adiabatic face last took
    reheated: Array  # the Maxwellian of the adiabatic face at hand


class Side(NamedTuple):
    """What a cell has at one end of an axis."""

    neighbour: int  # -1 at a boundary
    face: int  # -1 along an axis without transport
    distance: float  # to the neighbour's centre, in this cell's widths
    swept: int  # whether a sweep carries changes over from the neighbour


class Face(NamedTuple):
    axis: int
    low: int  # cell; -1 beyond a boundary
    high: int
    slot: int  # in `Buffers.faces`
    low_rate: float  # the area over the low cell's volume
    high_rate: float


class Contact(NamedTuple):
    """A face of a control volume that a shaped body has cut."""

    face: int
    other: int  # the cell across it, or -1 at a boundary
    swept: int  # as in Side
    at_edge: int  # whether it is a wall, and another in the same cell faces away from it
    rate: float  # the area over the volume
    normal: Vector  # outward
    offset: Vector  # from the centroid to the face's
    weight: Vector  # what the difference to the other cell adds to the gradient


class Cuts(NamedTuple):
    first: Array  # [cell + 1]: where its contacts begin; a regular cell has none
    contacts: Array  # table of Contact
    # Velocity space in equal boxes, and the node nearest to each.
    boxes: int  # along each axis
    lowest: Array  # [axis]
    per_speed: Array  # [axis]
    nearest: Array


class Bend(NamedTuple):
    """What turns the line through two cells at a wall into the parabola through three.

    The step from the ghost gains near (second - first) - far (third - second).
    """

    cell: int  # the third; or any of the others, with weights of 0
    near: float
    far: float


class Task(NamedTuple):
    kind: int
    subject: int  # a cell or a face
    coming: int  # the next cell to be relaxed


class Grid(NamedTuple):
    """The mesh, and the order in which a step visits it."""

    stretched: Constant
    cells: int
    counts: Array  # cells along x, y, z; those of a team's halo follow them
    inverse_width: Array  # [cell, axis]; zero inside bodies and along axes without transport
    inverse_radius: Array  # [cell]; empty unless the mesh is axisymmetric
    sides: Array  # table of Side: [cell, axis, end]
    faces: Array  # table of Face; boundary faces come first
    bends: Array  # table of Bend: [boundary face]
    cell_slot: Array  # [cell]
    task_count: int
    tasks: Array  # table of Task


class Blend(NamedTuple):
    """A cell's face values along one axis: see `central`."""

    share: float  # of the unlimited parabola; the rest is the limited line
    kappa: float  # 0 is upwind, 1 is central
    damping: float  # the multiple of its upwind jump that the pressure keeps


class Scheme(NamedTuple):
    """Departures from the paper's scheme. With both switches 0 there is none."""

    positive: int  # see `positivity`
    central: int  # NEVER, STEADY or IN_TIME
    gas: Array  # as in Collisions
    curvatures: Array  # [cell, axis]: second differences of the gas
    blends: Array  # table of Blend: [cell, axis]


class Buffers(NamedTuple):
    """Distributions that live for part of a step."""

    per_cell: int
    per_face: int
    cells: Array  # [slot]: bar-phi-plus, then in a steady step the old distribution
    faces: Array  # [slot]: bar-phi, then in a positive step its ceiling; nobody reads slot 0
    ghosts: Array  # [axis, end]


class Correction(NamedTuple):
    """What turns a step into a steady solver's iteration."""

    relaxation: float
    inertia: float  # a tiny rate that keeps a velocity which goes nowhere as it is
    diagonal: Array  # [cell]: the collision rate plus the inertia; zero inside bodies
    carried: Array  # [cell]: the share of a change that its faces carry off; see `sweep`


class Block(NamedTuple):
    """A uniform mesh without bodies, and the collisionless step's buffers."""

    positive: Constant  # as in Scheme
    cells: int
    counts: Array  # cells along x, y, z
    visited: Array  # how many of them are computed, counting from the downstream end
    inverse_width: Array  # [axis]; zero along axes without transport
    cell_faces: Array  # [cell, axis, end]: `Side.face`; only boundary faces are read
    face_values: Array  # [boundary face, pack, function]
    carried: Array  # a spare pack, then a `streaming.as_handover` per cell of a line and a plane


ROWS = (Run, Turn, Failure, BoundaryFace, Side, Face, Contact, Bend, Task, Blend)
ROW_CLASSES: dict[np.dtype, type] = {_row_dtype(row): row for row in ROWS}
