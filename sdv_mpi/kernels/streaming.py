"""The collisionless step on a uniform mesh without bodies, stored velocity by velocity.

One pack's field stays in cache, and is visited in the direction that the pack moves. So the
same pass is a time step or, with the change carried downstream, a steady solver's sweep.
"""

from __future__ import annotations

from .boundary import emit, enters, face_of, record_loads
from .compiler import entry, inline, subroutine
from .layout import OPEN, Block, Boundaries, Correction, Nodes
from .limiter import common_denominator, step_from_ghost, van_leer
from .moments import run_of
from .simd import (
    Pointer,
    at,
    local_ints,
    local_lanes,
    local_pointers,
    magnitude,
    prefetch,
    splat,
    swap_float_mode,
)


@inline
def _boundary_value(
    nodes: Nodes, block: Block, boundaries: Boundaries, cell: int, side: int, place: int
) -> tuple[bool, Pointer]:
    """Whether a side is open, and where its face on this cell keeps the value."""
    face = block.cell_faces[2 * nodes.dimensions * cell + side]
    if face < 0:
        return True, block.carried
    value = at(block.face_values, face * nodes.packs * nodes.functions + place)
    return face_of(boundaries, face)[0] == OPEN, value


@inline
def _update(
    nodes: Nodes,
    block: Block,
    boundaries: Boundaries,
    correction: Correction | None,
    path: tuple[Pointer, Pointer, Pointer, int, int],
    cell: int,
    carried: Pointer,
    first: int,
    last: int,
) -> None:
    """Update a cell. Bit a of `first` or `last` is set if it begins or ends its line along a.

    carried[a] holds what the cell upstream left: its old difference to this one, and its face.
    """
    values, strides, courant, octant, place = path
    dimensions = nodes.dimensions
    slope, spread = local_lanes(3), local_lanes(3)
    value = values[cell]
    prefetch(at(values, cell + block.cells))  # the next field to be moved
    for a in range(dimensions):
        begins, ends, rising = (first >> a) & 1, (last >> a) & 1, (octant >> a) & 1
        behind = splat(0.0) if begins else carried[a][0]
        ahead = splat(0.0) if ends else values[cell + strides[a]] - value
        if begins != ends:
            side = 2 * a + (rising if ends else 1 - rising)
            if not _boundary_value(nodes, block, boundaries, cell, side, place)[0]:
                if begins:
                    behind = step_from_ghost(value, ahead)
                else:
                    ahead = 0.0 - step_from_ghost(value, 0.0 - behind)
        carried[a][0] = ahead
        slope[a], spread[a] = van_leer(behind, ahead, 1.0, 1.0)
    inverse, drift = common_denominator(nodes, slope, spread), splat(-0.0)
    for a in range(dimensions):
        drift += courant[a] * slope[a]
    centre = value - drift * inverse

    # A step sums straight onto the value: what follows the division sets the loop's pace.
    updated = value if correction is None else splat(-0.0)
    for a in range(dimensions):
        entering = carried[a][1]
        if (first >> a) & 1:
            side = 2 * a + 1 - ((octant >> a) & 1)
            is_open, face = _boundary_value(nodes, block, boundaries, cell, side, place)
            if is_open:
                face[0] = centre
            # In a time step the inflow depends on every pack's outflow: `_close` adds it.
            entering = face[0] if is_open or correction is not None else splat(0.0)
        slope[a] = centre + slope[a] * inverse
        updated += courant[a] * (entering - slope[a])
    if correction is not None:
        change = updated * courant[3]
        applied = change * correction.relaxation
        updated = value + applied
    values[cell] = updated
    for a in range(dimensions):
        carried[a][1] = slope[a] if correction is None else slope[a] + change
        if (last >> a) & 1:
            side = 2 * a + ((octant >> a) & 1)
            face = _boundary_value(nodes, block, boundaries, cell, side, place)[1]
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
    strides, courant, carried = local_ints(3), local_lanes(4), local_pointers(3)
    origin, stride, lines, loss = 0, 1, 1, splat(0.0)
    for a in range(dimensions):
        rising = (octant >> a) & 1
        strides[a] = stride if rising else -stride
        origin += stride * (block.counts[a] - block.visited[a] if rising else block.visited[a] - 1)
        lines *= block.visited[a] if a else 1
        stride *= block.counts[a]
        speed = magnitude(nodes.velocity[place // nodes.functions * dimensions + a])
        courant[a] = speed * (dt * block.inverse_width[a])
        loss += courant[a]
    if correction is not None:
        courant[3] = 1.0 / (loss + dt * correction.inertia)
    path = (at(field, place * block.cells), strides, courant, octant, place)
    carried[0] = local_lanes(2)
    length = block.visited[0]
    for line in range(lines):
        cell, first, last, rest = origin, 0, 0, line
        for a in range(1, dimensions):
            rest, position = rest // block.visited[a], rest % block.visited[a]
            cell += position * strides[a]
            first |= (position == 0) << a
            last |= (position == block.visited[a] - 1) << a
        planes = 2 * length * (1 + line % block.visited[1]) if dimensions == 3 else 0
        i = 0
        while i < length:
            if first | last or i == 0 or i == length - 1:
                carried[1], carried[2] = (
                    at(block.carried, 1 + 2 * i),
                    at(block.carried, 1 + planes + 2 * i),
                )
                begins, ends = first | (i == 0), last | (i == length - 1)
                here = cell + i * strides[0]
                _update(nodes, block, boundaries, correction, path, here, carried, begins, ends)
                i += 1
                continue
            for j in range(1, length - 1):
                carried[1], carried[2] = (
                    at(block.carried, 1 + 2 * j),
                    at(block.carried, 1 + planes + 2 * j),
                )
                here = cell + j * strides[0]
                _update(nodes, block, boundaries, correction, path, here, carried, 0, 0)
            i = length - 1


@subroutine
def _close(
    nodes: Nodes, block: Block, boundaries: Boundaries, field: Pointer, dt: float, record: bool
) -> None:
    """Let walls and reservoirs answer the outflow, and add what they send in the time dt."""
    for face in range(boundaries.face_count):
        kind, cell, axis, high, _ = face_of(boundaries, face)
        values = at(block.face_values, face * nodes.packs * nodes.functions)
        if kind != OPEN:
            emit(nodes, boundaries, face, values)
            for index in range(nodes.run_count if dt > 0.0 else 0):
                run = run_of(nodes, index)
                for pack in range(run[0], run[0] + (run[1] if enters(run, axis, high) else 0)):
                    speed = magnitude(nodes.velocity[pack * nodes.dimensions + axis])
                    for place in range(pack * nodes.functions, (pack + 1) * nodes.functions):
                        inflow = values[place] * speed * (dt * block.inverse_width[axis])
                        field[place * block.cells + cell] += inflow
        if record:
            record_loads(nodes, boundaries, face, values)


@entry
def stream(
    nodes: Nodes,
    block: Block,
    boundaries: Boundaries,
    correction: Correction | None,
    field: Pointer,
    dt: float,
    steps: int,
) -> None:
    """Take `steps` time steps or, given a correction, steady sweeps."""
    mode = swap_float_mode(-1)
    for step in range(steps):
        for index in range(nodes.run_count):
            run = run_of(nodes, index)
            for place in range(run[0] * nodes.functions, (run[0] + run[1]) * nodes.functions):
                _stream(nodes, block, boundaries, correction, field, place, run[2], dt)
        _close(
            nodes, block, boundaries, field, dt if correction is None else 0.0, step == steps - 1
        )
    swap_float_mode(mode)
