"""A body's faces in their order along its outline or, in 3D, along a section of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model import AXES, Case, Solid
from ..results.contents import Arrays
from .facets import Facets
from .segments import chains, sliced


@dataclass(frozen=True)
class Trace:
    """A walk with the body on the right, from its lowest point on the first axis.

    `place` is the arc length or, if `angular`, the angle in degrees. It is NaN between two curves.
    """

    face: np.ndarray
    place: np.ndarray
    tangent: np.ndarray  # as [axis, point]
    angular: bool
    cuts: dict[int, float]


def trace(case: Case, solid: Solid, facets: Facets, loads: Arrays) -> Trace:
    dimensions = case.mesh.dimensions
    axes = [axis for axis, cells in enumerate(case.mesh.cells) if cells > 1]
    if len(axes) == 3:
        # A section along a flat body would show only its rim.
        flat = np.average(loads["normal_z"] ** 2, weights=loads["area"]) > 0.6
        axes = [0, 2] if flat else [0, 1]
    cuts = {a: _middle_layer(case, a, loads) for a in range(dimensions) if a not in axes}
    segments, owner = _section(facets, axes, cuts) if cuts else facets
    normal = np.array([loads[f"normal_{AXES[axis]}"] for axis in axes])
    tangent = np.zeros((dimensions, normal.shape[1]))
    tangent[axes] = np.array([-normal[1], normal[0]]) / np.maximum(np.hypot(*normal), 1e-300)

    steps = segments[:, 1] - segments[:, 0]
    if (steps * tangent[axes][:, owner].T).sum() < 0:
        segments = segments[:, ::-1]
    centre = _centre_if_round(solid, axes)
    curves = [_from_the_front(segments, chain) for chain in chains(segments)]
    faces, places, walked = [], [], 0.0
    for chain in sorted(curves, key=lambda chain: tuple(segments[chain[0], 0])):
        lengths = np.linalg.norm(steps[chain], axis=1)
        along = walked + np.cumsum(lengths) - lengths / 2
        walked += lengths.sum()
        if centre is not None:
            x, y = (segments[chain].mean(axis=1) - centre).T
            along = np.unwrap(np.degrees(np.arctan2(y, -x)), period=360)
            along += 360 * (along.mean() < 0)
        firsts = np.flatnonzero(np.diff(owner[chain], prepend=-1))
        faces += [*owner[chain][firsts], 0]
        places += [
            *np.add.reduceat(along * lengths, firsts) / np.add.reduceat(lengths, firsts),
            np.nan,
        ]
    face = np.array(faces[:-1], int)
    return Trace(face, np.array(places[:-1]), tangent[:, face], centre is not None, cuts)


def _middle_layer(case: Case, axis: int, loads: Arrays) -> float:
    """The centre of the layer of cells nearest the body's middle, of those where it has sides."""
    places, centres = loads[AXES[axis]], case.mesh.centres(axis)
    sideways = np.abs(loads[f"normal_{AXES[axis]}"]) < 0.999
    middle = np.average(places, weights=loads["area"])
    places = places[sideways] if sideways.any() else places
    nearest = places[np.abs(places - middle).argmin()]
    centre = centres[np.searchsorted(case.mesh.edges[axis][1:-1], nearest)]
    # A body that is thinner than a cell may miss its centre.
    return float(centre if places.min() <= centre <= places.max() else nearest)


def _section(facets: Facets, axes: list[int], cuts: dict[int, float]) -> Facets:
    triangles, face = facets
    if triangles.shape[1] == 4:
        triangles, face = triangles[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3), face.repeat(2)
    segments, crossed = sliced(triangles, axes, cuts)
    return Facets(segments, face[crossed])


def _from_the_front(segments: np.ndarray, chain: np.ndarray) -> np.ndarray:
    """A closed curve is made to start at its lowest point, first by x and then by y."""
    starts = segments[chain, 0]
    size = np.ptp(segments[chain].reshape(-1, 2), axis=0).max()
    if np.abs(segments[chain[-1], 1] - starts[0]).max() > 1e-6 * size:
        return chain
    front = starts[:, 0] <= starts[:, 0].min() + 1e-9 * size
    return np.roll(chain, -np.where(front, starts[:, 1], np.inf).argmin())


def _centre_if_round(solid: Solid, axes: list[int]) -> np.ndarray | None:
    """The centre of a circle or a sphere. A box's corners lie on one too, but are few."""
    if solid.shape is None or solid.shape.hollow:
        return None
    vertices = solid.shape.vertices
    centre = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
    points = np.vstack([vertices, vertices[solid.shape.facets].mean(axis=1)])
    radii = np.linalg.norm(points - centre, axis=1)
    return centre[axes] if radii.min() > 0.97 * radii.max() else None
