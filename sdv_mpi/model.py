"""A fully resolved case: checked, with every default filled in, in the user's units."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .formula import Formula, Value, variables_of

AXES = "xyz"
SIDES = ("xmin", "xmax", "ymin", "ymax", "zmin", "zmax")
# Wide enough for any system of units, narrow enough that products of values cannot overflow.
LARGEST = 1e50
SMALLEST = 1e-50

Interval = tuple[float, float]
Foci = tuple[tuple[float, float], ...]
Sampling = Literal["stratified", "lattice", "fixed"]
Shifts = Literal["spread", "independent"]
BoundaryType = Literal["wall", "open", "reservoir", "symmetry", "periodic"]


@dataclass(frozen=True)
class Gas:
    """A Shakhov gas with viscosity mu_ref (T / T_ref)^omega; mu_ref is inf without collisions.

    `length` is what the Knudsen number refers to; None stands for the mesh's x extent.
    """

    R: float
    K: float
    Pr: float
    omega: float
    mu_ref: float
    T_ref: float
    length: float | None = None

    @property
    def collides(self) -> bool:
        return math.isfinite(self.mu_ref)


@dataclass(frozen=True)
class Mesh:
    """A tensor mesh, given by its cell edges along x, then y, then z.

    An `axisymmetric` one is 2D, and stands for its whole revolution about the line y = 0.
    """

    edges: tuple[tuple[float, ...], ...]
    axisymmetric: bool = False

    @property
    def dimensions(self) -> int:
        return len(self.edges)

    @property
    def volume_power(self) -> int:
        """The power of length in a volume."""
        return self.dimensions + self.axisymmetric

    @property
    def has_axis(self) -> bool:
        """Whether the side ymin is the axis of revolution, and so no surface."""
        return self.axisymmetric and self.edges[1][0] == 0

    def girth(self, points: np.ndarray) -> np.ndarray:
        """What makes true areas and volumes of those in the plane, at points (..., axes)."""
        return 2 * math.pi * points[..., 1] if self.axisymmetric else np.ones(points.shape[:-1])

    @property
    def cells(self) -> tuple[int, ...]:
        """Cell counts along x, y, z."""
        return tuple(len(edges) - 1 for edges in self.edges)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a field: (z, y, x), so that x runs fastest."""
        return self.cells[::-1]

    def centres(self, axis: int) -> np.ndarray:
        edges = np.array(self.edges[axis])
        return (edges[1:] + edges[:-1]) / 2

    def widths(self, axis: int) -> np.ndarray:
        return np.diff(self.edges[axis])


@dataclass(frozen=True)
class State:
    """A Maxwellian. `u` has one component per mesh axis; `rho` may be 0, `T` is positive."""

    rho: float
    T: float
    u: tuple[float, ...]


@dataclass(frozen=True)
class Profile:
    """A state as it was typed, usually with a formula in it: two of rho, T and p, or a wall's T.

    `key` names its table.
    """

    rho: Value | None
    T: Value | None
    p: Value | None
    u: tuple[Value, ...]
    key: str = field(default="", compare=False)

    @property
    def formulas(self) -> list[Formula]:
        return [v for v in (self.rho, self.T, self.p, *self.u) if isinstance(v, Formula)]

    @cached_property
    def variables(self) -> set[str]:
        return variables_of(*self.formulas)


@dataclass(frozen=True)
class Region:
    """An initial state, for the cells whose centres lie in `box` (one interval per axis).

    With a `profile`, `state` is its mean over the box, and `samples` span what it takes. A steady
    case may start from a better `state` than was typed, and then keeps that in `profile` too.
    """

    state: State
    box: tuple[Interval, ...]
    profile: Profile | None = None
    samples: tuple[State, ...] = field(default=(), compare=False, repr=False)

    @property
    def states(self) -> tuple[State, ...]:
        return self.samples or (self.state,)


@dataclass(frozen=True)
class Boundary:
    """What a side of the domain or a body's surface does.

    Walls (with rho = 1, unused) and reservoirs have a `state`. A 2D wall with `T_end` runs
    linearly from `state.T` at its low end to `T_end` at its high end.

    With a `profile`, `state` is its mean at t = 0, and `samples` span what it takes at all times.
    An `adiabatic` wall's temperature is a first guess. `inflow` is mass per time.
    """

    type: BoundaryType
    state: State | None = None
    T_end: float | None = None
    accommodation: float = 1.0
    sticking: float = 0.0
    inflow: Value = 0.0
    adiabatic: bool = False
    profile: Profile | None = None
    samples: tuple[State, ...] = field(default=(), compare=False, repr=False)

    @property
    def states(self) -> tuple[State, ...]:
        return self.samples or ((self.state,) if self.state else ())

    @property
    def absorbs(self) -> bool:
        """Whether it is a wall that emits nothing, so that its state does not matter."""
        return self.sticking == 1 and not self.inflow

    @cached_property
    def variables(self) -> set[str]:
        """Which of x, y, z and t its formulas use."""
        return variables_of(self.inflow) | (self.profile.variables if self.profile else set())


@dataclass(frozen=True, eq=False)
class Shape:
    """A closed surface where it lies on the mesh: segments in 2D, triangles in 3D.

    `vertices` has shape (vertices, axes), and `facets` (facets, axes) numbers them. A facet runs
    anticlockwise around what the surface encloses, or as seen from outside it. That is the body
    or, if it is `hollow`, the gas.
    """

    vertices: np.ndarray
    facets: np.ndarray
    hollow: bool = False

    @cached_property
    def digest(self) -> str:
        data = self.vertices.astype("<f8").tobytes() + self.facets.astype("<i4").tobytes()
        return hashlib.sha256(data + bytes([self.hollow])).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shape) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


@dataclass(frozen=True)
class Solid:
    """A body: a box whose faces lie on cell faces or, with a `shape`, that shape within `box`.

    `typed` holds the case file's keys for the shape, so that it can be written as it was given.
    """

    name: str
    box: tuple[Interval, ...]
    wall: Boundary
    shape: Shape | None = None
    typed: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)


@dataclass(frozen=True)
class Patch:
    """The faces of the side or body `on` whose centres lie in `box`, whose ends may be infinite."""

    name: str
    on: str
    box: tuple[Interval, ...]
    boundary: Boundary


@dataclass(frozen=True)
class VelocitySpace:
    """The box that velocity sets are drawn from: a range and a point count per mesh axis.

    Along an axis whose `grazing` speed is not 0, half of a lattice crowds toward zero velocity,
    down to about that speed. `chosen` names the keys that the case left to be chosen.
    On an axisymmetric mesh each speed across the axis comes at so many `angles` to the radius.
    `shifts` says how the groups of lattices lie to one another: see `case.offsets`.
    `focus` gives each axis the velocities and widths that a lattice is fine at: see `case.focus`.
    Across a mirror a lattice is `folded`, with half its points each way, or else has twice as many.
    """

    range: tuple[Interval, ...]
    points: tuple[int, ...]
    sampling: Sampling
    grazing: tuple[float, ...] = ()
    chosen: tuple[str, ...] = field(default=(), compare=False)
    angles: int = 1
    shifts: Shifts = "spread"
    focus: tuple[Foci, ...] = ()
    folded: bool = False


@dataclass(frozen=True)
class Time:
    """When to stop. Exactly one of `dt` and `cfl` is set.

    `outputs` holds the increasing snapshot times, ending with the end time; a steady case has
    none. `max_steps` caps a steady run's sweeps or steps; None leaves the cap to the solver.
    """

    outputs: tuple[float, ...]
    dt: float | None
    cfl: float | None
    tolerance: float = 1e-6
    method: Literal["sweep", "march"] = "sweep"
    max_steps: int | None = None
    tolerance_chosen: bool = field(default=False, compare=False)

    @property
    def steady(self) -> bool:
        return not self.outputs


@dataclass(frozen=True)
class Case:
    """Everything that defines a run. `boundaries` follows SIDES, two per mesh axis.

    `error_estimate` asks for the mesh's error; unless it was stated, earlier work may overrule it.
    `implied` estimates the states that feeds build up and pumps leave, for the flow's scales.
    `notes` tells the user what loading decided for them. `cache` holds what is costly to work out
    from the rest, and travels with the case to other ranks.
    """

    name: str
    title: str
    units: Literal["SI", "none"]
    gas: Gas
    mesh: Mesh
    velocity: VelocitySpace
    initial: tuple[Region, ...]
    boundaries: tuple[Boundary, ...]
    solids: tuple[Solid, ...]
    time: Time
    realizations: int
    seed: int
    error_estimate: bool = True
    estimate_stated: bool = field(default=False, compare=False, repr=False)
    patches: tuple[Patch, ...] = ()
    implied: tuple[State, ...] = field(default=(), compare=False, repr=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    cache: dict[Any, Any] = field(default_factory=dict, compare=False, repr=False)

    @property
    def shaped(self) -> bool:
        """Whether any body cuts through cells."""
        return any(solid.shape for solid in self.solids)
