"""The order of a step's tasks, and which short-lived buffer each cell and face uses.

Cells are reconstructed in narrow strips. A cell is relaxed just before its first neighbour
needs it, and a face is crossed as soon as both its cells are reconstructed. So the field is
updated in place, the buffers in use stay in cache, and bodies and periodic axes are nothing
special.
"""

from __future__ import annotations

import numpy as np

from ..geometry.cells import cell_widths, transport_axes
from ..geometry.faces import BoundaryFaces
from ..geometry.surfaces import Beyond
from ..geometry.volumes import gas_volumes, inverse_radii, inverse_widths, regular_mask
from ..kernels.layout import (
    CROSS_FACE,
    CROSS_SLANTED,
    RECONSTRUCT,
    RELAX,
    Bend,
    Constant,
    Face,
    Grid,
    Side,
    Task,
    table,
)
from ..model import Case
from .faces import Faces

STRIP = 6


def is_stretched(case: Case) -> bool:
    """Whether neighbouring centres are unevenly spaced."""
    widths = map(case.mesh.widths, range(case.mesh.dimensions))
    return case.shaped or any(np.ptp(width) > 1e-9 * width[0] for width in widths)


def _assign_slots(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Number intervals from 0 so that overlapping ones differ, reusing the newest number first."""
    count = starts.size
    slots, free, used = [0] * count, list[int](), 0
    for event in np.argsort(np.concatenate([2 * starts, 2 * ends + 1]), kind="stable").tolist():
        if event >= count:
            free.append(slots[event - count])
        elif free:
            slots[event] = free.pop()
        else:
            slots[event], used = used, used + 1
    return np.array(slots, dtype=np.int64)


def _visiting_order(case: Case, gas: np.ndarray) -> np.ndarray:
    """Lines run along the shortest axis, which keeps the strips' waiting sides small."""
    position = np.array(np.unravel_index(gas, case.mesh.shape))[::-1]
    *across, along = np.argsort(-np.array(case.mesh.cells), kind="stable")
    keys = [*position[across], position[along], *(position[across[::-1]] // STRIP)]
    return gas[np.lexsort(keys)]


def _sides(case: Case, widths: np.ndarray, outer: BoundaryFaces, faces: Faces) -> np.ndarray:
    """Those of regular cells. A cut cell has contacts instead."""
    cells, dimensions = widths.shape
    regular = regular_mask(case)
    sides = table(Side, neighbour=np.full((cells, dimensions, 2), -1), face=-1, distance=1, swept=0)
    for still in set(range(dimensions)) - set(transport_axes(case)):
        sides["neighbour"][:, still] = np.arange(cells)[:, None]
    for end, own, other in ((1, faces.low, faces.high), (0, faces.high, faces.low)):
        (face,) = np.nonzero((own >= 0) & regular[own])
        cell, axis = own[face], faces.axis[face]
        distance = np.where(other[face] >= 0, faces.distance[face] / widths[cell, axis], 1.0)
        sides[cell, axis, end] = table(
            Side, neighbour=other[face], face=face, distance=distance, swept=faces.swept[face]
        )
    # A mirror image lies one width away, but an extrapolated ghost as far as the inner neighbour.
    extended = outer.beyond != Beyond.IMAGE
    cell, axis, high = outer.cell[extended], outer.axis[extended], outer.high[extended]
    sides["distance"][cell, axis, high] = sides["distance"][cell, axis, 1 - high]
    return sides


def _bends(
    widths: np.ndarray, across: np.ndarray, outer: BoundaryFaces, wanted: bool
) -> np.ndarray:
    """From the parabola with the means of the three cells nearest to each wall face."""
    second = across[outer.cell, outer.axis, 1 - outer.high]
    third = across[second, outer.axis, 1 - outer.high]
    bent = wanted & (outer.diffuse > 0) & (second >= 0) & (third >= 0)
    h0, h1, h2 = (widths[cell, outer.axis] for cell in (outer.cell, second, third))
    near = bent * (h0 + h1) / (h0 + h1 + h2)
    far = near * (h0 + h1) / (h1 + h2)
    return table(Bend, cell=np.where(bent, third, outer.cell), near=near, far=far)


def build_grid(
    case: Case, outer: BoundaryFaces, faces: Faces, length: float, central: bool
) -> Grid:
    """`length` is the unit of length. `central` face values reach a cell further from walls."""
    widths = cell_widths(case.mesh).T / length
    volume = gas_volumes(case) / length**case.mesh.volume_power
    gas, sides = np.flatnonzero(volume), _sides(case, widths, outer, faces)
    bends = _bends(widths, sides["neighbour"], outer, central)

    turn = np.zeros(volume.size, dtype=np.int64)
    turn[_visiting_order(case, gas)] = np.arange(gas.size)
    ends = np.column_stack([faces.low, faces.high])
    both = np.where(ends >= 0, ends, ends[:, ::-1])
    first, last, written = turn.copy(), turn.copy(), turn[both]
    for needed, reader in (both.T, both.T[::-1], (bends["cell"], outer.cell)):
        np.minimum.at(first, needed, turn[reader])
        np.maximum.at(last, needed, turn[reader])
    cell_slot = np.zeros(volume.size, dtype=np.int64)
    cell_slot[gas] = _assign_slots(first[gas], last[gas])
    face_slot = 1 + _assign_slots(written.min(axis=1), written.max(axis=1))

    kinds = np.repeat([RELAX, RECONSTRUCT, CROSS_FACE], [gas.size, gas.size, len(faces)])
    kinds[2 * gas.size + np.flatnonzero(outer.slanted)] = CROSS_SLANTED
    sequence = np.lexsort([kinds, np.concatenate([first[gas], turn[gas], written.max(axis=1)])])
    kinds, subjects = kinds[sequence], np.concatenate([gas, gas, np.arange(len(faces))])[sequence]
    coming = subjects[kinds == RELAX][np.cumsum(kinds == RELAX) % gas.size]

    low_rate, high_rate = (faces.area[:, None] / volume[both] * (ends >= 0)).T
    rates = {"slot": face_slot, "low_rate": low_rate, "high_rate": high_rate}
    return Grid(
        stretched=Constant(is_stretched(case)),
        cells=volume.size,
        counts=np.array(case.mesh.cells, dtype=np.int64),
        inverse_width=np.ascontiguousarray(inverse_widths(case).T * length),
        inverse_radius=inverse_radii(case) * length if case.mesh.axisymmetric else np.zeros(0),
        sides=sides,
        faces=table(Face, **vars(faces) | rates),
        bends=bends,
        cell_slot=cell_slot,
        task_count=len(kinds),
        tasks=table(Task, kind=kinds, subject=subjects, coming=coming),
    )
