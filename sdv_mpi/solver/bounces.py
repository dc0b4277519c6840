"""The shortcut for molecules that bounce between two nearly specular sides.

A sweep follows one bounce, and such a molecule makes hundreds. What the rest would add is nearly
even across the gap and the same for a velocity as for its mirror image, so a balance gives it:
what the sides reflect of the sweep's change, over all the ways of losing it.
"""

from __future__ import annotations

import numpy as np

from ..geometry.surfaces import law_of
from ..kernels.layout import WIDTH
from .steppers import GeneralStepper


class Bounces:
    """Arrays are indexed [z, y, x, entry of a distribution]."""

    def __init__(self, stepper: GeneralStepper) -> None:
        self.stepper, problem, nodes = stepper, stepper.problem, stepper.nodes
        self.axes, mesh = problem.plan.regime.bouncing, problem.case.mesh
        self.box, self.owned, self.team = problem.box, problem.owned, problem.team
        self.field = np.asarray(stepper.field)[: self.owned].reshape(*problem.grid.counts[::-1], -1)
        self.across = tuple(-2 - axis for axis in self.axes)
        velocity = np.asarray(nodes.velocity).swapaxes(0, 1)[:, :, None]
        self.velocity = np.repeat(velocity, nodes.functions, axis=2).reshape(mesh.dimensions, -1)
        images = nodes.mirror.reshape(mesh.dimensions, nodes.packs, 1, WIDTH)
        self.images = (images + WIDTH * np.arange(nodes.functions)[:, None]).reshape(
            mesh.dimensions, -1
        )
        self.volume = self._on_mesh(problem.volume)
        self.areas = [self._on_mesh(problem.volume * w) for w in problem.grid.inverse_width.T]
        self.sides = [
            (axis, end)
            for axis in self.axes
            for end in (0, 1)
            if (self.box[-1 - axis].start, self.box[-1 - axis].stop)[end] == end * mesh.cells[axis]
        ]

    def _on_mesh(self, values: np.ndarray) -> np.ndarray:
        return values[: self.owned].reshape(*self.field.shape[:-1], 1)

    def _beside(self, values: np.ndarray, axis: int, end: int) -> np.ndarray:
        return values.take([-end], axis=-2 - axis)

    def _summed(self, values: np.ndarray) -> np.ndarray:
        return values.sum(axis=self.across, keepdims=True)

    def _over_team(self, values: np.ndarray) -> np.ndarray:
        """Complete sums across the gaps, of which other members hold the rest."""
        spans = zip(self.box, self.stepper.problem.case.mesh.shape, strict=True)
        kept = [
            (slice(1), 1) if len(self.box) - 1 - place in self.axes else span
            for place, span in enumerate(spans)
        ]
        own, whole = (
            tuple(s for s, _ in kept),
            np.zeros((*(n for _, n in kept), self.field.shape[-1])),
        )
        whole[own] = values
        return self.team.sum(whole)[own]

    def remember(self) -> None:
        self.before = [self._beside(self.field, *side) for side in self.sides]

    def complete(self) -> None:
        """Add the later bounces of the change since `remember`."""
        operator, case = self.stepper.correction, self.stepper.problem.case
        carried, speed = self._on_mesh(operator.carried), np.abs(self.velocity)
        gain, loss = np.zeros(1), self._summed(self.volume * self._on_mesh(operator.diagonal))
        for axis in set(range(len(speed))) - set(self.axes):
            loss = loss + self._summed(self.areas[axis] * carried) * speed[axis]
        for (axis, end), before in zip(self.sides, self.before, strict=True):
            specular = law_of(case.boundaries[2 * axis + end]).specular
            area = self._beside(self.areas[axis] * carried, axis, end)
            arriving = np.maximum((2 * end - 1) * self.velocity[axis], 0)
            change = self._beside(self.field, axis, end) - before
            gain = gain + self._summed(area * change) * (specular * arriving)
            loss = loss + self._summed(area) * ((1 - specular) / 2 * speed[axis])
        gain, loss = self._over_team(gain), self._over_team(loss)
        for axis in self.axes:
            gain = (gain + gain[..., self.images[axis]]) / 2
        self.field += gain / loss
