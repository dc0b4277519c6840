"""From loose triangles to a surface without gaps, or to the place of its hole."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...errors import InputError
from .placement import place
from .primitives import Surface, normals

SEAM = 2e-6  # of the largest coordinate: the rounding of a file with six digits
MOST_OPEN_EDGES = 20_000  # beyond this, junctions are not looked for


def welded(corners: np.ndarray) -> Surface:
    """Each point once, in sorted order."""
    points = corners.reshape(-1, corners.shape[-1]) + 0.0
    order = np.lexsort(points.T[::-1])
    points = points[order]
    fresh = np.concatenate([[True], (points[1:] != points[:-1]).any(axis=1)])
    facets = np.empty(len(order), np.int64)
    facets[order] = np.cumsum(fresh) - 1
    return points[fresh], facets.reshape(corners.shape[:2])


def edge_keys(facets: np.ndarray) -> np.ndarray:
    """Equal for equal edges. Entry 3 f + c is the edge from corner c of facet f to the next."""
    following = np.roll(facets, -1, axis=1)
    return (np.minimum(facets, following) << 32 | np.maximum(facets, following)).ravel()


def groups(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A label for each of `count` things, shared by those that are linked."""
    links = coo_matrix((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def watertight(corners: np.ndarray) -> Surface:
    """A surface with an even number of triangles on every edge."""
    vertices, facets = welded(corners)
    tolerance = SEAM * np.abs(vertices).max()
    facets = facets[_heights(vertices, facets) > 1e-8 * tolerance]
    if not len(facets):
        raise InputError("has no triangle with an area")
    single = _without_repeats(facets)
    facets = facets if len(single) == len(facets) else _without_contacts(facets)
    # Repeated triangles are a slip, or else the faces at which two parts touch.
    for attempt in (single, facets):
        if len(attempt) and not _open_edges(attempt).size:
            return vertices, attempt
    for attempt in (facets, single) if len(single) != len(facets) else (single,):
        attempt = _close_seams(vertices, attempt, tolerance)
        for _ in range(3):  # each pass splits one edge of a triangle
            before, attempt = len(attempt), _split_junctions(vertices, attempt, tolerance)
            if len(attempt) == before:
                break
        edges = _open_edges(attempt)
        if len(attempt) and not edges.size:
            return vertices, attempt
    if not edges.size:
        raise InputError("is so small beside its distance from the origin that round-off hides it")
    start, end = vertices[_ends(attempt, edges)[0]]
    raise InputError(
        f"the surface has a hole, or a sheet with no thickness: {len(edges):,} edges are open, "
        f"such as that from {place(start)} to {place(end)}; export it as a closed solid"
    )


def _heights(vertices: np.ndarray, facets: np.ndarray) -> np.ndarray:
    corners = vertices[facets]
    size = np.ptp(corners, axis=1).max(axis=1)
    return 2 * np.linalg.norm(normals(corners), axis=1) / np.where(size > 0, size, 1)


def _without_repeats(facets: np.ndarray) -> np.ndarray:
    rows = np.sort(facets, axis=1)
    order = np.lexsort(rows.T)
    repeats = (rows[order[1:]] == rows[order[:-1]]).all(axis=1)
    return np.delete(facets, order[1:][repeats], axis=0)


def _without_contacts(facets: np.ndarray) -> np.ndarray:
    """Drop triangles that lie back to back, unless some of them form a sheet with a free edge."""
    which = np.unique(np.sort(facets, axis=1), axis=0, return_inverse=True)[1].ravel()
    turn = np.sign(facets - np.roll(facets, 1, axis=1)).sum(axis=1)
    paired = (np.bincount(which, turn) == 0)[which]
    _, edge, counts = np.unique(edge_keys(facets), return_inverse=True, return_counts=True)
    return facets if (counts[edge].reshape(-1, 3)[paired] == 2).any() else facets[~paired]


def _open_edges(facets: np.ndarray) -> np.ndarray:
    _, first, counts = np.unique(edge_keys(facets), return_index=True, return_counts=True)
    return first[counts % 2 == 1]


def _ends(facets: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.column_stack([facets[edges // 3, edges % 3], facets[edges // 3, (edges + 1) % 3]])


def _close_seams(vertices: np.ndarray, facets: np.ndarray, tolerance: float) -> np.ndarray:
    """Join the ends of open edges that differ by rounding, and drop stray slivers."""
    loose = np.unique(_ends(facets, _open_edges(facets)))
    pairs = KDTree(vertices[loose]).query_pairs(tolerance, output_type="ndarray")
    labels = groups(len(loose), *pairs.T)
    target = np.arange(len(vertices))
    target[loose] = loose[np.unique(labels, return_index=True)[1]][labels]
    facets = target[facets]
    facets = facets[(facets != np.roll(facets, 1, axis=1)).all(axis=1)]
    bordering = _open_edges(facets) // 3
    return np.delete(facets, bordering[_heights(vertices, facets[bordering]) < tolerance], axis=0)


def _split_junctions(vertices: np.ndarray, facets: np.ndarray, tolerance: float) -> np.ndarray:
    """Split triangles where their neighbours' corners lie on an open edge."""
    edges = _open_edges(facets)
    if not 0 < len(edges) <= MOST_OPEN_EDGES:
        return facets
    loose = np.unique(_ends(facets, edges))
    tree = KDTree(vertices[loose])
    fans: dict[int, list[list[int]]] = {}
    for facet, corner in zip(*np.divmod(edges, 3), strict=True):
        start, end, apex = np.roll(facets[facet], -corner)
        along = vertices[end] - vertices[start]
        near = loose[tree.query_ball_point(vertices[start] + along / 2, np.linalg.norm(along) / 2)]
        near = near[(near != start) & (near != end) & (near != apex)]
        arms = vertices[near] - vertices[start]
        shares = arms @ along / (along @ along)
        on = np.linalg.norm(arms - np.outer(shares, along), axis=1) < tolerance
        if on.any():
            chain = [start, *near[on][np.argsort(shares[on])], end]
            fans[facet] = [[a, b, apex] for a, b in pairwise(chain)]
    return np.concatenate([np.delete(facets, list(fans), axis=0), *map(np.array, fans.values())])
