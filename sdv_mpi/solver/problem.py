"""What all realizations of a case share, in scaled units."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..geometry.cells import cell_widths, covering_box, solid_mask, transport_axes
from ..geometry.faces import boundary_faces
from ..geometry.surfaces import surfaces
from ..kernels import layout
from ..model import AXES, Case
from .plan import Plan
from .sampling import Sampler
from .schedule import build_grid
from .units import Units
from .window import Window

KINDS = {
    "open": layout.OPEN,
    "wall": layout.WALL,
    "reservoir": layout.RESERVOIR,
    "symmetry": layout.SYMMETRY,
}


class Problem:
    """`states` lists each Maxwellian (rho, u, RT) once: `initial` and `faces` point into it."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.plan = Plan.of(case)
        self._windows: dict[int, Window] = {}
        self.units = Units.of(case)
        self.sampler = Sampler(case)
        self.outer = boundary_faces(case)
        self.grid = build_grid(case, self.outer, self.units.length)
        self.solid = solid_mask(case)
        extents = [np.ptp(case.mesh.edges[axis]) for axis in transport_axes(case) or [0]]
        self.extent = max(extents) / self.units.length
        self.volume = (cell_widths(case.mesh) / self.units.length).prod(axis=0)

        vacuum = [0.0] * (case.mesh.dimensions + 1) + [1.0]
        states = [vacuum] + [self.units.state(region.state) for region in case.initial]
        region = covering_box(case.mesh, [region.box for region in case.initial])
        emitters = np.tile(vacuum, (self.outer.cell.size, 1))
        kinds = np.zeros(len(emitters), dtype=np.int64)
        self.accommodation = np.ones(len(emitters))
        for surface, (_, boundary) in enumerate(surfaces(case)):
            own = self.outer.surface == surface
            if not own.any():
                continue
            kinds[own], self.accommodation[own] = KINDS[boundary.type], boundary.accommodation
            if boundary.state is not None:
                density = self.units.density if boundary.type == "wall" else boundary.state.rho
                emitters[own] = self.units.state(replace(boundary.state, rho=density))
                if boundary.T_end is not None:
                    along = 1 - surface // 2
                    edges = case.mesh.edges[along]
                    ends = (edges[0], edges[-1]), (boundary.state.T, boundary.T_end)
                    profile = np.interp(self.outer.centre[own, along], *ends)
                    emitters[own, -1] = profile / self.units.temperature
        self.states, index = np.unique(np.vstack([states, emitters]), axis=0, return_inverse=True)
        index = index.ravel()
        self.initial = index[np.where(self.solid, 0, 1 + region)]
        outer = self.outer
        self.faces = np.column_stack(
            [kinds, outer.cell, outer.axis, outer.high, index[len(states) :]]
        )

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

            _, low, high, _ = self.grid.faces[len(self.faces) :].T
            links = coo_array((np.ones(low.size), (low, high)), shape=(label.size, label.size))
            label = csgraph.connected_components(links, directed=False)[1]
        leaks = np.isin(self.faces[:, 0], (layout.OPEN, layout.RESERVOIR))
        sealed = set(label[~self.solid].tolist()) - set(label[self.faces[leaks, 1]].tolist())
        return [np.flatnonzero((label == chamber) & ~self.solid) for chamber in sorted(sealed)]

    def place(self, site: int) -> str:
        """Where a cell, or a face (numbered after the cells), is, in words."""
        mesh, cells = self.case.mesh, self.grid.cells
        cell = site if site < cells else self.grid.faces[site - cells, 1:3].max()
        position = np.unravel_index(cell, mesh.shape)[::-1]
        centre = ", ".join(f"{AXES[a]} = {mesh.centres(a)[i]:.6g}" for a, i in enumerate(position))
        return f"{'in' if site < cells else 'on a face of'} the cell at {centre}"
