"""What the user is told when shapes do not suit the mesh."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...model import AXES, Case, Interval
from ..cells import UNCOVERED
from .apertures import Apertures
from .fragments import Fragments
from .grid import Grid, sums
from .splitting import Facets

_SAME = 1e-5  # as a share of a cell face: files hold single precision
_UNITS = "its file may be in millimetres, which `scale` = 0.001 turns into metres"


def check_repeats(case: Case, facets: Facets, faces: list[Apertures], grid: Grid) -> None:
    """Shapes must be the same all along an axis without transport, and on periodic sides."""
    cell = grid.flat(facets.place)
    for axis, face in enumerate(faces):
        if axis not in grid.transport:
            slant = np.abs(facets.vector[:, axis]) * (grid.box[cell] == UNCOVERED)
            shadow = sums(cell, slant, grid.size) * grid.widths[:, axis] / grid.volumes
            if shadow.max() > _SAME:
                body = facets.body[np.argmax(slant * (cell == np.argmax(shadow)))]
                raise InputError(
                    f"body '{case.solids[body].name}' varies along {AXES[axis]}, where the mesh"
                    " has one cell and nothing may vary: add cells, or make it a prism that"
                    " reaches both sides"
                )
        elif grid.periodic[axis]:
            across = grid.others(axis)
            apart = np.abs(face.centre[0] - face.centre[-1]) / grid.widths[face.high[0]]
            gap = np.abs(face.share[0] - face.share[-1])
            gap += apart[:, across].max(axis=1) * face.share[0]
            gap *= (grid.box[face.high[0]] == UNCOVERED) | (grid.box[face.low[-1]] == UNCOVERED)
            if gap.max() > _SAME and len(cell):
                line = np.argmax(gap)
                point = face.centre[0 if face.share[0, line] < face.share[-1, line] else -1, line]
                distance = np.linalg.norm(facets.corners.mean(axis=1) - point, axis=1)
                raise InputError(
                    f"body '{case.solids[facets.body[np.argmin(distance)]].name}' differs on the"
                    f" periodic sides {AXES[axis]}min and {AXES[axis]}max, near"
                    f" ({', '.join(f'{x:.6g}' for x in point)}): keep it clear of them, or add"
                    " its copy one period away"
                )


def check_wetted(case: Case, fragments: Fragments, grid: Grid) -> None:
    """There must be gas, and it must touch every shape."""
    facets = fragments.facets
    wet = np.linalg.norm(facets.vector, axis=1) / grid.smallest_face(grid.flat(facets.place))
    dry = grid.is_shape & (sums(facets.body, wet, len(case.solids)) <= grid.negligible)
    domain = tuple((edges[0], edges[-1]) for edges in case.mesh.edges)
    has_gas = fragments.volume.any()
    messages = []
    for solid in (case.solids[body] for body in np.flatnonzero(dry)):
        assert solid.shape is not None
        low, high = solid.shape.vertices.min(axis=0), solid.shape.vertices.max(axis=0)
        box = tuple(zip(low.tolist(), high.tolist(), strict=True))
        spans = f"it spans {_text(box)} and the mesh {_text(domain)}"
        pairs = list(zip(box, domain, strict=True))
        if any(own[1] <= mesh[0] or own[0] >= mesh[1] for own, mesh in pairs):
            rank, cause = 0, f"lies outside the mesh: {spans}; {_UNITS}"
        elif all(own[0] <= mesh[0] and own[1] >= mesh[1] for own, mesh in pairs):
            effect = "so no gas touches it" if has_gas else "and leaves no gas"
            rank, cause = 0, f"swallows the mesh, {effect}: {spans}; {_UNITS}"
        elif has_gas:
            rank = 2
            cause = (
                "touches no gas: it is hidden in other bodies, outside the mesh or far smaller"
                f" than a cell; {spans}; {_UNITS}"
            )
        else:
            rank, cause = 1, f"leaves no gas in the mesh, alone or with others: {spans}; {_UNITS}"
        messages.append((rank, f"body '{solid.name}' {cause}"))
    if messages:
        raise InputError(min(messages, key=lambda message: message[0])[1])


def _text(box: tuple[Interval, ...]) -> str:
    return " x ".join(f"[{low:.6g}, {high:.6g}]" for low, high in box)
