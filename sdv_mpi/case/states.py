"""The states of regions, reservoirs and walls, from numbers or formulas."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..formula import Formula, Value
from ..geometry.profiles import STATE_TOLERANCE, Places, States
from ..model import AXES, LARGEST, SMALLEST, Interval, Profile, State
from .table import Table

STATE_KEYS = ("rho", "T", "p", "u")
# A vacuum needs no temperature, and others are known only on the mesh. Until then they have this.
UNSET = 0.0
LATTICE = (4096, 128, 32)  # the points along each axis for a mean over a box in 1D, 2D and 3D


def read_value(table: Table, key: str, given: object, dimensions: int) -> Value:
    value = table.as_value(key, given)
    if isinstance(value, Formula):
        for axis in sorted(value.variables & set(AXES[dimensions:])):
            raise table.error(key, f"the formula uses {axis}, but the mesh has no {axis} axis")
        if not value.variables and not np.isfinite(number := value({})):
            raise table.error(key, f"must be finite, but the formula is {number}")
    return value


def constant(value: Value) -> float | None:
    """The number, unless it depends on place or time."""
    if not isinstance(value, Formula):
        return value
    return None if value.variables else float(value({}))


def read_velocity(table: Table, dimensions: int) -> tuple[Value, ...]:
    components = table.items("u") if "u" in table else [0.0] * dimensions
    velocity = tuple(read_value(table, "u", component, dimensions) for component in components)
    if len(velocity) != dimensions:
        cause = f"needs one component for each axis of the {dimensions}D mesh, not {len(velocity)}"
        raise table.list_error("u", cause)
    return velocity


def fixed_part(table: Table, u: tuple[Value, ...]) -> tuple[float, ...]:
    """A velocity with 0 for each component that varies."""
    return tuple(table.as_number("u", constant(component) or 0.0) for component in u)


def profile_of(table: Table, values: dict[str, Value], u: tuple[Value, ...]) -> Profile | None:
    if not any(isinstance(value, Formula) for value in (*values.values(), *u)):
        return None
    return Profile(values.get("rho"), values.get("T"), values.get("p"), u, table.path)


def read_state(table: Table, dimensions: int, R: float) -> tuple[State, Profile | None]:
    """The state of a profile that varies is provisional."""
    u = read_velocity(table, dimensions)
    values = {
        key: read_value(table, key, table.get(key), dimensions)
        for key in ("rho", "T", "p")
        if key in table
    }
    numbers = {key: n for key, value in values.items() if (n := constant(value)) is not None}
    profile, fixed = profile_of(table, values, u), Table(numbers, table.path, STATE_KEYS)
    if not (profile and profile.variables):
        return _plain_state(fixed, fixed_part(table, u), R), profile
    _require_two(table, list(values))
    for key in numbers:
        if key == "T" or "T" not in values or fixed.number(key, None, 0):
            fixed.positive(key)
    return State(0.0, UNSET, fixed_part(table, u)), profile


def mean_state(states: States, weights: np.ndarray) -> State:
    """Rounded, so that machines agree and a wave's mean is its middle."""

    def mean(values: np.ndarray) -> float:
        if values.min() == values.max():
            return float(values[0]) + 0.0
        digits = 11 - int(np.floor(np.log10(np.abs(values).max())))
        return round(float(values @ weights / weights.sum()), digits) + 0.0

    return State(mean(states.rho), mean(states.T), tuple(map(mean, states.u.T)))


def mean_over_box(profile: Profile, box: tuple[Interval, ...], R: float) -> State:
    """It does not depend on the mesh. Bad values are left out, since they may lie in bodies."""
    share = (np.arange(LATTICE[len(box) - 1]) + 0.5) / LATTICE[len(box) - 1]
    lines = np.meshgrid(*(low + (high - low) * share for low, high in box))
    points = np.column_stack([line.ravel() for line in lines])
    good = np.isfinite(np.column_stack(Places(points, strict=False).states(profile, R))).all(axis=1)
    points = points[good] if good.any() else points
    return mean_state(Places(points).states(profile, R), np.ones(len(points)))


def _require_two(table: Table, given: list[str]) -> None:
    if len(given) < 2:
        has = f"only {given[0]}" if given else "none"
        raise InputError(f"{table.path}: needs two of rho, T and p, but has {has}")


def _plain_state(table: Table, u: tuple[float, ...], R: float) -> State:
    given = {key: table.number(key, None, 0) for key in ("rho", "p") if key in table}
    if given and not any(given.values()):
        return State(0.0, table.positive("T") if "T" in table else UNSET, u)
    if 0 in given.values():
        raise InputError(f"{table.path}: rho and p disagree; in a vacuum both are 0")

    given = {key: table.positive(key) for key in ("rho", "T", "p") if key in table}
    _require_two(table, list(given))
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
