"""The keys of a [[solid]] that give it a shape and put that shape in its place."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...errors import InputError
from ...model import AXES, LARGEST, Mesh, Shape
from ..mesh import extents
from ..table import Table
from . import primitives
from .outlines import closed_at, outline
from .primitives import Surface
from .revolution import ROUND_KINDS, read_round
from .sources import STORED_KEYS, Sources

KEYS_OF_SHAPE = {
    "box": tuple(AXES),
    "circle": ("centre", "radius"),
    "sphere": ("centre", "radius"),
    "polygon": ("points", "close_at"),
    "cylinder": ("ends", "radius"),
}
DIMENSIONS = {"circle": 2, "polygon": 2, "sphere": 3, "cylinder": 3}
FORM_KEYS = tuple(dict.fromkeys(key for keys in KEYS_OF_SHAPE.values() for key in keys))
TRANSFORM_KEYS = ("scale", "rotate", "translate")
TYPED_KEYS = ("shape", *FORM_KEYS, *TRANSFORM_KEYS, "hollow")
FILE_KEYS = ("file", *STORED_KEYS)
SHAPE_KEYS = (*TYPED_KEYS, *FILE_KEYS)


def read_shape(
    table: Table, mesh: Mesh, sources: Sources, notes: list[str]
) -> tuple[Shape | None, dict[str, Any]]:
    """The shape, or None for a plain box; and the keys that give it again without any file."""
    dimensions, domain = mesh.dimensions, extents(mesh)
    kind = _read_kind(table, mesh)
    hollow = table.flag("hollow")
    if kind == "box" and not hollow and not any(key in table for key in TRANSFORM_KEYS):
        return None, {}
    keys = {key: table.get(key) for key in TYPED_KEYS if key in table}
    scale = np.array(
        [table.as_positive("scale", s) for s in table.per_axis("scale", dimensions, 1)]
    )
    angles = _read_angles(table, dimensions)
    shift = _point(table, "translate", table.get("translate", [0] * dimensions), dimensions)
    if kind == "box":
        beyond = 2 * (math.hypot(*np.abs(domain).max(axis=1)) + math.hypot(*shift)) / scale
        vertices, facets = _read_box(table, beyond)
    elif kind == "file":
        (vertices, facets), stored = sources.read(table, mesh, notes)
        keys.pop("close_at", None)  # the stored surface is closed already
        keys |= stored
    elif mesh.axisymmetric and kind in ROUND_KINDS:
        vertices, facets = read_round(table, kind)
    else:
        vertices, facets = _read_form(table, kind, dimensions)
    vertices = primitives.rotated(vertices * scale, angles) + shift + 0.0
    if np.abs(vertices).max() > LARGEST:
        raise InputError(f"{table.path}: reaches beyond {LARGEST:g}; choose other units")
    if np.ptp(vertices, axis=0).min() <= 1e-12 * np.abs(vertices).max():
        raise InputError(f"{table.path}: is so small or thin that round-off hides it")
    return Shape(vertices, facets.astype(np.int32), hollow), keys


def _read_kind(table: Table, mesh: Mesh) -> str:
    dimensions = mesh.dimensions
    if "close_at" in table and dimensions != 2:
        raise table.error("close_at", "closes a curve, so needs a 2D or an axisymmetric mesh")
    if source := next((key for key in FILE_KEYS if key in table), None):
        for key in ("shape", *FORM_KEYS, *(STORED_KEYS if source == "file" else ())):
            if (key, source) != ("close_at", "file"):
                table.refuse_both(key, source)
        return "file"
    kind = table.choice("shape", list(KEYS_OF_SHAPE), "box")
    revolved = mesh.axisymmetric and kind in ROUND_KINDS
    if DIMENSIONS.get(kind, dimensions) != dimensions and not revolved:
        fitting = " or ".join(name for name, own in DIMENSIONS.items() if own == dimensions)
        cause = f"a {kind} needs a {DIMENSIONS[kind]}D mesh; in {dimensions}D, use a {fitting}"
        raise table.error("shape", cause)
    for key in FORM_KEYS:
        if key in table and key not in KEYS_OF_SHAPE[kind]:
            takes = ", ".join(KEYS_OF_SHAPE[kind])
            cure = "" if "shape" in table else "; say which `shape` the body has"
            raise table.error(key, f"does not apply to a {kind}, which takes {takes}{cure}")
    return str(kind)


def _read_angles(table: Table, dimensions: int) -> list[float]:
    count = 1 if dimensions == 2 else 3
    angles = table.items("rotate") if "rotate" in table else [0] * count
    if len(angles) != count:
        needs = "one angle" if count == 1 else "three angles, about x, y and z,"
        raise table.list_error("rotate", f"needs {needs} in degrees, as the mesh is {dimensions}D")
    return [table.as_number("rotate", angle) for angle in angles]


def _read_box(table: Table, beyond: np.ndarray) -> Surface:
    """An end that is left out or infinite lies at `beyond`, outside the domain however it turns."""
    if len(beyond) == 2 and "z" in table:
        raise table.error("z", "the mesh has no z axis")
    ranges = []
    for axis, far in zip(AXES, beyond, strict=False):
        low, high = table.as_interval(axis, table.get(axis, [-math.inf, math.inf]), infinite=True)
        low = min(high, 0) - far if low == -math.inf else low
        ranges.append((low, max(low, 0) + far if high == math.inf else high))
    return primitives.box(ranges)


def _read_form(table: Table, kind: str, dimensions: int) -> Surface:
    if kind == "polygon":
        points = _points(table, "points", dimensions)
        level = table.number("close_at", None) if "close_at" in table else None
        try:
            return outline(points if level is None else closed_at(points, level))
        except InputError as error:
            raise table.error("points", str(error)) from None
    radius = table.positive("radius")
    if kind == "cylinder":
        ends = _points(table, "ends", dimensions)
        if len(ends) != 2 or math.dist(*ends) == 0:
            raise table.error("ends", "must be two different points, the centres of the end faces")
        return primitives.cylinder(ends, radius)
    centre = _point(table, "centre", table.get("centre", [0] * dimensions), dimensions)
    return (primitives.circle if kind == "circle" else primitives.sphere)(centre, radius)


def _points(table: Table, key: str, dimensions: int) -> np.ndarray:
    points = [_point(table, key, value, dimensions) for value in table.items(key)]
    return np.reshape(points, (-1, dimensions))


def _point(table: Table, key: str, value: Any, dimensions: int) -> np.ndarray:
    if not isinstance(value, list) or len(value) != dimensions:
        form = f"[{', '.join(AXES[:dimensions])}]"
        raise table.list_error(key, f"a point must be written {form}, not {value!r:.60}")
    return np.array([table.as_number(key, number) for number in value])
