"""The macroscopic predictor that keeps steady sweeps fast where news travels by diffusion.

A sweep moves news one flight, because it holds fixed the equilibrium and what walls send back.
What it misses obeys, roughly, the linearised moment equations, with the sweep's change in those
two as their source. The prediction vanishes with the change, so it alters the path to the steady
state, not the state.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .convergence import Convergence
from .kinetic_flux import units_of
from .linear import LinearSolver
from .moment_equations import MomentEquations
from .problem import Problem

# The relative drift after which the equations are linearised anew, and the largest step.
DRIFT, LARGEST_STEP = 0.2, 0.3
LOOSE_DRIFT = 0.45  # in a mild flow, until the iteration falters
MOST_KEPT = 10_000  # cells, up to which a stiff case's first factors are kept too
THINNEST = 1e-9
# Iterations for which a slow flow keeps its equations, so that mixing has something to go on.
YOUNG = 4
# The flight over the domain's size, and over a cell's width, at which these start to fail:
RAREFIED = 0.3  # the equations
RESOLVED = 0.5  # the need for second order
# Once a slow flow changes by less than the first, its time step grows by the second.
SETTLED, SETTLED_STEP = 0.02, 30.0


class Predictor:
    """States are rows of rho, u, RT. `arrays` holds all that the factorisation is made from."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        case, cells = problem.case, problem.grid.cells
        self.freedom = 3.0 + case.gas.K
        size = case.mesh.dimensions + 2
        self.linearised_at = np.zeros((cells, size))
        self.blends = np.zeros((3, cells, size - 2))
        self.settled = np.zeros(1)
        self.age = np.zeros(1, dtype=np.int64)
        self.arrays = {
            "linearisation_age": self.age,
            "linearised_at": self.linearised_at,
            "linearised_blends": self.blends,
            "settled": self.settled,
        }
        self.solve: Callable[[np.ndarray], np.ndarray] | None = None
        self.wall_rate = problem.wall_rate
        self.linear = LinearSolver(problem)
        self.mild = not (problem.plan.regime.stiff or problem.plan.piloted)
        self.is_first = True  # whether all realizations have this linearisation
        if self.mild:
            self.linearised_at[:] = problem.states[problem.initial]
            self.linearised_at[:, 0] = self.linearised_at[:, 0].clip(THINNEST)

    def states(self, conserved: np.ndarray) -> np.ndarray:
        density = np.maximum(conserved[:, 0], THINNEST)
        velocity = conserved[:, 1:-1] / density[:, None]
        theta = (2 * conserved[:, -1] / density - (velocity**2).sum(axis=1)) / self.freedom
        return np.column_stack([density, velocity, np.maximum(theta, 1e-3)])

    def _flight(self, states: np.ndarray) -> np.ndarray:
        """How far a molecule goes before another or a wall scatters it, up to many domains."""
        problem = self.problem
        viscosity = problem.units.viscosity(problem.case) * states[:, -1] ** problem.case.gas.omega
        rate = states[:, 0] * np.sqrt(states[:, -1]) / viscosity + self.wall_rate
        return 1 / np.maximum(rate, 1e-3 / problem.extent)

    def _linearise(self) -> Callable[[np.ndarray], np.ndarray]:
        problem, states = self.problem, self.linearised_at
        flight, plan = np.minimum(self._flight(states), problem.extent), problem.plan
        speed = np.linalg.norm(states[:, 1:-1], axis=1)
        # Second order is the bolder guess, so it needs the mixing to catch its overshoots.
        usable = ((self.linear.merged == 1) | self.linear.iterates) * (
            not plan.regime.shocks and plan.mixed > 0
        )
        central = self.blends[0] * usable
        unresolved = np.clip(2 - flight[:, None] * problem.grid.inverse_width / RESOLVED, 0, 1)
        slow = np.clip(2 - 2 * np.abs(states[:, 1:-1]) / np.sqrt(states[:, -1:]), 0, 1)
        sloped = np.maximum(central, usable * unresolved * slow)
        equations = MomentEquations(problem, states, flight, sloped, central, *self.blends[1:])
        # A time step of two passages of the fastest gas, or a very long one if all is at rest:
        # the steady equations alone fix neither a sealed gas's mass nor a shock's place.
        pace = (
            problem.team.max(speed.max())
            / (2 * problem.extent)
            / (SETTLED_STEP if self.settled[0] else 1)
        )
        matrix = equations.matrix() + (1e-5 + pace) * equations.inertia()
        rows = matrix.tocsr()
        rows.eliminate_zeros()
        return self.linear.prepare(rows)

    def _solver(self) -> Callable[[np.ndarray], np.ndarray]:
        """Realizations share their first factorisation."""
        problem, key = self.problem, [self.linearised_at, self.blends, self.settled]
        known = problem.first_solve
        if not problem.team.any(not (known and all(map(np.array_equal, known[0], key)))):
            assert known
            return known[1]
        solve, small = self._linearise(), math.prod(problem.case.mesh.cells) <= MOST_KEPT
        if self.is_first and (small or not problem.plan.regime.stiff):
            problem.first_solve = [array.copy() for array in key], solve
        return solve

    def follow(self, conserved: np.ndarray, blends: np.ndarray, judge: Convergence) -> bool:
        """Linearise anew if the flow has moved on, and say so."""
        states, extent = self.states(conserved), self.problem.extent
        flight, units = self._flight(states), units_of(states)
        # Convection matters at speeds above the viscous one, however far below the thermal one.
        team = self.problem.team
        speed = team.max(np.abs(states[:, 1:-1]).max())
        gap = 1 / np.maximum(self.wall_rate, 1 / extent)
        viscous = -20 * team.max(-(flight * extent / gap**2)[~self.problem.solid].min())
        self.age += 1
        if self.age[0] > YOUNG:
            units[:, 1:-1] = np.minimum(units[:, 1:-1], max(speed, viscous))
        drift = team.max((self._weight(flight) * np.abs(states - self.linearised_at) / units).max())
        settles = (
            judge.change < SETTLED and speed > viscous / 4 and self.problem.plan.regime.central
        )
        most = LOOSE_DRIFT if self.mild and not judge.has_faltered else DRIFT
        moved = drift > most or not self.linearised_at.any()
        if moved or (settles and not self.settled[0]):
            self.linearised_at[:], self.settled[0] = states, settles
            self.blends[:] = blends["share"], blends["kappa"], blends["damping"]
            self.solve, self.age[0], self.is_first = None, 0, False
            return True
        return False

    def _weight(self, flight: np.ndarray) -> np.ndarray:
        """Where molecules fly across much of the domain, the equations fail and sweeps suffice."""
        return 1 / (1 + (flight[:, None] / (RAREFIED * self.problem.extent)) ** 2)

    def predict(self, conserved: np.ndarray, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The present and the predicted states. `source` is what each cell still gains a time."""
        problem, states = self.problem, self.states(conserved)
        if self.solve is None:
            self.solve = self._solver()
        for cells in problem.sealed_chambers:
            mass = problem.volume[cells] * states[cells, 0]
            gained, held = problem.team.sum(np.array([source[cells, 0].sum(), mass.sum()]))
            source[cells, 0] -= gained * mass / held
        step = self.solve(source.ravel()).reshape(source.shape)
        step = np.nan_to_num(step) * self._weight(self._flight(states))
        step[:, 0] *= self.linearised_at[:, 0] / np.maximum(states[:, 0], self.linearised_at[:, 0])
        step *= LARGEST_STEP / max(problem.team.max(np.abs(step).max()), LARGEST_STEP)
        return states, states + step * units_of(states)
