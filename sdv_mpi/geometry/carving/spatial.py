"""The gas of a 3D case as a polyhedron, for what takes boolean operations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import manifold3d
import numpy as np
from manifold3d import Error, Manifold, Mesh64

from .grid import Grid
from .shells import Shell

# Releases of manifold3d either raise this or set a status.
_REFUSAL: Any = getattr(manifold3d, "ManifoldError", ())
_CUBE = Manifold.cube().to_mesh64()


class NotClosedError(ValueError):
    """The facets of the body whose number is the argument do not join up in pairs."""


class SpatialGas:
    """What the shapes leave of the box from `low` to `high`."""

    def __init__(
        self, shells: dict[int, list[Shell]], hollow: set[int], low: np.ndarray, high: np.ndarray
    ) -> None:
        self.gas = everything = _box(low, high).as_original()
        self.owners = {self.gas.original_id(): min(shells)}
        for body, parts in shells.items():
            region = Manifold()
            for shell in parts:
                try:
                    inside = _solid(shell.vertices, shell.facets)
                except _REFUSAL as error:
                    raise NotClosedError(body) from error
                if inside.status() != Error.NoError:
                    raise NotClosedError(body)
                inside = inside.as_original()
                self.owners[inside.original_id()] = body
                region = region - inside if shell.cavity else region + inside
            # An intersection gives a shared surface to its second operand; a difference does not.
            self.gas ^= region if body in hollow else everything - region
            self.gas.num_tri()  # operations are put off, and then reordered, unless asked for

    def boundary(self) -> tuple[np.ndarray, np.ndarray]:
        """Facets anticlockwise around the gas, and the body on which each lies."""
        mesh = self.gas.to_mesh64()
        bodies = np.array([self.owners[source] for source in mesh.run_original_id], dtype=int)
        return _triangles(mesh), np.repeat(bodies, np.diff(mesh.run_index).astype(int) // 3)

    def parted(self, grid: Grid, cells: np.ndarray) -> Iterator[tuple[int, list[np.ndarray]]]:
        """Those of the cells whose gas is in several parts, with the facets around each."""
        # Halving keeps each operation as small as the surface near its cells.
        pending = [(self.gas, grid.index(cells))]
        while pending:
            gas, index = pending.pop()
            low, high = index.min(axis=0), index.max(axis=0) + 1
            gas = gas ^ _box(grid.corner(low), grid.corner(high))
            gas.num_tri()
            if len(index) > 1:
                axis = np.argmax(high - low)
                lower = index[:, axis] < (low[axis] + high[axis]) // 2
                pending += [(gas, index[lower]), (gas, index[~lower])]
            elif len(parts := gas.decompose()) > 1:
                yield int(grid.flat(index)[0]), [_triangles(part.to_mesh64()) for part in parts]


def _solid(vertices: np.ndarray, facets: np.ndarray) -> Any:
    mesh = Mesh64(np.array(vertices, order="C"), np.array(facets, dtype=np.uint64, order="C"))
    return Manifold(mesh)


def _box(low: np.ndarray, high: np.ndarray) -> Any:
    """Scaling and moving a cube would miss the cell faces by round-off."""
    return _solid(np.where(_CUBE.vert_properties > 0.5, high, low), _CUBE.tri_verts)


def _triangles(mesh: Any) -> np.ndarray:
    return np.asarray(mesh.vert_properties)[:, :3][np.asarray(mesh.tri_verts, dtype=np.int64)]
