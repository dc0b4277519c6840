"""The values that formulas take at places and times, checked."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..formula import Formula, Value, variables_of
from ..model import AXES, LARGEST, SMALLEST, Case, Profile
from .cells import cell_centres, covering_box
from .cutting import cut_of
from .volumes import gas_volumes

# How far rho R T may be from p when all three are given: the rounding of four typed digits.
STATE_TOLERANCE = 1e-3
# A value below zero by this share of the largest is round-off, as sin(pi) is above it.
ROUND_OFF = 1e-12


class States(NamedTuple):
    """Maxwellians; `u` has its components last."""

    rho: np.ndarray
    T: np.ndarray
    u: np.ndarray


class Places:
    """Points of shape (points, axes), at one time or at a column of times.

    A bad value raises InputError with its key and place, or without `strict` becomes NaN.
    """

    def __init__(self, points: np.ndarray, t: Any = 0.0, strict: bool = True) -> None:
        self.variables = dict(zip(AXES, points.T, strict=False)) | {"t": t}
        self.shape = np.broadcast_shapes(points.shape[:1], np.shape(t))
        self.strict = strict

    def signed(self, value: Value) -> np.ndarray:
        if not isinstance(value, Formula):
            return np.full(self.shape, value)
        values = value(self.variables) + np.zeros(self.shape)
        values = self._require(value, values, np.isfinite(values), "must be finite")
        return self._require(value, values, np.abs(values) <= LARGEST, f"is beyond {LARGEST:g}")

    def positive(self, value: Value) -> np.ndarray:
        values = self.signed(value)
        return self._require(value, values, values >= SMALLEST, "must be positive")

    def not_negative(self, value: Value) -> np.ndarray:
        values = self.signed(value)
        allowed = values >= -ROUND_OFF * np.fmax.reduce(values, axis=None, initial=0)
        values = self._require(value, values, allowed, "cannot be negative")
        return np.where(values < SMALLEST, 0.0, values)

    def states(self, profile: Profile, R: float) -> States:
        u = np.stack([self.signed(component) for component in profile.u], axis=-1)
        if profile.T is None:
            assert profile.rho is not None and profile.p is not None
            rho = self.positive(profile.rho)
            return States(rho, self.positive(profile.p) / (R * rho), u)
        T = self.positive(profile.T)
        if profile.p is None:
            return States(self.not_negative(1.0 if profile.rho is None else profile.rho), T, u)
        rho = self.not_negative(profile.p) / (R * T)
        if profile.rho is not None:
            from_p, rho = rho, self.not_negative(profile.rho)
            apart = np.abs(rho - from_p) > STATE_TOLERANCE * from_p
            if self.strict and apart.any():
                place = self.place(int(apart.argmax()), "t" in profile.variables)
                raise InputError(f"{profile.key}: rho, T and p disagree at {place}; give only two")
        return States(rho, T, u)

    def place(self, index: int, timed: bool) -> str:
        """The place of a flat index, in words."""
        return ", ".join(
            f"{name} = {np.broadcast_to(values, self.shape).flat[index] + 0.0:.6g}"
            for name, values in self.variables.items()
            if timed or name != "t"
        )

    def _require(self, value: Value, values: np.ndarray, good: np.ndarray, rule: str) -> np.ndarray:
        if good.all():
            return values
        if not self.strict or not isinstance(value, Formula):
            return np.where(good, values, np.nan)
        index = int(good.argmin())
        place = self.place(index, "t" in variables_of(value))
        found = "not a number" if np.isnan(values.flat[index]) else f"{values.flat[index]:.6g}"
        raise InputError(f"{value.key}: {rule}, but the formula is {found} at {place}")


def cell_places(case: Case) -> np.ndarray:
    """Shape (cells, axes): where each cell's initial state is taken, its gas's centroid."""
    centres = cell_centres(case.mesh).T
    if not case.shaped:
        return centres
    cut = cut_of(case)
    return np.where(cut.irregular[:, None], cut.centroid, centres)


def initial_states(case: Case) -> np.ndarray:
    """Shape (cells, axes + 2): rho, u and T. Where no control volume is kept, a vacuum."""
    owner = covering_box(case.mesh, [region.box for region in case.initial])
    owner[gas_volumes(case) == 0] = -1
    rows = [[r.state.rho, *r.state.u, r.state.T] for r in case.initial]
    states = np.array([*rows, [0.0] * (case.mesh.dimensions + 1) + rows[0][-1:]])[owner]
    for number, region in enumerate(case.initial):
        if region.profile and region.profile.variables:
            own = owner == number
            rho, T, u = Places(cell_places(case)[own]).states(region.profile, case.gas.R)
            states[own] = np.column_stack([rho, u, T])
    return states
