"""The surface between the gas and all the shapes together."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ...model import Case
from .grid import Grid
from .shells import may_overlap, shells_of

if TYPE_CHECKING:
    from .planar import PlanarGas
    from .spatial import SpatialGas


class Outline:
    """`corners` [facet, corner, axis] run anticlockwise around the gas, each on its `body`."""

    def __init__(self, case: Case, grid: Grid) -> None:
        shapes = {body: solid.shape for body, solid in enumerate(case.solids) if solid.shape}
        self._grid = grid
        self._shells = {body: shells_of(shape, grid) for body, shape in shapes.items()}
        self._hollow = {body for body, shape in shapes.items() if shape.hollow}

        all_shells = [shell for shells in self._shells.values() for shell in shells]
        if (self._hollow and len(shapes) > 1) or may_overlap(all_shells):
            if isinstance(self.gas, int):
                raise InputError(
                    f"body '{case.solids[self.gas].name}' may overlap another body or itself, and"
                    " cannot be joined to it: not every edge is shared by exactly two triangles"
                )
            corners, self.body = self.gas.boundary()
            self.gas_far_away = False
        else:
            parts = [
                grid.settled(shape.vertices)[shape.facets[:, :: 1 if shape.hollow else -1]]
                for shape in shapes.values()
            ]
            corners = np.concatenate(parts)
            self.body = np.repeat(list(shapes), [len(part) for part in parts])
            self.gas_far_away = not self._hollow
        self.corners = grid.snapped(corners)

    @cached_property
    def gas(self) -> PlanarGas | SpatialGas | int:
        """The gas in and around the mesh, or the number of a body that does not bound a region."""
        grid = self._grid
        low = np.array([edges[0] for edges in grid.edges]) - grid.extent
        high = low + 3 * grid.extent
        if grid.axes == 2:
            from .planar import PlanarGas

            return PlanarGas(self._shells, self._hollow, low, high)

        from .spatial import NotClosedError, SpatialGas

        try:
            return SpatialGas(self._shells, self._hollow, low, high)
        except NotClosedError as error:
            return int(error.args[0])
