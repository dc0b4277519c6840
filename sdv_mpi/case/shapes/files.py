"""From a geometry file to a closed surface, by whichever reader suits it."""

from __future__ import annotations

import gzip
import zlib
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...model import LARGEST, Mesh
from . import cad
from .columns import read_columns, read_points
from .outlines import chained, closed_at, outline, outlines
from .primitives import Surface
from .rows import check_count, decoded
from .shells import closed_surface
from .sparta import faces_inward, is_sparta, read_sparta

READERS = {".stl": cad.read_stl, ".obj": cad.read_obj, ".ply": cad.read_ply}
UNREAD = (".step", ".stp", ".iges", ".igs", ".3mf", ".dxf", ".svg", ".xlsx", ".sldprt")
FORMATS = {
    2: "two columns of text or CSV, an aerofoil .dat or a SPARTA surface file",
    3: "an .stl, .obj, .ply or SPARTA surface file",
}


def read_file(
    path: Path, mesh: Mesh, hollow: bool, close_at: float | None, notes: list[str]
) -> Surface:
    dimensions = mesh.dimensions
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    unsuitable = InputError(f"a {dimensions}D mesh needs {FORMATS[dimensions]}")
    content = _content(path)
    if suffix in UNREAD or (suffix in READERS and dimensions == 2):
        raise unsuitable
    if suffix in READERS:
        return closed_surface(_checked(READERS[suffix](content)), notes)
    try:
        text = decoded(content)
    except InputError:
        raise unsuitable from None
    if not is_sparta(text):
        if dimensions == 3:
            raise unsuitable
        if close_at is not None:
            return outline(closed_at(_checked(read_points(text)), close_at))
        curves = [_checked(points) for points in read_columns(text, suffix == ".dat")]
        if mesh.axisymmetric and _is_contour(curves[0]):
            notes.append(
                "its last point is joined straight to its first; if it is the contour of a nozzle "
                "or a capsule, say where the body ends with close_at"
            )
        return outlines(curves, notes)
    if close_at is not None:
        raise InputError("a SPARTA surface is closed already, so close_at does not apply")
    corners = _checked(read_sparta(text, dimensions))
    if faces_inward(corners) and not hollow:
        notes.append(
            "its normals point inward, which in SPARTA puts the gas inside; "
            "it is read as a solid body unless you set hollow = true"
        )
    return closed_surface(corners, notes) if dimensions == 3 else outlines(chained(corners), notes)


def _is_contour(points: np.ndarray) -> bool:
    """Whether a curve runs one way along x, and has an end off the axis."""
    steps = np.diff(points[:, 0])
    return bool(((steps >= 0).all() or (steps <= 0).all()) and points[[0, -1], 1].any())


def _content(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError("is not a file")
        with path.open("rb") as stream:
            cad.check_header(stream.read(65536), path.stat().st_size)
            stream.seek(0)
            content = stream.read()
        content = gzip.decompress(content) if path.suffix.lower() == ".gz" else content
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError("is truncated, or not compressed with gzip") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if not content:
        raise InputError("is empty")
    if content.startswith(b"version https://git-lfs"):
        raise InputError("is only a Git LFS pointer; fetch the file with `git lfs pull`")
    return content


def _checked(coordinates: np.ndarray) -> np.ndarray:
    if not len(coordinates):
        raise InputError("holds no facets")
    check_count(len(coordinates))
    if np.abs(coordinates).max() > LARGEST:
        raise InputError(f"has coordinates beyond {LARGEST:g}")
    return coordinates
