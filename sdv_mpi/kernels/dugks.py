"""One DUGKS step on any mesh, in place, with the field stored cell by cell.

The step follows a schedule (`solver.schedule`) that keeps only a few cells and faces in flight.
The same pass serves the steady solver. Given a `Correction`, it leaves in the field the
right-hand side M phi + w R(phi), where R is the DUGKS residual and M is the first-order
operator that `sweep` then inverts.
"""

from __future__ import annotations

from typing import Any

from .boundary import add_mirror_image, emit, face_of, record_loads
from .compiler import entry, inline, subroutine
from .layout import (
    RECONSTRUCT,
    RELAX,
    RESERVOIR,
    SYMMETRY,
    WALL,
    Boundaries,
    Buffers,
    Collisions,
    Correction,
    Grid,
    Nodes,
)
from .microc import prepare_collision
from .moments import run_of, velocity
from .reconstruction import cell_buffer, face_buffer, reconstruct
from .shakhov import along_run, equilibrium
from .simd import (
    Lanes,
    Pointer,
    at,
    local_floats,
    local_pointers,
    magnitude,
    splat,
    swap_float_mode,
)

# Fluxes conserve whatever a face holds, so its equilibrium may be a thousand times less precise.
FACE_SPAN = 1e-3 / 4


@inline
def _collision_rate(
    nodes: Nodes, collisions: Collisions | None, values: Pointer, lag: float, span: float, site: int
) -> float:
    if collisions is None:
        return 0.0
    return prepare_collision(nodes, collisions, values, lag, span, site)


@inline
def _has_failed(collisions: Collisions | None) -> bool:
    if collisions is None:
        return False
    return collisions.failure[0] != 0


@inline
def _along(nodes: Nodes, collisions: Collisions | None, run: tuple[int, ...]) -> Any:
    if collisions is None:
        return None
    return along_run(nodes, collisions.table, run)


@inline
def _departure(
    nodes: Nodes, along: Any, run: tuple[int, ...], k: int, values: Pointer
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """g and h on a run's pack k, then their equilibria less themselves."""
    place = (run[0] + k) * nodes.functions
    g, h = values[place], values[place + nodes.functions - 1]
    if along is None:
        return g, h, splat(0.0), splat(0.0)
    balanced_g, balanced_h = equilibrium(nodes, along, k)
    return g, h, balanced_g - g, balanced_h - h


@subroutine
def _relax(
    nodes: Nodes,
    collisions: Collisions | None,
    correction: Correction | None,
    values: Pointer,
    bar: Pointer,
    cell: int,
    last_dt: float,
    dt: float,
) -> None:
    """From tilde-phi, stored for a step of `last_dt`, to bar-phi-plus and tilde-phi-plus."""
    lag = last_dt / 2
    rate = _collision_rate(nodes, collisions, values, lag, lag + dt / 2, cell)
    to_bar, to_plus, diagonal = rate * (lag + dt / 4), rate * (lag + dt / 2), 1.0
    if correction is not None:
        to_plus, diagonal = rate * correction.relaxation, rate + correction.inertia
        correction.diagonal[cell] = diagonal
    for index in range(nodes.run_count):
        run = run_of(nodes, index)
        along = _along(nodes, collisions, run)
        for k in range(run[1]):
            parts = _departure(nodes, along, run, k, values)
            for function in range(nodes.functions):
                place = (run[0] + k) * nodes.functions + function
                value, change = (parts[1], parts[3]) if function else (parts[0], parts[2])
                bar[place] = value + change * to_bar
                if correction is not None:
                    bar[nodes.packs * nodes.functions + place] = value
                    value *= diagonal
                values[place] = value + change * to_plus


@subroutine
def _add_upwind_transport(
    nodes: Nodes, grid: Grid, buffers: Buffers, values: Pointer, cell: int
) -> None:
    """The transport part of M phi. As in `sweep`, nothing enters through the domain's sides."""
    dimensions, size = nodes.dimensions, nodes.packs * nodes.functions
    own = at(cell_buffer(nodes, grid, buffers, cell, 2), size)
    upwind, present, reach = local_pointers(3), local_floats(3), local_floats(3)
    for index in range(nodes.run_count):
        run = run_of(nodes, index)
        for a in range(dimensions):
            rising = (run[2] >> a) & 1
            source = grid.across[2 * (dimensions * cell + a) + 1 - rising]
            inside = 0 <= source < cell if rising else source > cell
            upwind[a] = at(cell_buffer(nodes, grid, buffers, source, 2), size) if inside else own
            present[a], reach[a] = 1.0 if inside else 0.0, grid.inverse_width[dimensions * cell + a]
        for k in range(run[1]):
            for function in range(nodes.functions):
                place = (run[0] + k) * nodes.functions + function
                value = values[place]
                for a in range(dimensions):
                    rate = magnitude(velocity(nodes, run, k, a)) * reach[a]
                    value += rate * (own[place] - upwind[a][place] * present[a])
                values[place] = value


@subroutine
def _finish_boundary(
    nodes: Nodes,
    boundaries: Boundaries,
    collisions: Collisions | None,
    values: Pointer,
    face: int,
    site: int,
    dt: float,
) -> None:
    """From bar-phi to the distribution on a boundary face, in place."""
    kind, _, axis, high, _ = face_of(boundaries, face)
    if kind == SYMMETRY:
        add_mirror_image(nodes, values, values, axis, high, 0.0)
    rate = _collision_rate(nodes, collisions, values, dt / 4, dt * FACE_SPAN, site)
    for index in range(nodes.run_count):
        run = run_of(nodes, index)
        along = _along(nodes, collisions, run)
        for k in range(run[1]):
            g, h, to_g, to_h = _departure(nodes, along, run, k, values)
            place = (run[0] + k) * nodes.functions
            values[place + nodes.functions - 1] = h + to_h * (rate * dt / 4)
            values[place] = g + to_g * (rate * dt / 4)
    if kind in (WALL, RESERVOIR):
        emit(nodes, boundaries, face, values)
    record_loads(nodes, boundaries, face, values)


@subroutine
def _cross_face(
    nodes: Nodes,
    grid: Grid,
    boundaries: Boundaries,
    collisions: Collisions | None,
    buffers: Buffers,
    field: Pointer,
    face: int,
    dt: float,
    gain: float,
) -> None:
    """Collide on a face, and move `gain` times its flux from the low cell to the high one."""
    values = face_buffer(nodes, grid, buffers, face)
    axis, site, rate = grid.faces[4 * face], grid.cells + face, 0.0
    if face < boundaries.face_count:
        _finish_boundary(nodes, boundaries, collisions, values, face, site, dt)
    else:
        rate = _collision_rate(nodes, collisions, values, dt / 4, dt * FACE_SPAN, site)
    sides, shares = local_pointers(2), local_floats(2)
    for end in range(2):
        cell = grid.faces[4 * face + 1 + end]
        sides[end], shares[end] = buffers.faces, 0.0
        if cell >= 0:
            sides[end] = at(field, cell * nodes.packs * nodes.functions)
            shares[end] = (2 * end - 1) * gain * grid.inverse_width[nodes.dimensions * cell + axis]
    blend = rate * dt / 4
    for index in range(nodes.run_count):
        run = run_of(nodes, index)
        along = _along(nodes, collisions, run)
        for k in range(run[1]):
            parts = _departure(nodes, along, run, k, values)
            normal = nodes.velocity[(run[0] + k) * nodes.dimensions + axis]
            for function in range(nodes.functions):
                place = (run[0] + k) * nodes.functions + function
                value, change = (parts[1], parts[3]) if function else (parts[0], parts[2])
                flux = normal * (value + change * blend)
                for end in range(2):
                    sides[end][place] += flux * shares[end]


@entry
def advance(
    nodes: Nodes,
    grid: Grid,
    boundaries: Boundaries,
    collisions: Collisions | None,
    correction: Correction | None,
    buffers: Buffers,
    field: Pointer,
    last_dt: float,
    dt: float,
    steps: int,
) -> int:
    """Take `steps` steps, stopping after one in which a site fails. Returns the steps taken."""
    mode = swap_float_mode(-1)
    copies = 1 if correction is None else 2
    gain = dt if correction is None else correction.relaxation
    taken = 0
    while taken < steps:
        for task in range(grid.task_count):
            kind, index = grid.tasks[3 * task], grid.tasks[3 * task + 1]
            values = at(field, index * nodes.packs * nodes.functions)
            if kind == RELAX:
                bar = cell_buffer(nodes, grid, buffers, index, copies)
                _relax(nodes, collisions, correction, values, bar, index, last_dt, dt)
            elif kind == RECONSTRUCT:
                # This task is all arithmetic, so it fetches the cell that will be relaxed next.
                coming = at(field, grid.tasks[3 * task + 2] * nodes.packs * nodes.functions)
                reconstruct(nodes, grid, boundaries, buffers, index, dt, copies, coming)
                if correction is not None:
                    _add_upwind_transport(nodes, grid, buffers, values, index)
            else:
                _cross_face(nodes, grid, boundaries, collisions, buffers, field, index, dt, gain)
        last_dt = dt
        taken += 1
        if _has_failed(collisions):
            break
    swap_float_mode(mode)
    return taken


@entry
def settle(
    nodes: Nodes, cells: int, collisions: Collisions, spare: Pointer, field: Pointer, last_dt: float
) -> None:
    """From tilde-phi to the true distribution, which is tilde-phi for a step of zero."""
    for cell in range(cells):
        values = at(field, cell * nodes.packs * nodes.functions)
        _relax(nodes, collisions, None, values, spare, cell, last_dt, 0.0)
