"""What the gas does to walls, reservoirs and bodies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.faces import boundary_faces, emitted_at
from ..geometry.imbalance import imbalance_of, surface_flows
from ..geometry.surfaces import surfaces
from ..model import AXES, Case
from .labels import is_total
from .tally import Tally

# Below this share of what molecules carry each way, a net flow is round-off.
NO_FLOW = 1e-13


@dataclass(frozen=True)
class Surface:
    """A surface's share of the boundary faces. `normal` points from the gas into the surface.

    Vectors have shape (axes, faces). `velocity` is a wall's own, else zero; if it changes, the
    output times come first. The faces of a `revolved` surface are rings, on which radial forces
    and all torques cancel.
    """

    name: str
    faces: np.ndarray
    area: np.ndarray
    centre: np.ndarray
    normal: np.ndarray
    velocity: np.ndarray
    revolved: bool = False
    adiabatic: bool = False

    def geometry(self) -> dict[str, np.ndarray]:
        centres = dict(zip(AXES, self.centre, strict=False))
        normals = {f"normal_{a}": normal for a, normal in zip(AXES, self.normal, strict=False)}
        return centres | normals | {"area": self.area}

    def loads(self, fluxes: np.ndarray) -> dict[str, np.ndarray]:
        """Values on (times, faces) and totals on (times,), from fluxes laid out as in Outcome.

        The heat is the energy flux in the wall's frame, so it leaves out the work of the shear.
        """
        own, last = fluxes[:, :, self.faces], len(self.normal) + 1
        mass, traction, energy = own[:, 0], own[:, 1:last], own[:, last]
        pressure = (traction * self.normal).sum(axis=1)
        shear = traction - pressure[:, None] * self.normal
        work = (traction * self.velocity).sum(axis=1)
        heat = energy - work + mass * (self.velocity**2).sum(axis=-2) / 2
        net = traction * [[1], [0]] + 0.0 if self.revolved else traction
        axes = list(enumerate(AXES[: len(self.normal)]))
        return {
            "pressure": pressure,
            **{f"shear_{a}": shear[:, i] for i, a in axes},
            "heat_flux": heat,
            "mass_flux": mass,
            **({"temperature": own[:, last + 1]} if self.adiabatic else {}),
            **{f"force_{a}": net[:, i] @ self.area for i, a in axes},
            **self._torques(np.zeros_like(net) if self.revolved else net),
            "heat_flow": heat @ self.area,
            "mass_flow": mass @ self.area,
        }

    def _torques(self, traction: np.ndarray) -> dict[str, np.ndarray]:
        lever = self.centre * self.area
        return {
            f"torque_{about}": traction[:, j] @ lever[i] - traction[:, i] @ lever[j]
            for about, i, j in (("x", 1, 2), ("y", 2, 0), ("z", 0, 1))
            if max(i, j) < len(lever)
        }


def net_loads(bodies: list[Surface], fluxes: np.ndarray) -> dict[str, np.ndarray]:
    """The totals of several surfaces together. Their errors are correlated, so do not add up."""
    totals: dict[str, np.ndarray] = {}
    for body in bodies:
        for name, values in body.loads(fluxes).items():
            if is_total(name):
                totals[name] = totals.get(name, 0) + values
    return totals


def imbalances(tally: Tally) -> dict[str, float | None]:
    """The net outflow of mass and energy over what flows through; None if nothing does."""
    faces = boundary_faces(tally.case)
    moments, fluxes = (part[-1] for part in tally.split(sum(tally.sums.values(), tally.zeros())))
    fluxes = fluxes[: tally.case.mesh.dimensions + 2]
    beside = np.abs(moments.reshape(len(moments), -1)[[0, len(fluxes) - 1]][:, faces.cell])
    floor = NO_FLOW * (beside * np.sqrt(beside[1] / (beside[0] + 1e-300))) @ faces.area + 1e-300
    flowing = np.abs(fluxes[[0, -1]]) @ faces.area > floor
    shares = imbalance_of(surface_flows(faces.surface, faces.area, fluxes.T), floor).tolist()
    return {name: shares[i] if flowing[i] else None for i, name in enumerate(("mass", "energy"))}


def loaded_surfaces(case: Case) -> list[Surface]:
    """Each wall, reservoir, body and patch that the gas touches."""
    faces = boundary_faces(case)
    velocity = faces.velocity
    if faces.timed.any():
        velocity = np.array([emitted_at(case, faces, t)["velocity"] for t in case.time.outputs])
    velocity = np.swapaxes(velocity * (faces.source == 0)[:, None], -1, -2)
    found = []
    for number, (name, boundary) in enumerate(surfaces(case)):
        own = np.flatnonzero((faces.surface == number) & (faces.temperature > 0))
        if own.size:
            place = faces.area[own], faces.centre[own].T, faces.normal[own].T
            kind = case.mesh.axisymmetric, boundary.adiabatic
            found.append(Surface(name, own, *place, velocity[..., own], *kind))
    return found
