"""Bodies on an axisymmetric mesh, each of which is its outline turned about the axis."""

from __future__ import annotations

import numpy as np

from ...model import Shape
from ..table import Table
from . import primitives
from .primitives import Surface

ROUND_KINDS = ("sphere", "cylinder")
LOPSIDED = 1e-4  # of the body's size


def read_round(table: Table, kind: str) -> Surface:
    """The outline of a sphere or a cylinder, whose points may have two or three coordinates."""
    radius = table.positive("radius")
    if kind == "sphere":
        x = _on_axis(table, "centre", table.get("centre", [0, 0]))
        return primitives.circle(np.array([x, 0.0]), radius)
    ends = sorted(_on_axis(table, "ends", point) for point in table.items("ends"))
    if len(ends) != 2 or ends[0] == ends[1]:
        raise table.error("ends", "must be two different points, the centres of the end faces")
    return primitives.box([(ends[0], ends[1]), (-radius, radius)])


def _on_axis(table: Table, key: str, point: object) -> float:
    if not isinstance(point, list) or len(point) not in (2, 3):
        raise table.list_error(key, f"a point must be written [x, 0], not {point!r:.60}")
    x, *across = (table.as_number(key, number) for number in point)
    if any(across):
        cause = f'must lie on the axis, at [{x:g}, 0]; for a ring, use a "circle" or a box'
        raise table.error(key, cause)
    return x


def check_revolved(table: Table, name: str, shape: Shape, notes: list[str]) -> None:
    """What lies below the axis is left out, which is harmless only if it mirrors the rest."""
    corners, size = shape.vertices[shape.facets], np.ptp(shape.vertices, axis=0).max()
    x, y = ((corners.mean(axis=1) - [corners[..., 0].mean(), 0]) / size).T
    lengths = np.linalg.norm(primitives.normals(corners), axis=1)
    if np.abs(np.average([y, x * y], axis=1, weights=lengths)).max() < LOPSIDED:
        return
    if (kind := table.get("shape", "")) in ROUND_KINDS:
        key = "rotate" if "rotate" in table else "translate"
        raise table.error(key, f"takes the {kind} off the axis, so the flow needs a 3D mesh")
    if y.min() < -LOPSIDED:
        notes.append(
            f"solid {name!r} crosses the axis and is not symmetric about it: the body is its "
            "part above the axis, turned about the axis"
        )
