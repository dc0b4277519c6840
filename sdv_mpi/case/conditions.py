"""Initial states and boundary conditions."""

from __future__ import annotations

from dataclasses import replace

from ..errors import InputError
from ..model import AXES, SIDES, Boundary, Mesh, Region, State
from .mesh import read_box
from .table import LARGEST, SMALLEST, Table

STATE_KEYS = ("rho", "T", "p", "u")
WALL_KEYS = ("T", "u", "accommodation")
KEYS_OF_TYPE = {
    "wall": WALL_KEYS,
    "open": (),
    "reservoir": STATE_KEYS,
    "symmetry": (),
    "periodic": (),
}
BOUNDARY_KEYS = ("type", *STATE_KEYS, "accommodation")

# How far rho R T may be from p when all three are given: the rounding of four typed digits.
STATE_TOLERANCE = 1e-3
# A vacuum needs no temperature. Until `fill_vacuum` gives it one, it has this.
UNSET = 0.0


def read_initial(document: Table, mesh: Mesh, R: float) -> list[Region]:
    tables = document.tables("initial", (*STATE_KEYS, *AXES))
    if not tables:
        raise document.error("initial", "is missing; add [[initial]] with two of rho, T and p")
    regions = [Region(_read_state(t, mesh.dimensions, R), read_box(t, mesh)) for t in tables]
    for table, region in zip(tables, regions, strict=True):
        if mesh.has_axis and region.box[1][0] == 0:
            _check_on_axis(table, region.state)
    return regions


def _check_on_axis(table: Table, state: State | None) -> None:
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
    read = {name: _read_boundary(table, mesh.dimensions, R) for name, table in tables.items()}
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
            _check_on_axis(tables[name], boundary.state)
        boundaries.append(boundary)

    for index, side in enumerate(sides):
        if boundaries[index].type != "periodic" and boundaries[index ^ 1].type == "periodic":
            raise section.error(side, f"must be periodic, because {sides[index ^ 1]} is")
    return boundaries


def read_wall(table: Table, dimensions: int, may_vary: bool) -> Boundary:
    """`may_vary` allows T = [a, b]."""
    ends = table.items("T")
    if len(ends) != 1 and not may_vary:
        raise table.list_error("T", "must be one number; [a, b] is for the sides of a 2D mesh")
    if len(ends) not in (1, 2):
        raise table.list_error("T", "must be one number, or a pair [a, b] for the wall's two ends")
    first, last = table.as_positive("T", ends[0]), table.as_positive("T", ends[-1])
    state = State(1.0, first, _read_velocity(table, dimensions))
    accommodation = table.number("accommodation", 1.0, 0, 1)
    return Boundary("wall", state, None if last == first else last, accommodation)


def fill_vacuum(
    initial: list[Region], boundaries: list[Boundary]
) -> tuple[tuple[Region, ...], tuple[Boundary, ...]]:
    """Give each vacuum that has no temperature that of the first gas."""
    states = [region.state for region in initial]
    states += [b.state for b in boundaries if b.type == "reservoir" and b.state]
    gas = next((state for state in states if state.rho > 0), None)
    if gas is None:
        raise InputError("initial: there is no gas; every state is a vacuum")

    def filled(state: State) -> State:
        return replace(state, T=gas.T) if state.T == UNSET else state

    return (
        tuple(replace(region, state=filled(region.state)) for region in initial),
        tuple(replace(b, state=filled(b.state)) if b.state else b for b in boundaries),
    )


def _read_boundary(table: Table, dimensions: int, R: float) -> Boundary:
    kind = table.choice("type", list(KEYS_OF_TYPE))
    for key in table.content:
        if key not in ("type", *KEYS_OF_TYPE[kind]):
            takes = ", ".join(KEYS_OF_TYPE[kind]) or "no other key"
            raise table.error(key, f'does not apply to type "{kind}", which takes {takes}')
    if kind == "wall":
        return read_wall(table, dimensions, may_vary=dimensions == 2)
    return Boundary(kind, _read_state(table, dimensions, R) if kind == "reservoir" else None)


def _read_state(table: Table, dimensions: int, R: float) -> State:
    u = _read_velocity(table, dimensions)
    given = {key: table.number(key, None, 0) for key in ("rho", "p") if key in table}
    if given and not any(given.values()):
        return State(0.0, table.positive("T") if "T" in table else UNSET, u)
    if 0 in given.values():
        raise InputError(f"{table.path}: rho and p disagree; in a vacuum both are 0")

    given = {key: table.positive(key) for key in ("rho", "T", "p") if key in table}
    if len(given) < 2:
        has = f"only {next(iter(given))}" if given else "none"
        raise InputError(f"{table.path}: needs two of rho, T and p, but has {has}")
    rho = given["rho"] if "rho" in given else given["p"] / (R * given["T"])
    T = given["T"] if "T" in given else given["p"] / (R * rho)
    if len(given) == 3 and abs(rho * R * T / given["p"] - 1) > STATE_TOLERANCE:
        raise InputError(
            f"{table.path}: rho, T and p disagree: rho R T is {rho * R * T:.6g}, "
            f"but p is {given['p']:.6g}; give only two of them"
        )
    if min(rho, T) < SMALLEST or max(rho, T) > LARGEST:
        raise InputError(f"{table.path}: gives rho = {rho:g} and T = {T:g}; choose other units")
    return State(rho, T, u)


def _read_velocity(table: Table, dimensions: int) -> tuple[float, ...]:
    components = table.items("u") if "u" in table else [0.0] * dimensions
    velocity = tuple(table.as_number("u", component) for component in components)
    if len(velocity) != dimensions:
        cause = f"needs one component for each axis of the {dimensions}D mesh, not {len(velocity)}"
        raise table.list_error("u", cause)
    return velocity
