"""A surface's faces as things to draw: points in 1D, segments in 2D and polygons in 3D."""

from __future__ import annotations

from itertools import compress
from typing import NamedTuple

import numpy as np

from ..geometry.cutting import cut_of
from ..geometry.faces import boundary_faces
from ..geometry.surfaces import on_shapes, surfaces
from ..model import Case, Mesh
from ..results.loads import Surface, loaded_surfaces


class Facets(NamedTuple):
    """`corners` is [facet, corner, axis], and `face` is each facet's place in a surface's loads.

    A face on a shape has one or more segments or triangles; any other has one rectangle.
    """

    corners: np.ndarray
    face: np.ndarray

    def sizes(self) -> np.ndarray:
        first, *others = np.moveaxis(self.corners, 1, 0)
        if len(others) < 2:
            return np.linalg.norm(others[0] - first, axis=1) if others else np.ones(len(first))
        parallelogram = np.linalg.norm(np.cross(others[0] - first, others[-1] - first), axis=1)
        return parallelogram / 2 if len(others) == 2 else parallelogram


def facets_of(case: Case) -> dict[str, Facets]:
    """For each surface that has loads, by name."""
    shaped = {name for name, _ in compress(surfaces(case), on_shapes(case))}
    pieces = boundary_faces(case).piece if shaped else None
    found = {}
    for surface in loaded_surfaces(case):
        if pieces is not None and surface.name in shaped:
            found[surface.name] = _on_shape(case, pieces[surface.faces])
        else:
            found[surface.name] = _rectangles(case.mesh, surface)
    return found


def _on_shape(case: Case, pieces: np.ndarray) -> Facets:
    cut = cut_of(case)
    face_of = np.full(cut.pieces.area.size, -1)
    face_of[pieces[pieces >= 0]] = np.flatnonzero(pieces >= 0)
    face = face_of[cut.facet_piece]
    return Facets(cut.facets[face >= 0], face[face >= 0])


def _rectangles(mesh: Mesh, surface: Surface) -> Facets:
    """Cell faces. One that a shape partly covers shrinks about its centre to its true area."""
    centre, face = surface.centre.T, np.arange(surface.area.size)
    if mesh.dimensions == 1:
        return Facets(centre[:, None], face)
    low, high = np.empty((2, *centre.shape))
    for axis, edges in enumerate(map(np.array, mesh.edges)):
        cell = np.searchsorted(edges[1:-1], centre[:, axis])
        low[:, axis], high[:, axis] = edges[cell], edges[cell + 1]
    normal_axis = np.abs(surface.normal).argmax(axis=0)
    flat = np.eye(mesh.dimensions, dtype=bool)[normal_axis]

    half = np.maximum(np.minimum(centre - low, high - centre), (high - low) / 20)
    ratio = surface.area / mesh.girth(centre) / np.where(flat, 1, 2 * half).prod(axis=1)
    half *= ratio[:, None] ** (1 / (mesh.dimensions - 1))
    whole = np.isclose(2 * half, high - low, rtol=1e-9, atol=0) & np.isclose(ratio, 1)[:, None]
    plane = np.where(centre - low < high - centre, low, high)
    low = np.where(flat, plane, np.where(whole, low, centre - half))
    high = np.where(flat, plane, np.where(whole, high, centre + half))

    if mesh.dimensions == 2:
        corners = np.stack([low, high], axis=1)
        backward = surface.normal[0] > surface.normal[1]
    else:
        first = np.roll(flat, 1, axis=1)
        corners = np.stack([low, np.where(first, high, low), high, np.where(first, low, high)], 1)
        backward = surface.normal.sum(axis=0) > 0
    # Like a shape's facets, they run anticlockwise around the solid, or as seen from the gas.
    corners[backward] = corners[backward, ::-1]
    return Facets(corners, face)
