"""The order of a step's tasks, and which short-lived buffer each cell and face uses.

Cells are reconstructed in narrow strips. A cell is relaxed just before its first neighbour
needs it, and a face is crossed as soon as both its cells are reconstructed. So the field is
updated in place, the buffers in use stay in cache, and bodies and periodic axes are nothing
special.
"""

from __future__ import annotations

import numpy as np

from ..geometry.cells import cell_widths, neighbours, solid_mask, transport_axes
from ..geometry.faces import BoundaryFaces
from ..geometry.surfaces import Beyond
from ..kernels.layout import (
    CROSS_FACE,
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

STRIP = 6


def is_stretched(case: Case) -> bool:
    widths = map(case.mesh.widths, range(case.mesh.dimensions))
    return any(np.ptp(width) > 1e-9 * width[0] for width in widths)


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


def _number_faces(
    across: np.ndarray, gas: np.ndarray, axes: list[int], outer: BoundaryFaces
) -> tuple[np.ndarray, np.ndarray]:
    """Each face's axis, low cell and high cell; and each cell's faces."""
    tables = [
        np.column_stack(
            [outer.axis, np.where(outer.high, outer.cell, -1), np.where(outer.high, -1, outer.cell)]
        )
    ]
    for axis in axes:
        low = gas[across[gas, axis, 1] >= 0]
        tables.append(np.column_stack([np.full(low.size, axis), low, across[low, axis, 1]]))
    faces = np.vstack(tables)
    cell_faces = np.full(across.shape, -1)
    for end in (0, 1):
        (present,) = np.nonzero(faces[:, 1 + end] >= 0)
        cell_faces[faces[present, 1 + end], faces[present, 0], 1 - end] = present
    return faces, cell_faces


def _distances(widths: np.ndarray, across: np.ndarray, outer: BoundaryFaces) -> np.ndarray:
    neighbour_width = widths[across, np.arange(widths.shape[1])[:, None]]
    scale = np.where(across >= 0, (1 + neighbour_width / widths[:, :, None]) / 2, 1.0)
    # A mirror image lies one width away, but an extrapolated ghost as far as the inner neighbour.
    cell, axis, high = (
        a[outer.beyond != Beyond.IMAGE] for a in (outer.cell, outer.axis, outer.high)
    )
    scale[cell, axis, high] = scale[cell, axis, 1 - high]
    return scale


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


def build_grid(case: Case, outer: BoundaryFaces, length: float, central: bool) -> Grid:
    """`length` is the unit of length. `central` face values reach a cell further from walls."""
    axes = transport_axes(case)
    across = np.maximum(neighbours(case).transpose(2, 0, 1), -1)
    cells, dimensions, _ = across.shape
    still = [axis for axis in range(dimensions) if axis not in axes]
    across[:, still] = np.arange(cells)[:, None, None]
    solid = solid_mask(case)
    gas = np.flatnonzero(~solid)
    faces, cell_faces = _number_faces(across, gas, axes, outer)

    order = _visiting_order(case, gas)
    turn = np.zeros(cells, dtype=np.int64)
    turn[order] = np.arange(order.size)
    stencil = np.column_stack([gas, across[gas].reshape(gas.size, -1)])
    needed = turn[np.where(stencil >= 0, stencil, gas[:, None])]
    widths = cell_widths(case.mesh).T / length
    bends = _bends(widths, across, outer, central)
    first, last, third = needed.min(axis=1), needed.max(axis=1), np.searchsorted(gas, bends["cell"])
    np.minimum.at(first, third, turn[outer.cell])
    np.maximum.at(last, third, turn[outer.cell])
    written = turn[np.where(faces[:, 1:] >= 0, faces[:, 1:], faces[:, :0:-1])]
    cell_slot = np.zeros(cells, dtype=np.int64)
    cell_slot[gas] = _assign_slots(first, last)
    face_slot = 1 + _assign_slots(written.min(axis=1), written.max(axis=1))

    kinds = np.repeat([RELAX, RECONSTRUCT, CROSS_FACE], [gas.size, gas.size, len(faces)])
    when = np.concatenate([first, turn[gas], written.max(axis=1)])
    sequence = np.lexsort([kinds, when])
    kinds, subjects = kinds[sequence], np.concatenate([gas, gas, np.arange(len(faces))])[sequence]
    coming = subjects[kinds == RELAX][np.cumsum(kinds == RELAX) % gas.size]

    inverse_width = np.ascontiguousarray(1 / widths)
    inverse_width[solid], inverse_width[:, still] = 0, 0
    return Grid(
        stretched=Constant(is_stretched(case)),
        cells=cells,
        counts=np.array(case.mesh.cells, dtype=np.int64),
        inverse_width=inverse_width,
        sides=table(
            Side, neighbour=across, face=cell_faces, distance=_distances(widths, across, outer)
        ),
        faces=table(Face, axis=faces[:, 0], low=faces[:, 1], high=faces[:, 2], slot=face_slot),
        bends=bends,
        cell_slot=cell_slot,
        task_count=len(kinds),
        tasks=table(Task, kind=kinds, subject=subjects, coming=coming),
    )
