"""The macroscopic predictor that keeps steady sweeps fast in a dense gas.

A sweep moves news one mean free path, because it holds the equilibrium fixed. What it misses
obeys, near equilibrium, the linearised Navier-Stokes-Fourier equations, with the collision rate
times the sweep's change as their source. They are solved here with kinetic upwind fluxes. The
prediction vanishes with the change, so it alters the path to the steady state, not the state.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import erfc

from ..kernels.layout import COPY
from .problem import Problem

# Beyond this many cells, neighbours are merged so that the factorisation stays cheap.
MOST_CELLS = {1: 10**6, 2: 10_000, 3: 1_500}
# The relative drift after which the equations are linearised anew, and the largest step.
DRIFT, LARGEST_STEP = 0.2, 0.1
THINNEST = 1e-6
RAREFIED = 0.3


def _jacobian(function: Callable[[np.ndarray], np.ndarray], states: np.ndarray) -> np.ndarray:
    """Derivatives by the relative changes d rho / rho, du / sqrt(RT) and dRT / RT."""
    units, base = _units(states), function(states)
    steps = 1e-7 * np.eye(states.shape[1])
    return np.stack([(function(states + units * step) - base) * 1e7 for step in steps], axis=-1)


def _units(states: np.ndarray) -> np.ndarray:
    units = np.repeat(np.sqrt(states[:, -1:]), states.shape[1], axis=1)
    units[:, [0, -1]] = states[:, [0, -1]]
    return units


class Predictor:
    """States are rows of rho, u, RT."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        case, cells = problem.case, problem.grid.cells
        self.freedom = 3.0 + case.gas.K
        self.size = case.mesh.dimensions + 2
        self.linearised_at = np.zeros((cells, self.size))
        self.arrays = {"linearised_at": self.linearised_at}
        self.solve: Callable[[np.ndarray], np.ndarray] | None = None

        counts, merged = np.array(case.mesh.cells), np.ones(case.mesh.dimensions, dtype=int)
        while np.ceil(counts / merged).prod() > MOST_CELLS[max(1, int((counts > 1).sum()))]:
            merged[np.argmax(counts / merged)] += 1
        gas = np.flatnonzero(~problem.solid)
        position = np.array(np.unravel_index(gas, case.mesh.shape)) // merged[::-1, None]
        group = np.unique(
            np.ravel_multi_index(tuple(position), case.mesh.shape), return_inverse=True
        )[1]
        members = sparse.coo_array((np.ones(gas.size), (gas, group)), (cells, group.max() + 1))
        self.spread = sparse.kron(members, sparse.identity(self.size), format="csr")

    def _states(self, conserved: np.ndarray) -> np.ndarray:
        density = np.maximum(conserved[:, 0], THINNEST)
        velocity = conserved[:, 1:-1] / density[:, None]
        theta = (2 * conserved[:, -1] / density - (velocity**2).sum(axis=1)) / self.freedom
        return np.column_stack([density, velocity, np.maximum(theta, 1e-3)])

    def _half_flux(self, states: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """What the molecules of a Maxwellian that move along `normal` carry along it."""
        density, velocity, theta = states[:, 0], states[:, 1:-1], states[:, -1]
        speed = (velocity * normal).sum(axis=1)
        share = erfc(-speed / np.sqrt(2 * theta)) / 2
        mass = speed * share + np.sqrt(theta / (2 * np.pi)) * np.exp(-(speed**2) / (2 * theta))
        momentum = velocity * mass[:, None] + normal * (theta * share)[:, None]
        energy = (
            mass * ((velocity**2).sum(axis=1) + (self.freedom + 1) * theta) + theta * speed * share
        )
        return density[:, None] * np.column_stack([mass, momentum, energy / 2])

    def _returned_flux(self, states: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """What each boundary face sends back when the gas beside it is in `states`."""
        faces = self.problem.faces
        arriving = self._half_flux(states, normal)
        mirrored = arriving.copy()
        mirrored[:, 1:-1] -= 2 * normal * (arriving[:, 1:-1] * normal).sum(axis=1, keepdims=True)
        emitted = self._half_flux(self.problem.states[faces["maxwellian"]], -normal)
        returning = arriving[:, 0] / np.where(faces["diffuse"] > 0, emitted[:, 0], 1.0)
        returned = (faces["source"] + faces["diffuse"] * returning)[:, None] * emitted
        returned += faces["specular"][:, None] * mirrored
        copied = (faces["beyond"] == COPY)[:, None]
        return np.where(copied, self._half_flux(states, -normal), returned)

    def _diffusion(self, states: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """The viscous and conductive flux per unit normal gradient of the state, negated."""
        gas = self.problem.case.gas
        viscosity = self.problem.units.viscosity(self.problem.case) * states[:, -1] ** gas.omega
        stress = viscosity[:, None] * (1 + np.abs(normal) * (1 - 2 / self.freedom))
        blocks = np.zeros((len(states), self.size, self.size))
        momentum = np.arange(1, self.size - 1)
        blocks[:, momentum, momentum] = stress
        blocks[:, -1, momentum] = stress * states[:, 1:-1]
        blocks[:, -1, -1] = viscosity * (self.freedom + 2) / (2 * gas.Pr)
        return blocks

    def _matrix(self, entries: list[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> sparse.csr_array:
        rows, columns, blocks = (np.concatenate(part) for part in zip(*entries, strict=True))
        inner = np.arange(self.size)
        rows = np.broadcast_to(rows[:, None, None] * self.size + inner[:, None], blocks.shape)
        columns = np.broadcast_to(columns[:, None, None] * self.size + inner, blocks.shape)
        shape = (self.linearised_at.size,) * 2
        return sparse.coo_array((blocks.ravel(), (rows.ravel(), columns.ravel())), shape).tocsr()

    def _linearise(self) -> Callable[[np.ndarray], np.ndarray]:
        problem, states = self.problem, self.linearised_at
        inverse_width, axes = problem.grid.inverse_width, np.eye(self.size - 2)
        axis, low, high = (problem.inner_faces[name] for name in ("axis", "low", "high"))
        area = (problem.volume[low] * inverse_width[low, axis])[:, None, None]
        distance = (1 / inverse_width[low, axis] + 1 / inverse_width[high, axis]) / 2
        diffusion = self._diffusion((states[low] + states[high]) / 2, axes[axis])
        diffusion /= distance[:, None, None]
        entries, lagged = [], []
        for source, target, normal in ((low, high, axes[axis]), (high, low, -axes[axis])):
            carried = area * _jacobian(partial(self._half_flux, normal=normal), states[source])
            moved = carried + area * diffusion * _units(states[source])[:, None, :]
            entries += [(source, source, moved), (target, source, -moved)]
            wraps = high <= low
            lagged.append((target[wraps], source[wraps], carried[wraps]))
        cell, normal = problem.faces["cell"], problem.outer.normal
        area = problem.faces["area"][:, None, None]
        leaving = area * _jacobian(partial(self._half_flux, normal=normal), states[cell])
        returned = area * _jacobian(partial(self._returned_flux, normal=normal), states[cell])
        entries.append((cell, cell, leaving - returned))
        # A sweep also holds fixed what comes back through the domain's sides and off bodies.
        self.lagged = self._matrix([*lagged, (cell, cell, returned)])
        # A time step of two passages of the fastest gas, or a very long one if all is at rest:
        # the steady equations alone fix neither a sealed gas's mass nor a shock's place.
        every = np.arange(len(states))
        pace = 1e-4 + np.linalg.norm(states[:, 1:-1], axis=1).max() / (2 * problem.extent)
        inertia = pace * problem.volume[:, None, None] * _jacobian(self._conserved, states)
        matrix = self.spread.T @ self._matrix([*entries, (every, every, inertia)]) @ self.spread
        try:
            return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0).solve
        except RuntimeError:  # singular: sweeps go on unaided until the state has moved
            return np.zeros_like

    def _conserved(self, states: np.ndarray) -> np.ndarray:
        energy = ((states[:, 1:-1] ** 2).sum(axis=1) + self.freedom * states[:, -1]) / 2
        return states[:, :1] * np.column_stack([np.ones(len(states)), states[:, 1:-1], energy])

    def predict(
        self, swept: np.ndarray, before: np.ndarray, rate: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The present and the predicted states, from the conserved moments around a sweep."""
        problem = self.problem
        states = self._states(swept)
        units = _units(states)
        # Where molecules cross much of the domain freely, the equations fail and sweeps suffice.
        knudsen = np.sqrt(states[:, -1:]) / (np.maximum(rate, 1e-30)[:, None] * problem.extent)
        weight = 1 / (1 + (knudsen / RAREFIED) ** 2)
        drift = (weight * np.abs(states - self.linearised_at) / units).max()
        if drift > DRIFT or not self.linearised_at.any():
            self.linearised_at[:] = states
            self.solve = None
        if self.solve is None:
            self.solve = self._linearise()
        change = (states - self._states(before)) / units
        source = (rate * problem.volume)[:, None] * (swept - before)
        source += (self.lagged @ change.ravel()).reshape(source.shape)
        for cells in problem.sealed_chambers:
            source[cells, 0] -= (
                source[cells, 0].sum() * problem.volume[cells] / problem.volume[cells].sum()
            )
        step = (self.spread @ self.solve(self.spread.T @ source.ravel())).reshape(source.shape)
        step *= weight
        step *= LARGEST_STEP / max(np.abs(step).max(), LARGEST_STEP)
        return states, states + step * units
