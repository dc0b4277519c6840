"""The loads that a flow is about, as against those that vanish or are a side effect."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..case import scales
from ..formula import variables_of
from ..geometry.surfaces import surfaces
from ..model import AXES, Case
from ..solver.regime import SUBSONIC
from .contents import Arrays

# A total vanishes if it is under this share of what its faces carry, either way,
CANCELLED = 0.02
# or under so many standard errors, or under this share of what the drive could make it.
NOISE, FAINT = 3.0, 1e-6
# A load is a side effect under this share of the largest. Heat and mass count as forces, by way
# of the thermal speed.
MINOR = 0.2


@dataclass(frozen=True)
class Load:
    """A surface's total at the last time. An error is None where the result has none."""

    surface: str
    name: str
    value: float
    stderr: float | None
    mesh_error: float | None

    @classmethod
    def of(cls, surface: str, totals: Arrays, name: str) -> Load:
        stderr, mesh_error = (
            float(totals[key].flat[-1]) if key in totals else None
            for key in (f"{name}_stderr", f"{name}_mesh_error")
        )
        return cls(surface, name, float(totals[name].flat[-1]), stderr, mesh_error)

    def share(self, error: float | None) -> float:
        return (error or 0.0) / abs(self.value)

    def __str__(self) -> str:
        return f"{self.name} on {self.surface}"


def main_loads(case: Case, boundaries: dict[str, Arrays]) -> list[Load]:
    """The larger components of each body's force, the largest loads on walls and bodies, and the
    flow from one reservoir to another."""
    reservoirs = {name: s for name, s in surfaces(case) if s.type == "reservoir"}
    found = {name: _strengths(case, name, arrays) for name, arrays in boundaries.items()}
    on_walls = {k: v for name in found if name not in reservoirs for k, v in found[name].items()}
    main = _largest(on_walls)
    for body in (solid.name for solid in case.solids if solid.name in found):
        main |= _largest({k: v for k, v in found[body].items() if k.name.startswith("force")})
        if scales.top_speed(case) > SUBSONIC:  # it heats a body, however small a share gets there
            main |= {load for load in found[body] if load.name == "heat_flow"}
    flows = {k: v for own in found.values() for k, v in own.items() if k.name == "mass_flow"}
    if len(set(reservoirs.values())) == 1:  # a far field
        flows = {load: flow for load, flow in flows.items() if load.surface not in reservoirs}
    main |= _largest(flows)
    return [load for own in found.values() for load in own if load in main]


def _largest(strengths: dict[Load, float]) -> set[Load]:
    largest = max(strengths.values(), default=0.0)
    return {load for load, strength in strengths.items() if strength >= MINOR * largest}


def _turns(case: Case) -> bool:
    """Whether a body's surface moves in a way that varies along it, as a turning one does."""
    profiles = [solid.wall.profile for solid in case.solids]
    return any(profile and variables_of(*profile.u) & {"x", "y"} for profile in profiles)


def _strengths(case: Case, surface: str, arrays: Arrays) -> dict[Load, float]:
    """The totals that do not vanish, each with its size as a force, less the mean pressure's."""

    def last(name: str) -> np.ndarray:
        return np.atleast_2d(arrays[name])[-1]

    area, speed = arrays["area"], math.sqrt(2 * case.gas.R * case.initial[0].state.T)
    pressure = np.average(last("pressure"), weights=area)
    excess = last("pressure") - pressure
    axes = AXES[: 1 if case.mesh.axisymmetric else case.mesh.dimensions]
    parts = {f"force_{a}": (excess * arrays[f"normal_{a}"] + last(f"shear_{a}"), 1.0) for a in axes}
    parts |= {"heat_flow": (last("heat_flux"), 1 / speed), "mass_flow": (last("mass_flux"), speed)}
    if case.mesh.volume_power == 2 and _turns(case):
        x, y = arrays["x"], arrays["y"]
        radius = math.sqrt(np.average(x**2 + y**2, weights=area))
        parts["torque_z"] = (x * parts["force_y"][0] - y * parts["force_x"][0], 1 / radius)
    drive, found = scales.relevant_drive(case), {}
    for name, (per_area, unit) in parts.items():
        load, net = Load.of(surface, arrays, name), abs(float(per_area @ area))
        least = max(CANCELLED * (np.abs(per_area) @ area), NOISE * (load.stderr or 0))
        least = max(least, FAINT * drive * abs(pressure) * area.sum() / unit)
        if drive and min(net, abs(load.value)) > least:
            found[load] = net * unit
    return found
