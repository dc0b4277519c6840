"""From a file's triangles to one closed surface that faces outward."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import InputError
from .mending import edge_keys, groups, watertight
from .nesting import cavities_of, meeting
from .placement import place
from .primitives import Surface, normals

FLAT = 1e-9  # a part's volume over its area and its size


def closed_surface(corners: np.ndarray, notes: list[str]) -> Surface:
    """The same however the triangles are ordered and whichever way each one faces."""
    parts = _parts(*watertight(corners), notes)
    parts.sort(key=lambda part: (part[0][0].tolist(), part[0].tobytes()))
    boxes = np.array([(vertices.min(axis=0), vertices.max(axis=0)) for vertices, _ in parts])
    if any(meeting(boxes, index).size for index in range(len(parts))):
        return _ordered(*_united(parts, boxes, notes))
    starts = np.cumsum([0, *(len(vertices) for vertices, _ in parts)])
    facets = np.concatenate([part[1] + start for part, start in zip(parts, starts, strict=False)])
    return np.concatenate([vertices for vertices, _ in parts]), facets


def _parts(vertices: np.ndarray, facets: np.ndarray, notes: list[str]) -> list[Surface]:
    first, second, crowded = _paired_edges(facets)
    # Facets are linked twice, as given and turned over, so each part is found once per side.
    count = len(facets)
    clash = facets.ravel()[first] == facets.ravel()[second]
    a, b = first // 3, second // 3
    sides = groups(2 * count, np.r_[a, a + count], np.r_[b + count * clash, b + count * ~clash])
    given, turned = sides.reshape(2, count)
    if (given == turned).any():
        near = place(vertices[facets[np.argmax(given == turned), 0]])
        raise InputError(
            f"the part with a corner at {near} has no inside: it passes through itself"
        )
    facets = np.where((given > turned)[:, None], facets[:, ::-1], facets)
    labels = np.minimum(given, turned)
    order = np.argsort(labels, kind="stable")
    parts = []
    for members in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        own = facets[members]
        corners = vertices[own] - vertices[own[0, 0]]
        outward = normals(corners)
        volume = np.sum(outward * corners[:, 0]) / 3
        near = place(vertices[own[0, 0]])
        if abs(volume) > FLAT * np.linalg.norm(outward, axis=1).sum() * np.abs(corners).max():
            parts.append(_ordered(vertices, own if volume > 0 else own[:, ::-1]))
        elif crowded[members].any():
            notes.append(f"a sheet with no thickness, at {near}, is left out")
        else:
            raise InputError(f"the part with a corner at {near} has no thickness; give it one")
    if not parts:
        raise InputError("encloses no volume; give the body a thickness")
    return parts


def _paired_edges(facets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each edge of a facet with its neighbour's; and the facets at edges where parts touch."""
    keys = edge_keys(facets)
    order = np.argsort(keys, kind="stable")
    counts = np.unique(keys, return_counts=True)[1]
    shared = np.repeat(counts > 2, counts)
    plain, rest = order[~shared], order[shared]
    # Where four or more meet, a patch goes on in itself, or else in the next one in the file.
    patch = groups(len(facets), plain[::2] // 3, plain[1::2] // 3)[rest // 3]
    _, which, repeats = np.unique(
        np.column_stack([keys[rest], patch]), axis=0, return_inverse=True, return_counts=True
    )
    rest = rest[np.lexsort([patch, repeats[which.ravel()] % 2, keys[rest]])]
    pairs = np.concatenate([plain, rest])
    return pairs[::2], pairs[1::2], np.isin(np.arange(len(facets)), rest // 3)


def _united(parts: list[Surface], boxes: np.ndarray, notes: list[str]) -> Surface:
    from manifold3d import Manifold, Mesh64, OpType

    solids: list[Any] = [Manifold(Mesh64(v, f.astype(np.uint64))) for v, f in parts]
    for solid, (vertices, _) in zip(solids, parts, strict=True):
        if solid.is_empty():
            raise InputError(f"the part with a corner at {place(vertices[0])} is not a solid")

    def holds(outer: int, inner: int) -> bool:
        whole, part = solids[outer], solids[inner]
        if not (part - whole).is_empty():
            return False
        # A part that is flush with the surface would take some of that surface away.
        added = (whole - part).surface_area() - whole.surface_area()
        return bool(added > (1 - 1e-6) * part.surface_area())

    pieces = [
        Manifold.batch_boolean([solids[index] for index in (part, *cavities)], OpType.Subtract)
        for part, cavities in cavities_of(boxes, holds, notes).items()
    ]
    mesh = Manifold.batch_boolean(pieces, OpType.Add).to_mesh64()
    return np.array(mesh.vert_properties)[:, :3], np.array(mesh.tri_verts, np.int64)


def _ordered(vertices: np.ndarray, facets: np.ndarray) -> Surface:
    """Only the vertices in use, sorted; then the facets, each from its lowest vertex."""
    used, facets = np.unique(facets.ravel(), return_inverse=True)
    order = np.lexsort(vertices[used].T[::-1])
    facets = np.argsort(order)[facets].reshape(-1, 3)
    facets = np.take_along_axis(facets, (facets.argmin(axis=1)[:, None] + np.arange(3)) % 3, axis=1)
    return vertices[used[order]], facets[np.lexsort(facets.T[::-1])]
