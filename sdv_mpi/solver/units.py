"""The scales that make a case dimensionless, so that no tolerance depends on its units."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..case.scales import streams
from ..model import Case, State


@dataclass(frozen=True)
class Units:
    """The densest gas, sqrt(RT) of the first initial state, and the mesh's x extent."""

    density: float
    temperature: float
    speed: float
    length: float

    @classmethod
    def of(cls, case: Case) -> Units:
        first = case.initial[0].state
        edges = case.mesh.edges[0]
        return cls(
            density=max(state.rho for state in streams(case)) or 1.0,
            temperature=first.T,
            speed=math.sqrt(case.gas.R * first.T),
            length=edges[-1] - edges[0],
        )

    @property
    def time(self) -> float:
        return self.length / self.speed

    def state(self, state: State) -> list[float]:
        """rho, u, RT."""
        velocity = [component / self.speed for component in state.u]
        return [state.rho / self.density, *velocity, state.T / self.temperature]

    def of_states(self, dimensions: int) -> np.ndarray:
        return np.array([self.density, *[self.speed] * dimensions, self.temperature])

    def viscosity(self, case: Case) -> float:
        """The scaled viscosity at the reference temperature."""
        gas = case.gas
        mu = gas.mu_ref * (self.temperature / gas.T_ref) ** gas.omega
        return mu / (self.density * self.speed * self.length)

    @staticmethod
    def powers(dimensions: int) -> np.ndarray:
        """The power of velocity in each entry of `outcome.moment_names`."""
        tensor = dimensions * (dimensions + 1) // 2
        return np.array([0, *[1] * dimensions, 2, *[3] * dimensions, *[2] * tensor])

    def of_moments(self, dimensions: int) -> np.ndarray:
        return self.density * self.speed ** self.powers(dimensions)

    def of_fluxes(self, dimensions: int) -> np.ndarray:
        """The units of the fluxes of mass, momentum and energy."""
        return self.of_moments(dimensions)[: dimensions + 2] * self.speed
