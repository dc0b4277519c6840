"""One DUGKS step on any mesh, in place, with the field stored cell by cell.

The step follows a schedule (`solver.schedule`) that keeps only a few cells and faces in flight.
Given a `Correction`, the same pass makes the right-hand side that `sweep` then solves for.
"""

from __future__ import annotations

from .collision import relax
from .compiler import inline, subroutine
from .cut_cells import add_cut_transport, is_cut, reconstruct_cut
from .flux import cross_face, cross_slanted
from .layout import (
    CROSS_SLANTED,
    RECONSTRUCT,
    RELAX,
    Boundaries,
    Buffers,
    Collisions,
    Correction,
    Cuts,
    Grid,
    Nodes,
    Scheme,
)
from .moments import distribution
from .pointers import Pointer
from .positivity import relax_positively
from .reconstruction import cell_buffer, reconstruct
from .simd import swap_float_mode
from .sweep import add_upwind_transport
from .turning import turn


@inline
def _has_failed(collisions: Collisions | None) -> bool:
    if collisions is None:
        return False
    return collisions.failure[0].cause != 0


@inline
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
    if collisions is not None:  # noqa: SIM102 (numba prunes only a bare test for None)
        if collisions.positive:
            relax_positively(nodes, collisions, correction, values, bar, cell, last_dt, dt)
            return
    relax(nodes, collisions, correction, values, bar, cell, last_dt, dt)


@subroutine
def advance(
    nodes: Nodes,
    grid: Grid,
    boundaries: Boundaries,
    cuts: Cuts | None,
    collisions: Collisions | None,
    correction: Correction | None,
    scheme: Scheme,
    buffers: Buffers,
    field: Pointer,
    last_dt: float,
    dt: float,
    steps: int,
) -> int:
    """Eq. (12), tilde-phi = tilde-phi-plus - dt F / V: step 2 of the paper's algorithm.

    Takes `steps` steps, stopping after one in which a site fails. Returns the steps taken.
    """
    mode = swap_float_mode(-1)
    gain = dt if correction is None else correction.relaxation
    taken = 0
    while taken < steps:
        for number in range(grid.task_count):
            kind, subject, coming = grid.tasks[number]
            values = distribution(nodes, field, subject)
            if cuts is not None:
                if kind == RECONSTRUCT and is_cut(cuts, subject):
                    reconstruct_cut(nodes, grid, cuts, scheme, buffers, subject, dt, values)
                    if correction is not None:
                        add_cut_transport(nodes, grid, cuts, correction, buffers, values, subject)
                    continue
                if kind == CROSS_SLANTED:
                    cross_slanted(
                        nodes,
                        grid,
                        boundaries,
                        cuts,
                        collisions,
                        scheme,
                        buffers,
                        field,
                        subject,
                        dt,
                        gain,
                    )
                    continue
            if kind == RELAX:
                bar = cell_buffer(nodes, grid, buffers, subject)
                _relax(nodes, collisions, correction, values, bar, subject, last_dt, dt)
                if nodes.revolved:
                    turn(nodes, grid, correction, scheme, buffers, values, subject, last_dt, dt)
            elif kind == RECONSTRUCT:
                # This task is all arithmetic, so it fetches the cell that will be relaxed next.
                fetched = distribution(nodes, field, coming)
                reconstruct(nodes, grid, boundaries, scheme, buffers, subject, dt, values, fetched)
                if correction is not None:
                    add_upwind_transport(nodes, grid, correction, buffers, values, subject)
            else:
                cross_face(
                    nodes, grid, boundaries, collisions, scheme, buffers, field, subject, dt, gain
                )
        last_dt = dt
        taken += 1
        if _has_failed(collisions):
            break
    swap_float_mode(mode)
    return taken


@subroutine
def settle(
    nodes: Nodes, cells: int, collisions: Collisions, spare: Pointer, field: Pointer, last_dt: float
) -> None:
    """Undo Eq. (11): phi = tilde-phi + last_dt Omega / 2. Its moments are Eqs. (13) and (14)."""
    for cell in range(cells):
        relax(nodes, collisions, None, distribution(nodes, field, cell), spare, cell, last_dt, 0.0)
