"""A distribution on the mesh, with the kernels that move it. Everything is in scaled units."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ..case.scales import drive
from ..kernels import entries
from ..kernels.layout import (
    IN_TIME,
    NEVER,
    STEADY,
    WIDTH,
    Blend,
    Block,
    Boundaries,
    Buffers,
    Collisions,
    Constant,
    Correction,
    Failure,
    Nodes,
    Scheme,
    packed,
    packed_zeros,
    table,
)
from .contacts import cuts_on
from .maxwellians import maxwellians_on
from .outcome import moment_names
from .packing import table_size
from .part import Part
from .problem import Problem
from .relay import batches_of, relay

# First-order sweeps overshoot on the second-order residual unless they are damped.
RELAXATION = 0.7
INERTIA = 1e-6
# The relative error that MicroC may leave in a time step, for drives of at least WEAK.
MARCHING_PRECISION, WEAK = 1e-14, 1e-2
# Sweeps between checks on the fast path, where taking moments costs more than a sweep.
# An even number would be blind to a field that flips to and fro.
STREAMING_SWEEPS = 5
PROFILE_CELLS = 256  # filled at a time


class Stepper(ABC):
    """`maxwellians[state, pack, function]` holds the problem's states on the velocity set.

    `arrays` names all that changes, so that a copy of it resumes the run exactly.
    """

    field: np.ndarray
    strides: tuple[int, int]

    def __init__(
        self, problem: Problem, nodes: Nodes, maxwellians: np.ndarray, positive: bool
    ) -> None:
        self.problem, self.nodes, self.positive = problem, nodes, positive
        self.precision = MARCHING_PRECISION * min(1.0, drive(problem.case) / WEAK)
        self.loads = np.zeros((len(problem.faces), nodes.dimensions + 2))
        # Each face that changes in time has a place for a Maxwellian of its own.
        emitted = packed_zeros(len(maxwellians) + problem.timed.size, *maxwellians.shape[1:-1])
        emitted[: len(maxwellians)] = maxwellians
        self.boundaries = Boundaries(
            face_count=len(problem.faces),
            faces=problem.faces.copy() if problem.timed.size else problem.faces,
            maxwellians=emitted,
            loads=self.loads,
            thetas=problem.faces["theta"].copy(),
            reheated=packed_zeros(nodes.packs, nodes.functions),
        )
        self.correction = Correction(RELAXATION, INERTIA, *np.zeros((2, problem.grid.cells)))
        self.failure = table(Failure, cause=[0], site=0)
        self.arrays = {"loads": self.loads}

    @property
    def by_cell(self) -> np.ndarray:
        """A view of the field as [cell, pack, function, lane]."""
        field = np.asarray(self.field)
        return field if self.strides[1] == 1 else field.transpose(2, 0, 1, 3)

    def fill_profile(self) -> None:
        """Start the cells whose state is a formula."""
        for start in range(0, self.problem.profiled.size, PROFILE_CELLS):
            chosen = slice(start, start + PROFILE_CELLS)
            values = maxwellians_on(self.nodes, self.problem.profile[chosen])
            self.by_cell[self.problem.profiled[chosen]] = values

    def emit_at(self, time: float) -> None:
        """Set the surfaces that change in time, which is in the case's units."""
        problem, faces = self.problem, self.boundaries.faces
        states, columns = problem.timed_emission(time)
        if not len(states):
            return
        states, index = np.unique(states, axis=0, return_inverse=True)
        first = len(problem.states)
        self.boundaries.maxwellians[first : first + len(states)] = maxwellians_on(
            self.nodes, states
        )
        for name, values in (columns | {"maxwellian": first + index.ravel()}).items():
            faces[name][problem.timed] = values

    def moments(self) -> np.ndarray:
        """Shape (cells, moment_names). Only the conserved ones are true before `settle`."""
        problem = self.problem
        moments = np.zeros((problem.grid.cells, len(moment_names(self.nodes.dimensions))))
        entries.cell_moments(self.nodes, self.field, problem.owned, *self.strides, moments)
        problem.share(moments)
        return moments

    def clip(self) -> None:
        """Keep a positive scheme's iterate positive. Its steady state has nothing to clip."""
        if self.positive:
            for name in self.arrays.keys() & {"field", "face_values"}:
                np.maximum(self.arrays[name], 0.0, out=self.arrays[name])

    def negative_mass(self) -> np.ndarray:
        """Each cell's sum of the negative values of g, as a positive number."""
        g = self.by_cell[:, :, 0].swapaxes(0, 1)
        return -sum((np.minimum(pack, 0.0) for pack in g), np.zeros(g.shape[1:])).sum(axis=1)

    @abstractmethod
    def march(self, dt: float, steps: int) -> int:
        """Take time steps, and return how many: fewer if `failure` is set."""

    @abstractmethod
    def iterate(self, dt: float, most_sweeps: int) -> int:
        """Sweep toward the steady state of marching with dt. Returns the number of sweeps."""

    @abstractmethod
    def settle(self) -> None:
        """Turn what DUGKS stores into the true distribution."""

    @abstractmethod
    def rescale(self, factors: np.ndarray) -> None:
        """Multiply each cell's distribution by its chamber's factor."""

    @abstractmethod
    def mass_on(self, chosen: np.ndarray) -> np.ndarray:
        """Each cell's density on the nodes chosen by a mask of shape (packs, lanes)."""


class GeneralStepper(Stepper):
    """Any mesh, boundaries and Knudsen number."""

    def __init__(
        self, problem: Problem, nodes: Nodes, maxwellians: np.ndarray, positive: bool
    ) -> None:
        super().__init__(problem, nodes, maxwellians, positive)
        case, grid = problem.case, problem.grid
        one = (nodes.packs, nodes.functions)
        self.field = packed_zeros(grid.cells, *one)
        np.take(maxwellians, problem.initial, axis=0, out=self.field, mode="clip")
        self.strides = (nodes.packs * nodes.functions, 1)
        per_cell, per_face = 1 + problem.plan.sweeps, 1 + positive
        self.buffers = Buffers(
            per_cell=per_cell,
            per_face=per_face,
            cells=packed_zeros(grid.cell_slot.max() + 1, per_cell, *one),
            faces=packed_zeros(grid.faces["slot"].max(initial=0) + 1, per_face, *one),
            ghosts=packed_zeros(2 * nodes.dimensions, *one),
        )
        self.batches = batches_of(problem, nodes) if isinstance(problem, Part) else []
        self.cuts = None
        if problem.contacts:
            specular = bool((problem.outer.specular * problem.outer.slanted).any())
            self.cuts = cuts_on(nodes, *problem.contacts, specular)
        central = STEADY if case.time.steady else IN_TIME
        self.scheme = Scheme(
            positive=int(positive),
            central=central if problem.plan.regime.central else NEVER,
            gas=np.zeros((grid.cells, nodes.dimensions + 3)),
            curvatures=np.zeros((grid.cells, nodes.dimensions, nodes.dimensions + 3)),
            blends=table(
                Blend, share=np.zeros((grid.cells, nodes.dimensions)), kappa=0.0, damping=0.0
            ),
        )
        self.stored_dt = np.zeros(1)
        self.arrays |= {"field": self.field, "stored_dt": self.stored_dt}
        self.table = packed_zeros(table_size(nodes))
        self.collisions = None
        if case.gas.collides:
            size = 2 * nodes.dimensions + 2
            # A lattice's Jacobian is all but the identity, and needs no remembering.
            keeps_jacobian = case.velocity.sampling == "stratified"
            memory = packed_zeros(grid.cells + len(grid.faces), 2 + size * keeps_jacobian)
            memory[:, 2:] = np.eye(size * keeps_jacobian, WIDTH)
            self.arrays["corrections"] = memory
            self.collisions = Collisions(
                viscosity=problem.units.viscosity(case),
                omega=float(case.gas.omega),
                prandtl=float(case.gas.Pr),
                precision=self.precision,
                positive=int(positive),
                cells=grid.cells,
                gas=self.scheme.gas,
                keeps_jacobian=Constant(keeps_jacobian),
                memory=memory,
                table=self.table,
                failure=self.failure,
            )

    def _advance(self, correction: Correction | None, dt: float, steps: int) -> int:
        self.problem.share(self.field)
        taken = entries.advance(
            self.nodes,
            self.problem.grid,
            self.boundaries,
            self.cuts,
            self.collisions,
            correction,
            self.scheme,
            self.buffers,
            self.field,
            float(self.stored_dt[0]),
            dt,
            steps,
        )
        self.stored_dt[0] = dt
        return taken

    def march(self, dt: float, steps: int) -> int:
        if self.problem.team.size == 1:
            return self._advance(None, dt, steps)
        return sum(self._advance(None, dt, 1) for _ in range(steps))

    def iterate(self, dt: float, most_sweeps: int) -> int:
        self.failure[:] = 0
        self.stored_dt[0] = dt
        if self.collisions is not None:
            self.collisions = self.collisions._replace(precision=self.precision)
        plan = self.problem.plan
        self._advance(self.correction, dt if self.positive else dt * plan.face_dt / plan.dt, 1)
        self.stored_dt[0] = dt
        if isinstance(self.problem, Part):
            relay(self.problem, self.batches, self.field, self._sweep)
        else:
            self._sweep(self.nodes)
        return 1

    def _sweep(self, nodes: Nodes) -> None:
        entries.sweep(nodes, self.problem.grid, self.cuts, self.correction, self.field)

    def settle(self) -> None:
        if self.collisions is not None:
            self.problem.share(self.field)  # so that the halo's corrections stay their owners'
            cells, last_dt = self.problem.grid.cells, float(self.stored_dt[0])
            entries.settle(
                self.nodes, cells, self.collisions, self.buffers.ghosts, self.field, last_dt
            )
            self.stored_dt[0] = 0.0

    def rescale(self, factors: np.ndarray) -> None:
        self.field.reshape(len(factors), -1)[...] *= factors[:, None]

    def lagged_fluxes(self) -> np.ndarray:
        """The loads on `Problem.lagged_faces` of what they send in, which a sweep holds fixed."""
        faces, _ = self.problem.lagged_faces
        if self.problem.lags_across:
            self.problem.share(self.field)
        loads = np.zeros((len(faces), self.loads.shape[1]))
        lagged = self.boundaries._replace(
            face_count=len(faces), faces=faces, loads=loads, thetas=np.zeros(len(faces))
        )
        entries.lagged_fluxes(self.nodes, lagged, self.cuts, self.buffers.ghosts, self.field)
        return loads

    def shift(self, old: np.ndarray, new: np.ndarray) -> None:
        """Move each cell's Maxwellian part from one state (rho, u, RT) to another."""
        shapes = np.pad(np.stack([old, new], axis=1), ((0, 0), (0, 0), (0, self.nodes.dimensions)))
        shapes[self.problem.solid] = 0
        entries.exchange_maxwellians(self.nodes, self.problem.owned, shapes, self.table, self.field)

    def mass_on(self, chosen: np.ndarray) -> np.ndarray:
        mask = np.zeros(self.field.shape[1:])
        mask[:, 0] = chosen
        return np.asarray(self.field).reshape(len(self.field), -1) @ mask.ravel()


class StreamingStepper(Stepper):
    """The collisionless fast path."""

    def __init__(
        self, problem: Problem, nodes: Nodes, maxwellians: np.ndarray, positive: bool
    ) -> None:
        super().__init__(problem, nodes, maxwellians, positive)
        grid = problem.grid
        self.field = packed_zeros(nodes.packs, nodes.functions, grid.cells)
        by_velocity = np.asarray(maxwellians).transpose(1, 2, 0, 3)
        np.take(by_velocity, problem.initial, axis=2, out=self.field, mode="clip")
        self.strides = (1, grid.cells)
        self.face_values = packed(maxwellians[problem.initial[problem.faces["cell"]]])
        self.window = (
            problem.window(int(nodes.runs["octant"][0])) if problem.plan.independent else None
        )
        plane = int(grid.counts[:2].prod())
        self.block = Block(
            positive=Constant(positive),
            cells=grid.cells,
            counts=grid.counts,
            visited=(self.window or grid).counts,
            inverse_width=grid.inverse_width.mean(axis=0),
            cell_faces=self.window.cell_faces if self.window else grid.sides["face"].copy(),
            face_values=self.face_values,
            carried=packed_zeros(1 + 2 * (grid.counts[0] + plane)),
        )
        self.arrays |= {"field": self.field, "face_values": self.face_values}

    def march(self, dt: float, steps: int) -> int:
        entries.stream(self.nodes, self.block, self.boundaries, None, self.field, dt, steps)
        if self.window:
            self.field[:] = self.field.take(self.window.cell_source, axis=2)
            self.loads[:] = self.loads[self.window.face_source]
        return steps

    def iterate(self, dt: float, most_sweeps: int) -> int:
        steps = min(most_sweeps, STREAMING_SWEEPS)
        entries.stream(
            self.nodes, self.block, self.boundaries, self.correction, self.field, dt, steps
        )
        return steps

    def settle(self) -> None:
        """Without collisions the stored distribution is the true one."""

    def rescale(self, factors: np.ndarray) -> None:
        # Without bodies the gas is one chamber, with one factor.
        self.field *= factors[0]
        self.face_values *= factors[0]

    def mass_on(self, chosen: np.ndarray) -> np.ndarray:
        return np.einsum("pcl,pl->c", np.asarray(self.field)[:, 0], chosen.astype(float))
