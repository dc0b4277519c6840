"""A surface as text, so that a case can carry the contents of its geometry files."""

from __future__ import annotations

import base64
import zlib

import numpy as np

from ...errors import InputError
from .primitives import Surface


def pack(vertices: np.ndarray, facets: np.ndarray) -> str:
    """Base64 of zlib of: three counts, the vertices by axis, and the steps between facets."""
    counts = np.array([vertices.shape[1], len(vertices), len(facets)], "<i4")
    steps = np.diff(facets, axis=0, prepend=0).astype("<i4")
    data = counts.tobytes() + vertices.astype("<f8").T.tobytes() + steps.T.tobytes()
    return base64.encodebytes(zlib.compress(data, 4)).decode()


def unpack(text: str, dimensions: int) -> Surface:
    try:
        data = zlib.decompress(base64.b64decode(text))
        axes, points, count = np.frombuffer(data, "<i4", 3).tolist()
        vertices = np.frombuffer(data, "<f8", axes * points, 12).reshape(axes, points)
        steps = np.frombuffer(data, "<i4", offset=12 + vertices.nbytes).reshape(axes, count)
    except (ValueError, zlib.error):
        raise InputError("is damaged; take it from `show` again, or give `file` instead") from None
    if axes != dimensions:
        raise InputError(f"is {axes}D, but the mesh is {dimensions}D")
    return np.ascontiguousarray(vertices.T), np.ascontiguousarray(np.cumsum(steps, axis=1).T)
