"""When a steady run is done: its changes and its balances, judged against the flow itself."""

from __future__ import annotations

import math

import numpy as np

from ..case import scales
from ..geometry.imbalance import imbalance_of, surface_flows
from ..geometry.surfaces import surfaces
from .problem import Problem

# The checks over which the rate of convergence is measured, and the slowest rate believed.
RATE_CHECKS, SLOWEST_RATE = 8, 0.99
# A quantity that hardly varies is judged against this share of the one that varies most.
FAINT = 0.01
# Gas thinner than this share of the thinnest that the case states counts in proportion.
THIN = 1e-3
# Loads answer to the cells beside them, so their changes say less about the distance to go.
LOAD_SLACK = 30.0
# The share of a whole value that is round-off for certain, and that is if progress has stopped.
ROUND_OFF, MAYBE_ROUND_OFF, PATIENCE = 2e-15, (1e-11, 1e-9), 20
# The limiter's kinks can keep a few values in a cycle. That is so once the change has not halved
# in this many checks, and they have got no further than CYCLE_REACH changes would.
CYCLE_CHECKS, CYCLE_REACH = 24, 4.0
# A cycle that stays is as far as a run can get, if it is under this share of the flow.
HARMLESS_CYCLE = 1e-5
# So is any change that has not halved in this many checks, if even its drift would be under that.
WANDERING_CHECKS = 200
# An iteration falters if its change does not halve in so many checks: once small, and before that.
FALTERING, SMALL = (5, 15), 0.03
# About the most cells that the flow's median is taken over, and what spreads them evenly.
MOST_SAMPLED, GOLDEN = 5000, (math.sqrt(5) - 1) / 2


class Convergence:
    """The residual estimates the distance to the steady state, relative to the flow's variation.

    It is the largest of the last change over 1 - rate, the last change of the loads, and the
    imbalances of mass and energy.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, case = problem, problem.case
        self.tolerance = case.time.tolerance
        self.gas, self.team = problem.counted, problem.team
        self.gas_cells = self.team.sum(float(self.gas.sum()))
        numbers = problem.cell_numbers[self.gas]
        self.sampled = numbers * GOLDEN % 1 < MOST_SAMPLED / self.gas_cells
        self.thin = THIN * scales.density_range(case)[0] / problem.units.density
        self.driven = scales.drive(case, initial=False) > 0
        self.drive = scales.relevant_drive(case)
        self.diffusion_time = problem.extent**2 / problem.units.viscosity(case)
        self.changes = np.full(RATE_CHECKS + 1, np.nan)
        self.last_loads = np.zeros((len(problem.faces), case.mesh.dimensions + 2))
        names = ("residual", "absolute", "best", "stalled", "noisy", "cycles", "floor", "faltered")
        self.status = {name: np.array([float(name in ("residual", "absolute"))]) for name in names}
        self.status["best"][0] = math.inf
        self.anchor = np.zeros((problem.grid.cells, case.mesh.dimensions + 2))
        self.arrays = {
            "anchor": self.anchor,
            "recent_changes": self.changes,
            "last_loads": self.last_loads,
        } | self.status

    @property
    def change(self) -> float:
        """The last change, relative to the flow."""
        return 1.0 if np.isnan(self.changes[-1]) else float(self.changes[-1])

    @property
    def absolute(self) -> float:
        """The last change, relative to the gas's whole density and thermal speed."""
        return float(self.status["absolute"][0])

    @property
    def best(self) -> float:
        """The change when it last halved."""
        return float(self.status["best"][0])

    @property
    def stalled(self) -> int:
        """The checks since the change last halved."""
        return int(self.status["stalled"][0])

    @property
    def residual(self) -> float:
        """Above the tolerance in a converged run only where round-off or a cycle hides the rest."""
        noise = max(self.absolute, ROUND_OFF / 10) / self.drive if self.drive else 0.0
        residual = self.status["floor"][0] or self.status["residual"][0]
        return max(float(residual), min(noise, 1.0))

    @property
    def cycles(self) -> int:
        """How often the iteration was found to be in a cycle."""
        return int(self.status["cycles"][0])

    @property
    def has_faltered(self) -> bool:
        return bool(self.status["faltered"][0])

    @property
    def converged(self) -> bool:
        return bool(self.status["residual"][0] < self.tolerance or self.status["floor"][0])

    def units(self, moments: np.ndarray) -> np.ndarray:
        """Each cell's own scale for each of its moments."""
        dimensions = self.problem.case.mesh.dimensions
        density = np.abs(moments[:, 0]) + self.thin
        speed = np.sqrt((np.abs(moments[:, dimensions + 1]) + self.thin) / density)
        powers = self.problem.units.powers(dimensions)[: moments.shape[1]]
        return density[:, None] * speed[:, None] ** powers

    def check(
        self, conserved: np.ndarray, change: np.ndarray, loads: np.ndarray, rate: np.ndarray | float
    ) -> None:
        """`change` is in the conserved moments; `rate` is each cell's collision rate."""
        units = self.units(conserved)
        gas, scale = conserved[self.gas], units[self.gas]
        moved = self._mean(np.abs(change[self.gas]) / scale)
        # The change steers the iteration, so it must not depend on how a team divides the cells.
        median = np.median(np.vstack(self.team.gather(gas[self.sampled])), axis=0)
        varying = self._mean(np.minimum(np.abs(gas - median) / scale, 1.0))
        varying[1:-1] = varying[1:-1].max()
        varying = np.maximum(varying, FAINT * max(varying.max(), self.drive / 10))
        relative = (moved / varying).max() if self.drive else moved.max()
        self.changes[:] = (*self.changes[1:], relative)
        beyond_round_off = max(0.0, 1 - ROUND_OFF / max(moved.max(), 1e-300))
        residual = relative * beyond_round_off / (1 - self._rate())
        of_loads = self._of_loads(loads, units, rate)
        residual = max(residual, of_loads)
        self.last_loads[:] = loads
        status = self.status
        status["residual"][0], status["absolute"][0] = residual, moved.max()
        status["stalled"] += 1
        # Collisions leave round-off at their own rate, and diffusion is all that removes it.
        amplified = (
            ROUND_OFF
            * self._mean(np.broadcast_to(rate, self.gas.shape)[self.gas])
            * self.diffusion_time
        )
        is_noise = moved.max() < np.clip(amplified, *MAYBE_ROUND_OFF)
        status["noisy"][0] = (status["noisy"][0] + 1) * is_noise
        if relative < status["best"][0] / 2:
            status["best"][0], status["stalled"][0] = relative, 0
        if self.stalled >= FALTERING[int(self.best > SMALL)]:
            status["faltered"][0] = 1
        if min(self.stalled, status["noisy"][0]) >= PATIENCE:
            status["floor"][0] = np.nanmedian(self.changes)
        if self.stalled % CYCLE_CHECKS == 0:
            net = self._mean(np.abs(gas - self.anchor[self.gas]) / scale) / (varying + 1e-300)
            self.anchor[:] = conserved
            reach = CYCLE_REACH * np.nanmedian(self.changes) if self.stalled else 0.0
            if net.max() < reach < FAINT:
                status["cycles"] += 1
                if self.cycles > 1 and max(reach, of_loads) < HARMLESS_CYCLE:
                    status["floor"][0] = max(reach, of_loads)
            wandering = max(np.nanmax(self.changes) / (1 - SLOWEST_RATE), of_loads)
            if self.stalled > WANDERING_CHECKS and wandering < HARMLESS_CYCLE:
                status["floor"][0] = wandering

    def _mean(self, values: np.ndarray) -> np.ndarray:
        return self.team.sum(values.sum(axis=0)) / self.gas_cells

    def _typical(self, values: np.ndarray) -> np.ndarray:
        """The median or, in a team, that of the members' medians."""
        medians = self.team.gather(np.median(values, axis=0) if len(values) else None)
        return np.median([median for median in medians if median is not None], axis=0)

    def _rate(self) -> float:
        changes = self.changes[~np.isnan(self.changes)]
        if changes.size > 2 and changes[0] > 0:
            return min((changes[-1] / changes[0]) ** (1 / (changes.size - 1)), SLOWEST_RATE)
        return SLOWEST_RATE

    def _of_loads(self, loads: np.ndarray, units: np.ndarray, rate: np.ndarray | float) -> float:
        problem, team, own = self.problem, self.team, self.problem.counted_faces
        if not len(problem.outer) or not self.drive:
            return 0.0
        faces, last, loads = problem.faces[own], self.last_loads[own], loads[own]
        area, normal = faces["area"], problem.normals[own]
        # The mean pressure pushes on everything, and tells nothing of the flow.
        carried = loads.copy()
        carried[:, 1:-1] -= self._typical((loads[:, 1:-1] * normal).sum(axis=1)) * normal
        # What one wall both releases and traps is no net flow, but flows all the same.
        released = np.zeros(loads.shape[1])
        released[[0, -1]] = area * faces["inflow"] @ np.vander(faces["theta"], 2, True)
        beside = units[faces["cell"]]
        sums = [
            area @ (beside * (beside[:, 1:2] / beside[:, :1])),
            (problem.volume * rate * self.gas) @ units,
            released,
            area @ np.abs(carried),
            area @ np.abs(loads - last),
        ]
        thermal, colliding, released, size, moved = team.sum(np.array(sums))
        floor = ROUND_OFF / 10 * (thermal + colliding) / self.tolerance + released
        floor += 0 if self.driven else FAINT * self.drive * thermal
        flows = surface_flows(faces["surface"], area, loads, len(surfaces(problem.case)))
        worst = imbalance_of(team.sum(flows), floor).max()
        size += floor
        size[1:-1] = size[1:-1].max()
        return float(max(worst, (moved / size).max() / LOAD_SLACK))
