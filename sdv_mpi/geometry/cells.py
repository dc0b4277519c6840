"""The cells of a mesh. They are numbered flat, with x running fastest."""

from __future__ import annotations

import numpy as np

from ..model import Case, Interval, Mesh

UNCOVERED = -1


def per_cell(mesh: Mesh, axis: int, values: np.ndarray) -> np.ndarray:
    """Spread values given along one axis over all cells."""
    return np.broadcast_to(values.reshape((-1,) + (1,) * axis), mesh.shape).ravel()


def cell_centres(mesh: Mesh) -> np.ndarray:
    """Shape (axes, cells)."""
    return np.array([per_cell(mesh, a, mesh.centres(a)) for a in range(mesh.dimensions)])


def cell_widths(mesh: Mesh) -> np.ndarray:
    """Shape (axes, cells)."""
    return np.array([per_cell(mesh, a, mesh.widths(a)) for a in range(mesh.dimensions)])


def cell_volumes(mesh: Mesh) -> np.ndarray:
    volumes = cell_widths(mesh).prod(axis=0)
    return volumes * mesh.girth(cell_centres(mesh).T) if mesh.axisymmetric else volumes


def covering_box(mesh: Mesh, boxes: list[tuple[Interval, ...]]) -> np.ndarray:
    """For each cell, the index of the last box that holds its centre, or UNCOVERED."""
    owner = np.full(mesh.shape, UNCOVERED, dtype=np.int32)
    for index, box in enumerate(boxes):
        inside = [
            slice(
                np.searchsorted(mesh.centres(axis), low, side="left"),
                np.searchsorted(mesh.centres(axis), high, side="right"),
            )
            for axis, (low, high) in enumerate(box)
        ]
        owner[tuple(inside[::-1])] = index
    return owner.ravel()


def covering_body(case: Case) -> np.ndarray:
    """For each cell, the last box-shaped body that fills it, or UNCOVERED."""
    nowhere = ((np.inf, np.inf),) * case.mesh.dimensions
    return covering_box(case.mesh, [nowhere if solid.shape else solid.box for solid in case.solids])


def box_mask(case: Case) -> np.ndarray:
    """True for each cell inside a box-shaped body."""
    return covering_body(case) != UNCOVERED


def transport_axes(case: Case) -> list[int]:
    """The axes along which anything can vary: all but one-cell periodic or open ones."""
    return [
        axis
        for axis, cells in enumerate(case.mesh.cells)
        if cells > 1
        or (axis == 1 and case.mesh.axisymmetric)
        or any(b.type not in ("periodic", "open") for b in case.boundaries[2 * axis : 2 * axis + 2])
    ]


def neighbours(case: Case) -> np.ndarray:
    """Shape (axes, 2, cells): the gas cell across each cell's low and high face.

    Where surface number s (see `surfaces.surfaces`) lies there instead, the entry is -1 - s.
    Shaped bodies are left out.
    """
    mesh = case.mesh
    body = covering_body(case)
    label = np.where(body == UNCOVERED, np.arange(body.size), -1 - len(case.boundaries) - body)
    across = np.empty((mesh.dimensions, 2, body.size), dtype=np.int64)
    for axis in range(mesh.dimensions):
        for high in (0, 1):
            side = 2 * axis + high
            shifted = np.roll(label.reshape(mesh.shape), 1 - 2 * high, axis=-1 - axis)
            if case.boundaries[side].type != "periodic":
                np.moveaxis(shifted, -1 - axis, 0)[-high] = -1 - side
            across[axis, high] = shifted.ravel()
    return across
