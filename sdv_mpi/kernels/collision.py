"""Collisions in a cell or on a face: algorithm steps 2a, 2b and 2e to 2g of the paper.

Each moves a distribution part of the way to its corrected equilibrium. With `collisions` None
they compile to nothing.
"""

from __future__ import annotations

from typing import NamedTuple

from .compiler import inline, subroutine
from .layout import Collisions, Correction, Nodes, Run
from .microc import prepare_collision
from .pointers import Pointer
from .shakhov import RunTerms, equilibrium, terms_of_run
from .simd import Lanes, splat

# Fluxes conserve whatever a face holds, so its equilibrium may be a thousand times less precise.
FACE_SPAN = 1e-3 / 4


class Departure(NamedTuple):
    """One pack of a distribution, and its equilibrium less itself."""

    g: Lanes
    h: Lanes
    to_g: Lanes
    to_h: Lanes


@inline
def _rate(
    nodes: Nodes, collisions: Collisions | None, values: Pointer, lag: float, span: float, site: int
) -> float:
    if collisions is None:
        return 0.0
    return prepare_collision(nodes, collisions, values, lag, span, site)


@inline
def face_blend(
    nodes: Nodes, collisions: Collisions | None, values: Pointer, dt: float, site: int
) -> float:
    """Tabulate a face's equilibrium, and return its weight s / (2 tau + s) in Eq. (21)."""
    return _rate(nodes, collisions, values, dt / 4, dt * FACE_SPAN, site) * dt / 4


@inline
def terms_along(nodes: Nodes, collisions: Collisions | None, run: Run) -> RunTerms | None:
    if collisions is None:
        return None
    return terms_of_run(nodes, collisions.table, run)


@inline
def departure(nodes: Nodes, terms: RunTerms | None, run: Run, k: int, values: Pointer) -> Departure:
    """For a run's pack k, from the equilibrium that was tabulated last."""
    place = (run.first + k) * nodes.functions
    g, h = values[place], values[place + nodes.functions - 1]
    if terms is None:
        return Departure(g, h, splat(0.0), splat(0.0))
    balanced_g, balanced_h = equilibrium(nodes, terms, k)
    return Departure(g, h, balanced_g - g, balanced_h - h)


@inline
def of_function(pack: Departure, function: int) -> tuple[Lanes, Lanes]:
    """g or h, and its equilibrium less itself."""
    return (pack.h, pack.to_h) if function else (pack.g, pack.to_g)


@inline
def set_operator(correction: Correction, cell: int, rate: float, lag: float, dt: float) -> float:
    """Note a cell's entries in the sweep's operator, and return its diagonal.

    Of a departure from equilibrium, Eq. (16) keeps (tau - s / 2) / (tau + lag), and Eq. (21)
    keeps tau / (tau + s / 2) of that.
    """
    true_share, half = 1.0 - rate * lag, rate * dt / 4
    correction.carried[cell] = max((true_share - half) * true_share / (true_share + half), 0.0)
    correction.diagonal[cell] = rate + correction.inertia
    return rate + correction.inertia


@subroutine
def relax(
    nodes: Nodes,
    collisions: Collisions | None,
    correction: Correction | None,
    values: Pointer,
    bar: Pointer,
    cell: int,
    last_dt: float,
    dt: float,
) -> None:
    """Eqs. (11) and (16) in a cell, whose tilde-phi was stored for a step of `last_dt`:

        Omega          = (phi^S - tilde-phi) / (tau + last_dt / 2)
        bar-phi-plus   = tilde-phi + (last_dt / 2 + dt / 4) Omega,   into `bar`
        tilde-phi-plus = tilde-phi + (last_dt / 2 + dt / 2) Omega,   into `values`

    A steady step instead leaves in `values` the collisions' part of its right-hand side (see
    `sweep`), and keeps tilde-phi behind `bar`.
    """
    lag = last_dt / 2
    rate = _rate(nodes, collisions, values, lag, lag + dt / 2, cell)
    to_bar, to_plus, diagonal = rate * (lag + dt / 4), rate * (lag + dt / 2), 1.0
    if correction is not None:
        to_plus, diagonal = (
            rate * correction.relaxation,
            set_operator(correction, cell, rate, lag, dt),
        )
    for index in range(nodes.run_count):
        run = nodes.runs[index]
        terms = terms_along(nodes, collisions, run)
        for k in range(run.packs):
            pack = departure(nodes, terms, run, k, values)
            for function in range(nodes.functions):
                place = (run.first + k) * nodes.functions + function
                value, change = of_function(pack, function)
                bar[place] = value + change * to_bar
                if correction is not None:
                    bar[nodes.packs * nodes.functions + place] = value
                    value *= diagonal
                values[place] = value + change * to_plus


@subroutine
def collide_on_face(
    nodes: Nodes, collisions: Collisions | None, values: Pointer, dt: float, site: int
) -> None:
    """Eq. (21), in place: phi = bar-phi + (phi^S - bar-phi) s / (2 tau + s), with s = dt / 2."""
    blend = face_blend(nodes, collisions, values, dt, site)
    for index in range(nodes.run_count if blend > 0.0 else 0):
        run = nodes.runs[index]
        terms = terms_along(nodes, collisions, run)
        for k in range(run.packs):
            pack = departure(nodes, terms, run, k, values)
            place = (run.first + k) * nodes.functions
            values[place + nodes.functions - 1] = pack.h + pack.to_h * blend
            values[place] = pack.g + pack.to_g * blend
