"""What a run will do and need, worked out without computing or allocating anything large."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..case.gas import knudsen
from ..case.scales import shortest_free_path
from ..errors import InputError
from ..geometry.cells import transport_axes
from ..geometry.surfaces import Beyond, acting_surfaces, law_of
from ..geometry.volumes import inverse_radii, inverse_widths
from ..kernels.layout import WIDTH
from ..model import AXES, Case
from .outcome import moment_names
from .packing import function_count, padded_count
from .partition import typical_box
from .regime import Regime
from .rings import directions, edge_rates
from .sampling import Sampler
from .schedule import STRIP, is_stretched

MOST_DRAWN = 10**5
# Beside an axis turning limits the step: the fastest node's Courant number over `cfl`.
TURNING_COURANT = 1.6
TYPICAL_SWEEPS = 50
FACE_STEP = 6.0  # in collision times
# The iterates that mixing remembers: the fewest if they fit, and for a stiff case as many as do.
MOST_MIXED, FEWEST_MIXED = 30, 5
# The predictor's peak, measured: for each entry of a block and axis, and for its factors.
MATRIX_BYTES, FACTOR_BYTES, MOST_FACTOR_BYTES = 150, 12e3, 200e6


@dataclass(frozen=True)
class Plan:
    """`intervals` holds the step count and step size up to each output time.

    `streams`: the collisionless fast path serves the case. `independent`: no wall, formula or
    collision couples velocities, so they run a pack at a time. `sweeps`: the fast steady solver is
    used, and `mixed` is how many iterates it mixes.
    """

    case: Case
    dt: float
    intervals: tuple[tuple[int, float], ...]
    velocities: int
    streams: bool
    independent: bool
    sweeps: bool
    mixed: int
    regime: Regime

    @classmethod
    def of(cls, case: Case) -> Plan:
        sampler = Sampler(case)
        dt = _time_step(case, sampler)
        intervals = []
        for span in np.diff((0.0, *case.time.outputs)).tolist():
            count = max(1, math.ceil(span / dt * (1 - 1e-9)))
            intervals.append((count, span / count))
        acting = acting_surfaces(case)
        laws = [law_of(boundary) for boundary in acting]
        beyond = {law.beyond for law in laws}
        periodic = any(boundary.type == "periodic" for boundary in acting)
        # Sweeps keep no memory of the start, so the boundaries must decide the steady state.
        determined = any(law.source or (law.diffuse and Beyond.COPY not in beyond) for law in laws)
        determined |= any(b.inflow for b in acting) and Beyond.COPY not in beyond
        coupled = any(law.diffuse or law.specular for law in laws)
        coupled |= any(b.inflow or "t" in b.variables for b in acting)
        coupled |= bool(case.patches) or any(region.profile for region in case.initial)
        sweeps = case.time.steady and case.time.method == "sweep" and determined
        regime, velocities = Regime.of(case), _count_velocities(sampler)
        plain = not (case.solids or is_stretched(case) or periodic or Beyond.IMAGE in beyond)
        plain &= not case.mesh.axisymmetric
        streams = plain and not case.gas.collides and not (sweeps and regime.trapped)
        return cls(
            case=case,
            dt=dt,
            intervals=tuple(intervals),
            velocities=velocities,
            streams=streams,
            independent=streams and not case.time.steady and not coupled,
            sweeps=sweeps,
            mixed=_mixed(case, regime, velocities) if sweeps and not streams else 0,
            regime=regime,
        )

    def for_team(self) -> Plan:
        """The fast path needs the whole mesh, so teams take the general one."""
        if not self.streams:
            return self
        mixed = _mixed(self.case, self.regime, self.velocities) if self.sweeps else 0
        return replace(self, streams=False, mixed=mixed)

    @property
    def face_dt(self) -> float:
        """The step that sweeps trace faces back by.

        Its error acts as a viscosity of p dt, so a dense, slow flow needs it near tau. That would
        make marching crawl, but costs sweeps nothing.
        """
        if not self.regime.central or self.regime.positive or self.case.time.dt:
            return self.dt
        thermal_speed = math.sqrt(self.case.gas.R * self.case.initial[0].state.T)
        return min(self.dt, FACE_STEP * shortest_free_path(self.case) / thermal_speed)

    @property
    def predicts(self) -> bool:
        return self.sweeps and self.regime.diffusive

    @property
    def piloted(self) -> bool:
        """Whether realizations start where the first one has got to when its flow has formed."""
        return self.predicts and (self.regime.shocks or self.regime.positive)

    @property
    def steps(self) -> int | None:
        """The time steps of a realization; None for a steady case."""
        return None if self.case.time.steady else sum(count for count, _ in self.intervals)

    @property
    def expected_steps(self) -> int:
        """Exact for a transient case; for a steady one, what is typical."""
        if self.steps is not None:
            return self.steps
        case = self.case
        extent = max(edges[-1] - edges[0] for edges in case.mesh.edges)
        crossing = extent / math.sqrt(2 * case.gas.R * case.initial[0].state.T)
        # Marching must outlast both the slow molecules and, in a dense gas, diffusion.
        marching = math.ceil(max(10, 0.4 / knudsen(case)) * crossing / self.dt)
        return min(TYPICAL_SWEEPS if self.sweeps else marching, case.time.max_steps or sys.maxsize)

    @property
    def memory_bytes(self) -> int:
        """About what the solver's arrays take on one rank."""
        return self._bytes([float(count) for count in self.case.mesh.cells], 0)

    def member_bytes(self, members: int) -> int:
        """And on each member of a team."""
        if members == 1:
            return self.memory_bytes
        return self.for_team()._bytes(*typical_box(self.case.mesh.cells, members))

    def _bytes(self, sides: list[float], halo: float) -> int:
        case = self.case
        dimensions, counts = case.mesh.dimensions, sorted(sides)
        owned = math.prod(counts)
        cells = owned + halo
        held = WIDTH if self.independent else self._stored_velocities
        section = owned / counts[-1]
        if self.streams:
            buffers = 2 * sum(cells / count for count in counts)
        else:
            buffers = (5 if self.sweeps else 3) * (section + STRIP * section / counts[-2:][0])
        mixing = 1 + self.mixed / 2 if self.mixed else 0
        distributions = 8 * function_count(case) * held * (cells + buffers + owned * mixing)
        per_cell = (
            8
            * len(moment_names(dimensions))
            * (2 + max(1, len(case.time.outputs)) + 2 * self.mixed)
        )
        per_cell += 200 * dimensions
        if case.gas.collides:
            remembered = 2 + (2 * dimensions + 2) * (case.velocity.sampling == "stratified")
            per_cell += 8 * WIDTH * remembered * (1 + dimensions)
        if self.predicts:
            per_cell += (
                MATRIX_BYTES * (dimensions + 2) ** 2 * dimensions * (1 + 2 * self.regime.stiff)
            )
            distributions += min(FACTOR_BYTES * cells, MOST_FACTOR_BYTES) * (
                1 + 2 * self.regime.stiff
            )
        return int(distributions + cells * per_cell + 200 * self.velocities)

    @cached_property
    def _stored_velocities(self) -> int:
        """The most nodes that a realization holds, with padding."""
        sampler = Sampler(self.case)
        if math.prod(self.case.velocity.points) > MOST_DRAWN:
            return self.velocities
        most = max(padded_count(sampler.draw(index)) for index in range(8))
        return most * self.case.velocity.angles


def _mixed(case: Case, regime: Regime, velocities: int) -> int:
    field = 8 * function_count(case) * velocities * math.prod(case.mesh.cells)
    fitting = min(MOST_MIXED, int(2 * (regime.mixing_bytes / field - 1)))
    if regime.stiff:
        return max(fitting, FEWEST_MIXED)
    return FEWEST_MIXED if fitting >= FEWEST_MIXED else 0


def _time_step(case: Case, sampler: Sampler) -> float:
    """The given step, or the paper's cfl dx / |xi|max; either must be stable."""
    axes = transport_axes(case) or [0]
    rates = np.zeros(case.mesh.dimensions)
    rates[axes] = [1 / case.mesh.widths(axis).min() for axis in axes]
    if case.shaped:
        rates = np.maximum(rates, inverse_widths(case).max(axis=1))
    top_speed = np.linalg.norm(np.maximum(-sampler.low, sampler.high)[axes])
    time = case.time
    key, given = ("time.dt", time.dt) if time.dt else ("time.cfl", time.cfl or 0.0)
    dt = given if time.dt else float(given / (rates.max() * top_speed))
    if case.mesh.axisymmetric:
        rates[1] = _radial_rate(case)
        dt = dt if time.dt else min(dt, TURNING_COURANT * given / sampler.fastest(rates))
    courant = dt * sampler.fastest(rates)
    if courant > 1 + 1e-12:
        raise InputError(
            f"{key} = {given:g} is unstable: the fastest velocity kept would cross {courant:.3g} "
            f"cells a step (summed over {', '.join(AXES[a] for a in axes)}), and the limit is 1; "
            f"use {key} = {0.95 * given / courant:.2g} or less"
        )
    return dt


def _radial_rate(case: Case) -> float:
    """The fastest that a node leaves a cell along the radius or by turning, over its speed."""
    angles, widths, radii = case.velocity.angles, inverse_widths(case)[1], inverse_radii(case)
    return max(
        float((abs(radial) * widths + (radial / 2 + leaving) * radii).max())
        for radial, leaving in zip(directions(angles)[0], edge_rates(angles)[1:], strict=True)
    )


def _count_velocities(sampler: Sampler) -> int:
    """The nodes that the first realization keeps; estimated if the set is too large to draw."""
    space = sampler.case.velocity
    drawn = math.prod(space.points)
    if drawn <= MOST_DRAWN:
        return math.prod(points.weight.size for points in sampler.draw(0)) * space.angles
    probes = np.random.default_rng(0).uniform(
        sampler.low, sampler.high, (10**4, sampler.dimensions)
    )
    kept = math.prod(sampler.within_reach(probes[:, axes], axes).mean() for axes in sampler.factors)
    doubled = len(sampler.doubled) - len(sampler.folded) if space.sampling == "lattice" else 0
    return int(drawn * kept * 2**doubled * (space.angles / 2 if sampler.rings else 1))
