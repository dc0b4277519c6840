"""Checks of how a shape lies in the domain, made without cutting it into cells."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...geometry.faces import ASKEW
from ...model import Interval, Shape
from ..table import Table
from .primitives import normals


def bounds(vertices: np.ndarray) -> tuple[Interval, ...]:
    return tuple(zip(vertices.min(axis=0).tolist(), vertices.max(axis=0).tolist(), strict=True))


def place(point: np.ndarray) -> str:
    return f"({', '.join(f'{value + 0.0:g}' for value in point)})"


def encloses(corners: np.ndarray, point: np.ndarray) -> bool:
    """Whether a closed surface, given as vertices[facets], winds around the point."""
    a, b, *rest = np.moveaxis(corners - point, 1, 0)
    if not rest:
        angles = np.arctan2(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0], _dot(a, b))
    else:
        c = rest[0]
        la, lb, lc = (np.sqrt(_dot(v, v)) for v in (a, b, c))
        below = la * lb * lc + _dot(a, b) * lc + _dot(b, c) * la + _dot(c, a) * lb
        angles = np.arctan2(_dot(a, np.cross(b, c)), below)
    return bool(abs(angles.sum()) > np.pi)


def check_in_domain(table: Table, name: str, shape: Shape, domain: tuple[Interval, ...]) -> None:
    corners = shape.vertices[shape.facets]
    if _reaches_into(corners, domain).any():
        return
    swallows = encloses(corners, np.mean(domain, axis=1)) != shape.hollow
    cause = "swallows the whole mesh" if swallows else "lies outside the mesh"
    spans, mesh = (
        " x ".join(f"[{low:g}, {high:g}]" for low, high in box)
        for box in (bounds(shape.vertices), domain)
    )
    cause = f"the body {name!r} {cause}: its surface spans {spans}, and the mesh {mesh}"
    from_file = "file" in table or "stored_surface" in table
    if from_file:
        cause += "; the file may be in millimetres, for which scale = 0.001 gives metres"
    raise InputError(f"{table.path}: {cause}")


def check_sliding(
    table: Table, name: str, shape: Shape, u: tuple[float, ...], domain: tuple[Interval, ...]
) -> None:
    if not any(u):
        return
    corners = shape.vertices[shape.facets]
    corners = corners[_reaches_into(corners, domain)]
    outward = normals(corners)
    sizes = np.linalg.norm(outward, axis=1)
    # The second term spares slivers, whose normals are mostly round-off.
    excess = np.abs(outward @ u) / np.linalg.norm(u) - ASKEW * (sizes + 1e-2 * sizes.max())
    if excess.max() > 0:
        worst = excess.argmax()
        raise table.error(
            "u",
            f"is not along the wall of {name!r}, whose normal at "
            f"{place(corners[worst].mean(axis=0))} is {place(outward[worst] / sizes[worst])}; "
            "a wall can only slide, so to move a body, give the gas the opposite velocity",
        )


def _reaches_into(corners: np.ndarray, domain: tuple[Interval, ...]) -> np.ndarray:
    """Whether each facet has a part strictly inside the domain."""
    half = np.ptp(domain, axis=1) / 2 * (1 - 1e-9)
    corners = corners - np.mean(domain, axis=1)
    inside = (np.abs(corners) < half).all(axis=2).any(axis=1)
    near = ((corners.min(axis=1) < half) & (corners.max(axis=1) > -half)).all(axis=1)
    doubtful = np.flatnonzero(near & ~inside)
    corners = corners[doubtful]
    # A facet misses a box only if one of these directions separates them.
    directions = [normals(corners)]
    if len(domain) == 3:
        edges = np.moveaxis(corners - np.roll(corners, 1, axis=1), 1, 0)
        directions += [np.cross(edge, axis) for edge in edges for axis in np.eye(3)]
    inside[doubtful] = True
    for direction in directions:
        along, reach = np.einsum("fca,fa->fc", corners, direction), np.abs(direction) @ half
        inside[doubtful] &= (along.min(axis=1) <= reach) & (along.max(axis=1) >= -reach)
    return inside


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("fa,fa->f", a, b)
