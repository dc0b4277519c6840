"""STL, OBJ and PLY files, each read as the corners of its triangles: (triangles, 3, 3)."""

from __future__ import annotations

import io
import re
from array import array

import numpy as np

from ...errors import InputError
from .rows import as_typed, check_count, decoded, numbers

STL_HEADER = 84
STL_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])


def check_header(head: bytes, size: int) -> None:
    """Refuse a file that is too large from its first bytes and its length."""
    if head.startswith(b"ply"):
        check_count(_ply_count(head, "face"))
    elif size == STL_HEADER + STL_RECORD.itemsize * _stl_count(head):
        check_count(_stl_count(head))


def read_stl(content: bytes) -> np.ndarray:
    count = _stl_count(content)
    held = (len(content) - STL_HEADER) // STL_RECORD.itemsize
    # A binary header may start with "solid" too, but text has no zero byte in place of the count.
    is_text = re.search(rb"(?i)f\0*a\0*c\0*e\0*t\0*\s[\s\0]*n", content[STL_HEADER - 80 : 4096])
    if held < 0 and not is_text:
        raise InputError(f"is truncated: it has only {len(content)} bytes")
    if count != held and (is_text or 0 not in content[:4096]):
        corners = _read_text_stl(decoded(content))
    else:
        check_count(count or held)
        if held < count:
            raise InputError(f"is truncated: it holds {held:,} of its {count:,} triangles")
        corners = np.frombuffer(content, STL_RECORD, count or held, STL_HEADER)["corners"]
    with np.errstate(over="ignore"):
        return as_typed(_finite(corners.astype(np.float32)))


def read_obj(content: bytes) -> np.ndarray:
    text = decoded(content).replace("\\\n", " ")
    check_count(text.count("\nf "))
    points, triangles, polygons = array("d"), array("q"), []
    for line, row in enumerate(io.StringIO(text), start=1):
        kind, *words = row.partition("#")[0].split() or [""]
        if kind == "v":
            points.extend(numbers(words, 3, line))
        elif kind == "f":
            given = numbers([word.partition("/")[0] for word in words], max(len(words), 3), line)
            known = len(points) // 3
            if not all(1 <= abs(index) <= known for index in given):
                raise InputError(f"line {line}: the face names a vertex beyond the {known} so far")
            face = [int(index - 1 if index > 0 else index + known) for index in given]
            if len(face) == 3:
                triangles.extend(face)
            else:
                polygons.append(face)
    vertices = np.reshape(points, (-1, 3))
    corners = vertices[np.array(triangles, int).reshape(-1, 3)]
    return np.concatenate([corners, *(_triangulated(vertices[face]) for face in polygons)])


def read_ply(content: bytes) -> np.ndarray:
    from trimesh.exchange.ply import load_ply

    if not re.search(rb"format\s+binary", content[:4096]):
        text = decoded(content)
        content = re.sub(r"\n\s*\n", "\n", text.strip() + "\n").encode("ascii", "replace")
        rows = content.partition(b"end_header")[2].count(b"\n") - 1
        if rows < (promised := _ply_count(content, "vertex") + _ply_count(content, "face")):
            raise InputError(f"is truncated: it holds {max(rows, 0):,} of its {promised:,} rows")
    try:
        mesh = load_ply(io.BytesIO(content), fix_texture=False, skip_materials=True)
        vertices, faces = _finite(np.asarray(mesh["vertices"])), np.asarray(mesh.get("faces", []))
        vertices = as_typed(vertices) if vertices.dtype == np.float32 else vertices.astype(float)
        polygons = vertices[faces.astype(int)]
    except MemoryError:
        raise
    except Exception as error:  # damage can surface as almost anything
        raise InputError(f"is truncated, or not a PLY file of triangles ({error})") from None
    if polygons.ndim == 3 and polygons.shape[1] > 3:
        return np.concatenate([_triangulated(polygon) for polygon in polygons])
    return polygons.reshape(-1, 3, 3)


def _read_text_stl(text: str) -> np.ndarray:
    text = text.lower()
    check_count(text.count("endloop"))
    values, pending, ended, line = array("d"), 0, False, 0
    for line, row in enumerate(io.StringIO(text), start=1):
        words = row.split()
        if not words:
            continue
        ended = words[0].startswith("endsolid") or words[:2] == ["end", "solid"] or ended
        if words[0] == "vertex":
            if not row.endswith("\n"):
                break
            values.extend(numbers(words[1:], 3, line))
            pending, ended = pending + 1, False
        elif words[0] == "endloop":
            if pending != 3:
                raise InputError(f"line {line}: the facet has {pending} vertices, not 3")
            pending = 0
    if not values and "solid" not in text[:4096]:
        raise InputError("is not an STL file: it has no facets")
    if pending or not ended:
        raise InputError(f"is truncated: it stops at line {line:,}, without `endsolid`")
    return np.reshape(values, (-1, 3, 3))


def _triangulated(polygon: np.ndarray) -> np.ndarray:
    """A fan of triangles would fold over itself where a face is not convex."""
    from manifold3d import triangulate

    arms = polygon - polygon[0]
    fan = np.cross(arms[1:-1], arms[2:])
    normal = fan.sum(axis=0)
    if (fan @ normal >= 0).all():
        return polygon[[[0, corner, corner + 1] for corner in range(1, len(polygon) - 1)]]
    axis = np.abs(normal).argmax()
    plane = np.array([axis + 1, axis + 2] if normal[axis] > 0 else [axis + 2, axis + 1]) % 3
    return polygon[np.asarray(triangulate([np.ascontiguousarray(polygon[:, plane])]))]


def _finite(values: np.ndarray) -> np.ndarray:
    if len(wrong := np.argwhere(~np.isfinite(values))):
        what = "triangle" if values.ndim == 3 else "vertex"
        raise InputError(f"{what} {wrong[0, 0] + 1:,} has a coordinate that is not a number")
    return values


def _stl_count(content: bytes) -> int:
    return int.from_bytes(content[STL_HEADER - 4 : STL_HEADER], "little")


def _ply_count(content: bytes, element: str) -> int:
    found = re.search(rb"element\s+%b\s+(\d{1,18})" % element.encode(), content[:65536])
    return int(found[1]) if found else 0
