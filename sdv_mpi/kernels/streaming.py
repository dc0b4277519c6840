"""The collisionless step on a uniform mesh without bodies, stored velocity by velocity.

One pack's field stays in cache, and is visited in the direction that the pack moves. So the
same pass is a time step or, with the change carried downstream, a steady solver's sweep.
"""

from __future__ import annotations

from typing import NamedTuple

from .boundary import emit, enters, record_loads
from .compiler import inline, subroutine
from .layout import COPY, Block, Boundaries, Correction, Nodes
from .limiter import TINY, common_denominator, step_from_ghost, van_leer
from .moments import distribution, rises
from .pointers import Pointer, at, local_ints, local_lanes, local_pointers, prefetch
from .positivity import within
from .simd import Lanes, magnitude, maximum, splat, swap_float_mode
from .views import scalar, viewer

# What a cell leaves for the next one downstream: their old difference, and the face between them.
as_handover = viewer(difference=scalar, face=scalar)
HANDOVER = 2


class Path(NamedTuple):
    """One function of one pack, on its way through the mesh."""

    values: Pointer  # [cell]
    place: int  # in a distribution
    octant: int
    strides: Pointer  # [axis]: to the next cell downstream
    courant: Pointer  # [axis]
    inverse_loss: Lanes  # 1 / the sum of the Courant numbers, and of a sweep's inertia


@inline
def _boundary_value(
    nodes: Nodes, block: Block, boundaries: Boundaries, cell: int, side: int, place: int
) -> tuple[bool, Pointer]:
    """Whether a side is open, and where its face on this cell keeps the value."""
    face = block.cell_faces[2 * nodes.dimensions * cell + side]
    if face < 0:
        return True, block.carried
    value = at(distribution(nodes, block.face_values, face), place)
    return boundaries.faces[face].beyond == COPY, value


@inline
def _update(
    nodes: Nodes,
    block: Block,
    boundaries: Boundaries,
    correction: Correction | None,
    path: Path,
    cell: int,
    carried: Pointer,
    first: int,
    last: int,
) -> None:
    """Eqs. (18) and (12) without collisions, in one cell, with c the Courant numbers:

        face_a = phi + slope_a - sum c_b slope_b,        phi += sum c_a (face_a upstream - face_a)

    Bit a of `first` or `last` is set if the cell begins or ends its line along a.
    carried[a] points to what the cell upstream handed over.
    """
    values, place, octant, strides, courant, inverse_loss = path
    dimensions = nodes.dimensions
    slope, spread = local_lanes(3), local_lanes(3)
    value = values[cell]
    prefetch(at(values, cell + block.cells))  # the next field to be moved
    for a in range(dimensions):
        begins, ends, rising = (first >> a) & 1, (last >> a) & 1, rises(octant, a)
        handover = as_handover(nodes, carried[a])
        behind = splat(0.0) if begins else handover.difference
        ahead = splat(0.0) if ends else values[cell + strides[a]] - value
        if begins != ends:
            side = 2 * a + (rising if ends else 1 - rising)
            is_open, _ = _boundary_value(nodes, block, boundaries, cell, side, place)
            if not is_open:
                if begins:
                    behind = step_from_ghost(value, ahead)
                else:
                    ahead = 0.0 - step_from_ghost(value, 0.0 - behind)
        handover.difference = ahead
        slope[a], spread[a] = van_leer(behind, ahead, 1.0, 1.0)
    inverse, drift = common_denominator(nodes, slope, spread), splat(-0.0)
    for a in range(dimensions):
        drift += courant[a] * slope[a]
    centre = value - drift * inverse

    # A step sums straight onto the value: what follows the division sets the loop's pace.
    updated = value if correction is None else splat(-0.0)
    for a in range(dimensions):
        entering = as_handover(nodes, carried[a]).face
        if (first >> a) & 1:
            side = 2 * a + 1 - rises(octant, a)
            is_open, face = _boundary_value(nodes, block, boundaries, cell, side, place)
            if is_open:
                face[0] = maximum(centre, 0.0) if block.positive else centre
            # In a time step the inflow depends on every pack's outflow: `_close` adds it.
            entering = face[0] if is_open or correction is not None else splat(0.0)
        slope[a] = centre + slope[a] * inverse
        if block.positive:
            slope[a] = within(slope[a], value * inverse_loss)
        updated += courant[a] * (entering - slope[a])
    if correction is not None:
        change = updated * inverse_loss
        applied = change * correction.relaxation
        updated = value + applied
    values[cell] = updated
    for a in range(dimensions):
        as_handover(nodes, carried[a]).face = slope[a] if correction is None else slope[a] + change
        if (last >> a) & 1:
            side = 2 * a + rises(octant, a)
            _, face = _boundary_value(nodes, block, boundaries, cell, side, place)
            # Undamped, two facing walls would swap their gas for ever.
            face[0] = slope[a] if correction is None else slope[a] + applied


@subroutine
def _stream(
    nodes: Nodes,
    block: Block,
    boundaries: Boundaries,
    correction: Correction | None,
    field: Pointer,
    place: int,
    octant: int,
    dt: float,
) -> None:
    """Move one function of one pack."""
    dimensions = nodes.dimensions
    strides, courant, carried = local_ints(3), local_lanes(3), local_pointers(3)
    origin, stride, lines, loss = 0, 1, 1, splat(0.0)
    for a in range(dimensions):
        rising = rises(octant, a)
        strides[a] = stride if rising else -stride
        origin += stride * (block.counts[a] - block.visited[a] if rising else block.visited[a] - 1)
        lines *= block.visited[a] if a else 1
        stride *= block.counts[a]
        speed = magnitude(nodes.velocity[place // nodes.functions * dimensions + a])
        courant[a] = speed * (dt * block.inverse_width[a])
        loss += courant[a]
    if correction is not None:
        loss += dt * correction.inertia
    path = Path(
        at(field, place * block.cells), place, octant, strides, courant, 1.0 / (loss + TINY)
    )
    carried[0] = local_lanes(HANDOVER)
    length = block.visited[0]
    for line in range(lines):
        cell, first, last, rest = origin, 0, 0, line
        for a in range(1, dimensions):
            rest, position = rest // block.visited[a], rest % block.visited[a]
            cell += position * strides[a]
            first |= (position == 0) << a
            last |= (position == block.visited[a] - 1) << a
        planes = HANDOVER * length * (1 + line % block.visited[1]) if dimensions == 3 else 0
        i = 0
        while i < length:
            if first | last or i == 0 or i == length - 1:
                carried[1], carried[2] = (
                    at(block.carried, 1 + HANDOVER * i),
                    at(block.carried, 1 + planes + HANDOVER * i),
                )
                begins, ends = first | (i == 0), last | (i == length - 1)
                here = cell + i * strides[0]
                _update(nodes, block, boundaries, correction, path, here, carried, begins, ends)
                i += 1
                continue
            for j in range(1, length - 1):
                carried[1], carried[2] = (
                    at(block.carried, 1 + HANDOVER * j),
                    at(block.carried, 1 + planes + HANDOVER * j),
                )
                here = cell + j * strides[0]
                _update(nodes, block, boundaries, correction, path, here, carried, 0, 0)
            i = length - 1


@subroutine
def _close(
    nodes: Nodes, block: Block, boundaries: Boundaries, field: Pointer, dt: float, record: bool
) -> None:
    """Let walls and reservoirs answer the outflow, and add what they send in the time dt."""
    for number in range(boundaries.face_count):
        face, values = boundaries.faces[number], distribution(nodes, block.face_values, number)
        if face.beyond != COPY:
            emit(nodes, boundaries, number, values)
            reach = dt * block.inverse_width[face.axis]
            for index in range(nodes.run_count if dt > 0.0 else 0):
                run = nodes.runs[index]
                for pack in range(run.first, run.first + (run.packs if enters(run, face) else 0)):
                    speed = magnitude(nodes.velocity[pack * nodes.dimensions + face.axis])
                    for place in range(pack * nodes.functions, (pack + 1) * nodes.functions):
                        field[place * block.cells + face.cell] += values[place] * speed * reach
        if record:
            record_loads(nodes, boundaries, number, values)


@subroutine
def stream(
    nodes: Nodes,
    block: Block,
    boundaries: Boundaries,
    correction: Correction | None,
    field: Pointer,
    dt: float,
    steps: int,
) -> None:
    """Take `steps` time steps of Eq. (12) with Omega = 0 or, given a correction, steady sweeps."""
    mode = swap_float_mode(-1)
    for step in range(steps):
        for index in range(nodes.run_count):
            run = nodes.runs[index]
            first = run.first * nodes.functions
            for place in range(first, first + run.packs * nodes.functions):
                _stream(nodes, block, boundaries, correction, field, place, run.octant, dt)
        _close(
            nodes, block, boundaries, field, dt if correction is None else 0.0, step == steps - 1
        )
    swap_float_mode(mode)
