"""The surface files of SPARTA's read_surf command, as the corners of their facets."""

from __future__ import annotations

import io
import re

import numpy as np

from ...errors import InputError
from .primitives import normals
from .rows import check_count, numbers

COUNT = re.compile(r"(?m)^[ \t]*(\d{1,18})[ \t]+(points|lines|triangles)[ \t]*(?:#.*)?$")
SECTIONS = ("Points", "Lines", "Triangles")
Rows = list[tuple[int, list[str]]]


def is_sparta(text: str) -> bool:
    """A title such as "61 points" is not enough: the facets must be counted too."""
    return any(kind != "points" for _, kind in COUNT.findall(text[:4096].partition("\n")[2]))


def read_sparta(text: str, dimensions: int) -> np.ndarray:
    counts = {kind.title(): int(count) for count, kind in COUNT.findall(text[:4096])}
    kind = SECTIONS[dimensions - 1]
    if kind not in counts:
        raise InputError(f"is a {5 - dimensions}D SPARTA surface, but the mesh is {dimensions}D")
    check_count(counts[kind])
    sections = _sections(text)
    for name, count in counts.items():
        if (held := len(sections.get(name, []))) != count:
            cause = "is truncated" if held < count else "disagrees with its header"
            raise InputError(f"{cause}: it holds {held:,} of its {count:,} {name.lower()}")
    # A facet's number, and perhaps its type, come before its points or their coordinates.
    width = dimensions if "Points" in sections else dimensions**2
    rows = sections.get(kind, [])
    skip = 2 if rows and len(rows[0][1]) > width + 1 else 1
    facets = np.reshape([numbers(words[skip:], width, line) for line, words in rows], (-1, width))
    if "Points" not in sections:
        return facets.reshape(-1, dimensions, dimensions)
    points = [numbers(words[1:], dimensions, line) for line, words in sections["Points"]]
    if len(wrong := np.argwhere((facets < 1) | (facets > len(points)))):
        raise InputError(f"line {rows[wrong[0, 0]][0]}: names a point beyond the {len(points)}")
    return np.reshape(points, (-1, dimensions))[facets.astype(int) - 1]


def faces_inward(corners: np.ndarray) -> bool:
    """SPARTA's gas lies to the left of a line, and on the anticlockwise side of a triangle."""
    size = np.sum(normals(corners) * (corners[:, 0] - corners[0, 0]))
    return bool(size > 0 if corners.shape[1] == 2 else size < 0)


def _sections(text: str) -> dict[str, Rows]:
    sections: dict[str, Rows] = {}
    rows: Rows = []
    for line, row in enumerate(io.StringIO(text), start=1):
        words = row.partition("#")[0].split()
        if len(words) == 1 and words[0] in SECTIONS:
            rows = sections.setdefault(words[0], [])
        elif words:
            rows.append((line, words))
    return sections
