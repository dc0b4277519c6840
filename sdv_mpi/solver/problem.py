"""What all realizations of a case share, in scaled units."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..case.scales import extent
from ..geometry.cells import cell_volumes, covering_box
from ..geometry.cutting import cut_of
from ..geometry.faces import boundary_faces, emitted_at
from ..geometry.passages import chambers, flights
from ..geometry.profiles import initial_states
from ..geometry.volumes import gas_volumes
from ..kernels.layout import COPY, BoundaryFace, Grid, table
from ..model import AXES, Case
from .contacts import contacts_of
from .faces import Faces
from .merging import merged_groups
from .plan import Plan
from .sampling import Sampler
from .schedule import scheduled, unscheduled_grid, visiting_order
from .team import Team
from .units import Units
from .window import Window

# A chamber is slow to fill if its pumps and openings take less than this share of all arrivals.
SLOW_ESCAPE = 0.1


class Chamber(NamedTuple):
    """A connected body of gas. `supply` is about the mass per time that its `faces` send in."""

    cells: np.ndarray
    faces: np.ndarray
    supply: float


class Start(NamedTuple):
    """A formed flow: each cell's rho, u, RT, the predictor's arrays, and the scheme it took."""

    states: np.ndarray
    linearisation: dict[str, np.ndarray]
    positive: bool


class Problem:
    """`states` lists each Maxwellian (rho, u, RT) once: `initial` and `faces` point into it.

    The `profiled` cells start from a formula instead, in the states of `profile`.
    `solid` marks the cells that keep no control volume: bodies, and slivers joined to another.

    A `part.Part` has the same attributes for one member of a team. Then only the first `owned`
    cells are its own, and sums over the team count `counted` cells and `counted_faces` alone.
    """

    team = Team()
    # What one realization works out for the next. Each depends on the case alone.
    start: Start | None = None
    first_solve: tuple[list[np.ndarray], Callable[[np.ndarray], np.ndarray]] | None = None
    lags_across = False  # whether `lagged_faces` may read cells that are not owned

    def __init__(self, case: Case) -> None:
        self.case = case
        self.plan = Plan.of(case)
        self._windows: dict[int, Window] = {}
        self.units = Units.of(case)
        self.sampler = Sampler(case)
        self.outer = boundary_faces(case)
        length = self.units.length
        self.all_faces = faces = Faces.of(case, self.outer, length)
        self.contacts = contacts_of(case, self.outer, faces, length) if case.shaped else None
        self.extent = extent(case) / length
        volume = gas_volumes(case)
        self.solid = volume == 0
        self.volume = np.where(self.solid, cell_volumes(case.mesh), volume)
        self.owned, self.counted = volume.size, ~self.solid
        self.counted_faces = np.ones(len(self.outer), dtype=bool)
        self.box = tuple(slice(0, count) for count in case.mesh.shape)
        self.volume /= length**case.mesh.volume_power

        vacuum = [0.0] * (case.mesh.dimensions + 1) + [1.0]
        states = [vacuum] + [self.units.state(region.state) for region in case.initial]
        region = covering_box(case.mesh, [region.box for region in case.initial])
        emitted = self._emitted_states(vars(self.outer))
        emitted[self.outer.temperature == 0] = vacuum
        self.states, index = np.unique(np.vstack([states, emitted]), axis=0, return_inverse=True)
        index = index.ravel()
        self.initial = index[np.where(self.solid, 0, 1 + region)]
        varies = np.array([bool(r.profile and r.profile.variables) for r in case.initial])
        self.profiled = np.flatnonzero(varies[region] & ~self.solid)
        self.profile = np.zeros((0, len(vacuum)))
        if self.profiled.size:
            self.profile = initial_states(case)[self.profiled] / self.units.of_states(
                len(vacuum) - 2
            )
        scaled = {
            "area": self.outer.area / self.units.length ** (case.mesh.volume_power - 1),
            "normal": np.pad(self.outer.normal, ((0, 0), (0, 3 - case.mesh.dimensions))),
            "maxwellian": index[len(states) :],
        }
        scaled |= self._emission(emitted, self.outer.inflow)
        self.faces = table(BoundaryFace, **vars(self.outer) | scaled)
        self.adiabatic = bool(self.outer.adiabatic.any())
        self.timed = self.timed_outer = np.flatnonzero(self.outer.timed)

    @property
    def inner_faces(self) -> Faces:
        return self.all_faces[len(self.faces) :]

    @property
    def normals(self) -> np.ndarray:
        return self.faces["normal"][:, : self.case.mesh.dimensions]

    def unscheduled_grid(self) -> Grid:
        central = self.plan.regime.central
        return unscheduled_grid(self.case, self.outer, self.all_faces, self.units.length, central)

    @cached_property
    def cell_numbers(self) -> np.ndarray:
        """Each cell's place in the whole mesh."""
        return np.arange(self.owned)

    @cached_property
    def grid(self) -> Grid:
        gas, every_face = np.flatnonzero(~self.solid), np.arange(len(self.all_faces))
        turns = visiting_order(self.case.mesh, gas, np.array(self.case.mesh.cells))
        return scheduled(self.unscheduled_grid(), self.faces, gas, turns, every_face)

    @cached_property
    def wall_rate(self) -> np.ndarray:
        """In each cell, how often per length flown walls scatter a molecule."""
        return (self.units.length / flights(self.case)).max(axis=0)

    @cached_property
    def groups(self) -> np.ndarray:
        """The two groups of cells that each belongs to in the predictor: see `merging`."""
        return merged_groups(self.case.mesh, ~self.solid)

    def share(self, values: np.ndarray) -> None:
        """Fill in the rows of the cells that other members own."""

    def in_whole_mesh(self, cell: int) -> int:
        return cell

    def _emitted_states(self, emitted: dict[str, np.ndarray]) -> np.ndarray:
        density = np.where(self.outer.source > 0, emitted["density"], self.units.density)
        states = np.column_stack([density, emitted["velocity"], emitted["temperature"]])
        return states / self.units.of_states(self.case.mesh.dimensions)

    def _emission(self, states: np.ndarray, inflow: np.ndarray) -> dict[str, np.ndarray]:
        return {
            "velocity": np.pad(states[:, 1:-1], ((0, 0), (0, 5 - states.shape[1]))),
            "theta": states[:, -1],
            "inflow": inflow / (self.units.density * self.units.speed),
        }

    def timed_emission(self, time: float) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The states of the `timed` faces at a time in the case's units, and their new columns."""
        emitted = emitted_at(self.case, self.outer, time)
        states = self._emitted_states(emitted)[self.timed_outer]
        return states, self._emission(states, emitted["inflow"][self.timed_outer])

    def on_all_cells(self, values: np.ndarray) -> np.ndarray:
        """Give each sliver the values of its host. Cells are the second axis."""
        if not self.case.shaped:
            return values
        host = cut_of(self.case).host
        return values[:, np.where(host >= 0, host, np.arange(host.size))]

    @cached_property
    def lagged_faces(self) -> tuple[np.ndarray, np.ndarray]:
        """The faces whose inflow a sweep holds fixed, and the cell that each one feeds.

        After the boundary faces come two for each inner face that is not swept: to the cell
        on either side, it is an open face on the cell at the other.
        """
        wraps = self.inner_faces[~self.inner_faces.swept]
        cell, fed = np.concatenate([wraps.high, wraps.low]), np.concatenate([wraps.low, wraps.high])
        axis, high = np.tile(wraps.axis, 2), np.repeat([1, 0], len(wraps))
        added = np.zeros(cell.size, self.faces.dtype)
        added["cell"], added["axis"], added["high"], added["beyond"] = cell, axis, high, COPY
        added["normal"] = np.eye(3)[axis] * (2 * high - 1)[:, None]
        added["area"] = np.tile(wraps.area, 2)
        return np.concatenate([self.faces, added]), np.concatenate([self.faces["cell"], fed])

    def window(self, octant: int) -> Window:
        if octant not in self._windows:
            self._windows[octant] = Window.of(
                self.case, self.grid, self.faces, self.initial, octant
            )
        return self._windows[octant]

    @cached_property
    def slow_chambers(self) -> list[Chamber]:
        """Those whose mass sweeps would not keep, being sealed, or would be slow to find."""
        label, faces, found = chambers(self.case), self.faces, []
        density, theta = self.states[faces["maxwellian"]][:, [0, -1]].T
        inward = np.maximum(-(faces["velocity"] * faces["normal"]).sum(axis=1), 0)
        supply = faces["inflow"] + faces["source"] * density * (np.sqrt(theta / 2 / np.pi) + inward)
        escape = 1 - faces["diffuse"] - faces["specular"]
        pumped = (faces["inflow"] > 0) | ((escape > 1e-12) & (faces["source"] == 0))
        for number in np.unique(label[~self.solid]).tolist():
            own = np.flatnonzero(label[faces["cell"]] == number)
            cells, area = np.flatnonzero((label == number) & ~self.solid), faces["area"][own]
            slow = (
                area @ escape[own] < SLOW_ESCAPE * area.sum() and COPY not in faces["beyond"][own]
            )
            if self.outer.sealed[own].all():
                found.append(Chamber(cells, own, 0.0))
            elif slow and pumped[own].any() and supply[own].any():
                found.append(Chamber(cells, own, area @ supply[own]))
        return found

    @property
    def sealed_chambers(self) -> list[np.ndarray]:
        """The cells of each connected body of gas that no mass can enter or leave."""
        return [chamber.cells for chamber in self.slow_chambers if not chamber.supply]

    def place(self, site: int) -> str:
        """Where a cell, or a face (numbered after the cells), is, in words."""
        mesh, cells = self.case.mesh, self.grid.cells
        cell = site if site < cells else max(self.grid.faces[["low", "high"]][site - cells].item())
        position = np.unravel_index(self.in_whole_mesh(cell), mesh.shape)[::-1]
        centre = ", ".join(f"{AXES[a]} = {mesh.centres(a)[i]:.6g}" for a, i in enumerate(position))
        return f"{'in' if site < cells else 'on a face of'} the cell at {centre}"
