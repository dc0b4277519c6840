"""Initial states and boundary conditions."""

from __future__ import annotations

import difflib
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain

from ..errors import InputError
from ..formula import Value
from ..geometry.surfaces import surfaces, with_boundaries
from ..model import AXES, SIDES, Boundary, Case, Mesh, Region, State
from .mesh import extents, read_box
from .states import (
    STATE_KEYS,
    UNSET,
    constant,
    fixed_part,
    mean_over_box,
    profile_of,
    read_state,
    read_value,
    read_velocity,
)
from .table import Table

WALL_KEYS = ("T", "u", "accommodation", "sticking", "inflow")
KEYS_OF_TYPE = {
    "wall": WALL_KEYS,
    "open": (),
    "reservoir": STATE_KEYS,
    "symmetry": (),
    "periodic": (),
}
BOUNDARY_KEYS = ("type", *dict.fromkeys(STATE_KEYS + WALL_KEYS))


def read_initial(document: Table, mesh: Mesh, R: float) -> list[Region]:
    tables = document.tables("initial", (*STATE_KEYS, *AXES))
    if not tables:
        raise document.error("initial", "is missing; add [[initial]] with two of rho, T and p")
    return [_read_region(table, mesh, R) for table in tables]


def _read_region(table: Table, mesh: Mesh, R: float) -> Region:
    (state, profile), box = read_state(table, mesh.dimensions, R), read_box(table, mesh)
    if mesh.has_axis and box[1][0] == 0:
        check_on_axis(table, state)
    if profile and profile.variables:
        for formula in profile.formulas:
            if "t" in formula.variables:
                raise InputError(f"{formula.key}: the formula uses t, which only surfaces may")
        state = mean_over_box(profile, box, R)
    return Region(state, box, profile)


def check_on_axis(table: Table, state: State | None) -> None:
    if state and state.u[1] != 0:
        cause = "has a radial velocity where it touches the axis; its y component must be 0 there"
        raise table.error("u", cause)


def _check_radial_sides(section: Table, mesh: Mesh, read: dict[str, Boundary]) -> None:
    if mesh.has_axis and (kind := read["ymin"].type) != "symmetry":
        cause = f'is the axis, which cannot be of type "{kind}"; leave it out, or start y above 0'
        raise section.error("ymin", cause)
    for side in ("ymin", "ymax"):
        name = side if side in read else "default"
        if name in read and read[name].type == "periodic":
            raise section.error(name, f"makes {side} periodic, which a radius cannot be")


def read_boundaries(document: Table, mesh: Mesh, R: float, notes: list[str]) -> list[Boundary]:
    """One boundary for each side of the mesh, in the order of SIDES."""
    section = document.table("boundary", ("default", *SIDES))
    sides = SIDES[: 2 * mesh.dimensions]
    for side in SIDES[len(sides) :]:
        if side in section:
            raise section.error(side, f"the mesh has no {side[0]} axis")
    tables = {name: section.table(name, BOUNDARY_KEYS) for name in section.content}
    read = {
        name: read_boundary(table, mesh.dimensions, R, whole_side=True)
        for name, table in tables.items()
    }
    if mesh.has_axis:
        read.setdefault("ymin", Boundary("symmetry"))
    if mesh.axisymmetric:
        _check_radial_sides(section, mesh, read)
    if "default" in section and all(side in read for side in sides):
        notes.append("boundary.default has no effect, since every side is named")

    boundaries = []
    for index, side in enumerate(sides):
        name = side if side in read else "default"
        if name not in read:
            raise section.error(side, f"is missing; add [boundary.{side}] or [boundary.default]")
        boundary = read[name]
        if boundary.type == "wall" and boundary.state and boundary.state.u[index // 2] != 0:
            cause = f"the wall at {side} moves along its normal; its {side[0]} component must be 0"
            if mesh.dimensions == 1:
                cause += " (for a sliding wall, add a periodic y axis of one cell)"
            raise tables[name].error("u", cause)
        if mesh.has_axis and side[0] == "x":
            check_on_axis(tables[name], boundary.state)
        boundaries.append(boundary)

    for index, side in enumerate(sides):
        if boundaries[index].type != "periodic" and boundaries[index ^ 1].type == "periodic":
            raise section.error(side, f"must be periodic, because {sides[index ^ 1]} is")
    return boundaries


def read_boundary(
    table: Table, dimensions: int, R: float, default: str | None = None, whole_side: bool = False
) -> Boundary:
    kind = table.choice("type", list(KEYS_OF_TYPE), default)
    for key in table.content:
        if key in BOUNDARY_KEYS and key not in ("type", *KEYS_OF_TYPE[kind]):
            takes = ", ".join(KEYS_OF_TYPE[kind]) or "no other key"
            raise table.error(key, f'does not apply to type "{kind}", which takes {takes}')
    if kind == "wall":
        return _read_wall(table, dimensions, may_vary=whole_side and dimensions == 2)
    if kind == "reservoir":
        state, profile = read_state(table, dimensions, R)
        return Boundary(kind, state, profile=profile)
    return Boundary(kind)


def read_body_boundary(table: Table, dimensions: int, R: float) -> Boundary:
    kind = table.choice("type", list(KEYS_OF_TYPE), "wall")
    if kind not in ("wall", "reservoir"):
        cure = "; for a mirror, give a wall accommodation = 0" * (kind == "symmetry")
        cause = f'"{kind}" is for the sides of the domain; a body is a wall or a reservoir'
        raise table.error("type", cause + cure)
    return read_boundary(table, dimensions, R, default="wall")


def _read_wall(table: Table, dimensions: int, may_vary: bool) -> Boundary:
    """`may_vary` allows T = [a, b]."""
    ends, u = table.items("T"), read_velocity(table, dimensions)
    if len(ends) != 1 and not may_vary:
        raise table.list_error("T", "must be one number; [a, b] is for the sides of a 2D mesh")
    if len(ends) not in (1, 2):
        raise table.list_error("T", "must be one number, or a pair [a, b] for the wall's two ends")
    adiabatic = len(ends) == 1 and _is_adiabatic(table, ends[0])
    if adiabatic:
        first = last = UNSET
        typed: Value = 1.0  # unused
    elif len(ends) == 2:
        typed = first = table.as_positive("T", ends[0])
        last = table.as_positive("T", ends[1])
    else:
        typed = read_value(table, "T", ends[0], dimensions)
        first = last = UNSET if (T := constant(typed)) is None else table.as_positive("T", T)

    inflow = read_value(table, "inflow", table.get("inflow", 0.0), dimensions)
    if (fixed := constant(inflow)) is not None and fixed < 0:
        raise table.error("inflow", f"cannot be negative, as {fixed:g} is; a pump has `sticking`")
    if fixed:
        table.as_positive("inflow", fixed)
    sticking = table.number("sticking", 0.0, 0, 1)
    if adiabatic and (sticking or inflow):
        key = "sticking" if sticking else "inflow"
        cause = "mass that crosses a wall carries heat, so give the wall a temperature"
        raise table.error(key, f'cannot go with T = "adiabatic": {cause}')
    accommodation = table.number("accommodation", 1.0, 0, 1)
    if adiabatic and not accommodation:
        cause = "a mirror exchanges no heat whatever its T, so give it a number"
        raise table.error("accommodation", f'cannot be 0 with T = "adiabatic": {cause}')
    return Boundary(
        "wall",
        State(1.0, first, fixed_part(table, u)),
        T_end=None if last == first else last,
        accommodation=accommodation,
        sticking=sticking,
        inflow=inflow,
        adiabatic=adiabatic,
        profile=profile_of(table, {"T": typed}, u),
    )


def _is_adiabatic(table: Table, T: object) -> bool:
    word = T.strip().lower()[:100] if isinstance(T, str) else ""
    if word != "adiabatic" and difflib.get_close_matches(word, ["adiabatic", "insulated"]):
        raise table.error("T", f'unknown value {word!r}; did you mean "adiabatic"?')
    return word == "adiabatic"


def fill_vacuum(case: Case) -> Case:
    """Give each vacuum that has no temperature that of the first gas, or else of the first wall."""
    boundaries = [boundary for _, boundary in surfaces(case)]
    states = [region.state for region in case.initial]
    states += [b.state for b in boundaries if b.type == "reservoir" and b.state]
    gases = [state.T for state in states if state.rho > 0]
    varying = any(region.profile for region in case.initial)
    if not (gases or varying or any(b.inflow or b.variables for b in boundaries)):
        raise InputError("initial: there is no gas; every state is a vacuum")
    sources = sorted(boundaries, key=lambda b: not (b.inflow or b.type == "reservoir"))
    T = next(T for T in chain(gases, map(partial(_temperature, case), sources), [1.0]) if T)

    def filled(state: State) -> State:
        return replace(state, T=T) if state.T == UNSET else state

    boundaries = [replace(b, state=filled(b.state)) if b.state else b for b in boundaries]
    initial = tuple(replace(region, state=filled(region.state)) for region in case.initial)
    return replace(with_boundaries(case, boundaries), initial=initial)


def _temperature(case: Case, boundary: Boundary) -> float:
    """A typical temperature of a surface, before the mesh is looked at; UNSET if it has none."""
    if boundary.profile and boundary.profile.variables and not boundary.adiabatic:
        with suppress(InputError):
            return mean_over_box(boundary.profile, extents(case.mesh), case.gas.R).T
    return boundary.state.T if boundary.state else UNSET
