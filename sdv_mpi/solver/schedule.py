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
from ..model import Case, Mesh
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


def visiting_order(
    mesh: Mesh, cells: np.ndarray, counts: np.ndarray, strip: int = STRIP
) -> np.ndarray:
    """When each of these cells has its turn. They fill about a box of `counts` cells.

    Lines run along the shortest axis, which keeps the strips' waiting sides small.
    """
    position = np.array(np.unravel_index(cells, mesh.shape))[::-1]
    *across, along = np.argsort(-counts, kind="stable")
    keys = [*position[across], position[along], *(position[across[::-1]] // strip)]
    return np.argsort(np.lexsort(keys))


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


def unscheduled_grid(
    case: Case, outer: BoundaryFaces, faces: Faces, length: float, central: bool
) -> Grid:
    """`length` is the unit of length. `central` face values reach a cell further from walls."""
    widths = cell_widths(case.mesh).T / length
    volume = gas_volumes(case) / length**case.mesh.volume_power
    sides, nothing = _sides(case, widths, outer, faces), np.zeros(0, dtype=np.int64)
    rates = {
        name: np.divide(faces.area, volume[end], out=np.zeros(len(faces)), where=end >= 0)
        for name, end in (("low_rate", faces.low), ("high_rate", faces.high))
    }
    return Grid(
        stretched=Constant(is_stretched(case)),
        cells=volume.size,
        counts=np.array(case.mesh.cells, dtype=np.int64),
        inverse_width=np.ascontiguousarray(inverse_widths(case).T * length),
        inverse_radius=inverse_radii(case) * length if case.mesh.axisymmetric else np.zeros(0),
        sides=sides,
        faces=table(Face, **vars(faces) | rates, slot=0),
        bends=_bends(widths, sides["neighbour"], outer, central),
        cell_slot=nothing,
        task_count=0,
        tasks=nothing,
    )


def scheduled(
    grid: Grid, outer: np.ndarray, visited: np.ndarray, turns: np.ndarray, crossed: np.ndarray
) -> Grid:
    """With the tasks that reconstruct the `visited` cells in their `turns`, and cross some faces.

    `outer` is the table of boundary faces. Any cell that those tasks read is relaxed.
    """
    turn = np.full(grid.cells, -1)
    turn[visited] = turns
    ends = np.column_stack([grid.faces["low"], grid.faces["high"]])
    both = np.where(ends >= 0, ends, ends[:, ::-1])
    first, last = np.where(turn >= 0, turn, visited.size), turn.copy()
    for needed, reader in (both.T, both.T[::-1], (grid.bends["cell"], outer["cell"])):
        reads = turn[reader] >= 0
        np.minimum.at(first, needed[reads], turn[reader[reads]])
        np.maximum.at(last, needed[reads], turn[reader[reads]])
    relaxed, written = np.flatnonzero(last >= 0), turn[both[crossed]]
    cell_slot = np.zeros(grid.cells, dtype=np.int64)
    cell_slot[relaxed] = _assign_slots(first[relaxed], last[relaxed])
    grid.faces["slot"][crossed] = 1 + _assign_slots(written.min(axis=1), written.max(axis=1))

    crossing = np.full(len(ends), CROSS_FACE)
    crossing[np.flatnonzero(outer["slanted"])] = CROSS_SLANTED
    kinds = np.repeat([RELAX, RECONSTRUCT], [relaxed.size, visited.size])
    kinds = np.concatenate([kinds, crossing[crossed]])
    sequence = np.lexsort([kinds, np.concatenate([first[relaxed], turns, written.max(axis=1)])])
    kinds, subjects = kinds[sequence], np.concatenate([relaxed, visited, crossed])[sequence]
    coming = subjects[kinds == RELAX][np.cumsum(kinds == RELAX) % relaxed.size]
    tasks = table(Task, kind=kinds, subject=subjects, coming=coming)
    return grid._replace(cell_slot=cell_slot, task_count=len(tasks), tasks=tasks)
