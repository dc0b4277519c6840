"""What all realizations of a case share, in scaled units."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..case.scales import extent
from ..geometry.cells import cell_volumes, covering_box
from ..geometry.cutting import cut_of
from ..geometry.faces import boundary_faces
from ..geometry.volumes import gas_volumes
from ..kernels.layout import COPY, BoundaryFace, table
from ..model import AXES, Case
from .contacts import contacts_of
from .faces import Faces
from .plan import Plan
from .sampling import Sampler
from .schedule import build_grid
from .units import Units
from .window import Window


class Problem:
    """`states` lists each Maxwellian (rho, u, RT) once: `initial` and `faces` point into it.

    `solid` marks the cells that keep no control volume: bodies, and slivers joined to another.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.plan = Plan.of(case)
        self._windows: dict[int, Window] = {}
        self.units = Units.of(case)
        self.sampler = Sampler(case)
        self.outer = boundary_faces(case)
        length = self.units.length
        faces = Faces.of(case, self.outer, length)
        self.inner_faces = faces[len(self.outer) :]
        self.grid = build_grid(case, self.outer, faces, length, self.plan.regime.central)
        self.contacts = contacts_of(case, self.outer, faces, length) if case.shaped else None
        self.extent = extent(case) / length
        volume = gas_volumes(case)
        self.solid = volume == 0
        self.volume = np.where(self.solid, cell_volumes(case.mesh), volume)
        self.volume /= length**case.mesh.volume_power

        vacuum = [0.0] * (case.mesh.dimensions + 1) + [1.0]
        states = [vacuum] + [self.units.state(region.state) for region in case.initial]
        region = covering_box(case.mesh, [region.box for region in case.initial])
        emitted = np.where(self.outer.temperature[:, None] > 0, self._emitted_states(), vacuum)
        self.states, index = np.unique(np.vstack([states, emitted]), axis=0, return_inverse=True)
        index = index.ravel()
        self.initial = index[np.where(self.solid, 0, 1 + region)]
        scaled = {
            "area": self.outer.area / self.units.length ** (case.mesh.volume_power - 1),
            "normal": np.pad(self.outer.normal, ((0, 0), (0, 3 - case.mesh.dimensions))),
            "maxwellian": index[len(states) :],
        }
        self.faces = table(BoundaryFace, **vars(self.outer) | scaled)

    def _emitted_states(self) -> np.ndarray:
        outer, units = self.outer, self.units
        density = np.where(outer.source > 0, outer.density / units.density, 1.0)
        return np.column_stack(
            [density, outer.velocity / units.speed, outer.temperature / units.temperature]
        )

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
    def sealed_chambers(self) -> list[np.ndarray]:
        """The cells of each connected body of gas that no mass can enter or leave."""
        label = np.zeros(self.grid.cells, dtype=np.int64)
        if self.case.solids:
            from scipy.sparse import coo_array, csgraph

            low, high = self.inner_faces.low, self.inner_faces.high
            links = coo_array((np.ones(low.size), (low, high)), shape=(label.size, label.size))
            label = csgraph.connected_components(links, directed=False)[1]
        leaking = self.outer.cell[~self.outer.sealed]
        sealed = set(label[~self.solid].tolist()) - set(label[leaking].tolist())
        return [np.flatnonzero((label == chamber) & ~self.solid) for chamber in sorted(sealed)]

    def place(self, site: int) -> str:
        """Where a cell, or a face (numbered after the cells), is, in words."""
        mesh, cells = self.case.mesh, self.grid.cells
        cell = site if site < cells else max(self.grid.faces[["low", "high"]][site - cells].item())
        position = np.unravel_index(cell, mesh.shape)[::-1]
        centre = ", ".join(f"{AXES[a]} = {mesh.centres(a)[i]:.6g}" for a, i in enumerate(position))
        return f"{'in' if site < cells else 'on a face of'} the cell at {centre}"
