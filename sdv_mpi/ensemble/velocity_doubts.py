"""What a finished run shows to be wrong with its velocity sets, and what to change."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..case import scales
from ..case.envelope import stated_states
from ..case.offsets import lattice_offset
from ..geometry.cells import transport_axes
from ..geometry.faces import boundary_faces
from ..model import AXES, Case
from ..results.accuracy import estimated_error
from ..results.result import Result
from ..solver.sampling import Sampler

EDGE_LIMIT = 2e-3
# The widest spacing of nodes, in sqrt(RT), at which a Maxwellian's moments stay accurate.
COARSEST, ADVISED = 1.3, 0.8
# Gas matters above this share of the densest, and where it collides, of the thinnest stated.
DENSE_SHARE, THIN_SHARE = 1e-2, 1e-3
# A stratified realization's bias over its standard deviation is up to these multiples of its
# quadrature's error, in a rarefied and in a dense gas. docs/error-bars.md has the measurements.
RAREFIED_BIAS, DENSE_BIAS = 1.5, 7.0
# A wall scales what it emits by a half-range sum, whose relative variance on a lattice is
# (spacing^2 / RT)^2 / 720. In a rarefied gas up to this multiple of that is left as a bias.
LATTICE_BIAS = 2.0
UNDERSTATED = 3.0
# The relative bias of flow rates and loads about an axis, at 16 angles: see docs/validation.md.
ANGLE_BIAS = 1e-3


def velocity_doubts(result: Result) -> Iterator[str]:
    edge_fraction = result.tally.records["edge_fraction"].max()
    if edge_fraction > EDGE_LIMIT:
        yield (
            f"up to {edge_fraction:.1%} of a cell's mass is on the outermost velocities, so "
            "the set cuts off the gas: widen velocity.range, and raise velocity.points with it"
        )
    sampler = Sampler(result.case)
    yield from _too_coarse(result, sampler)
    yield from _biased(result, sampler)
    yield from _close_shifts(result)


def _too_coarse(result: Result, sampler: Sampler) -> Iterator[str]:
    case = result.case
    density, temperature = (np.ma.filled(result[name], 0.0) for name in ("density", "temperature"))
    collides = np.zeros(density.shape, dtype=bool)
    thin = (density > THIN_SHARE * scales.density_range(case)[0]) & (temperature > 0)
    collides[thin] = (
        scales.free_path(case, density[thin], temperature[thin]) < scales.extent(case) / 10
    )
    matters = collides | ((density > DENSE_SHARE * density.max()) & (temperature > 0))
    if not matters.any():
        return
    ratios, thermal = [], np.sqrt(case.gas.R * temperature[matters])
    for axis in range(case.mesh.dimensions):
        # Only collisions ask for a Maxwellian at the gas's own velocity.
        speeds, means = np.ma.filled(result[f"velocity_{AXES[axis]}"], 0.0), sampler.means[:, axis]
        speeds = np.where(collides, speeds, speeds.clip(means.min(), means.max()))[matters]
        ratios.append(sampler.spacing_at(axis, speeds) / thermal)
        if sampler.rings and axis == 1:
            yield from _too_few_angles(case, float((np.abs(speeds) / thermal).max()))
    ratio, worst = np.max(ratios, axis=1), np.max(ratios, axis=0).argmax()
    if ratio.max() > COARSEST:
        enough = np.ceil(np.array(case.velocity.points) * np.maximum(ratio / ADVISED, 1))
        yield (
            f"the velocity set is too coarse for the coldest gas (T = "
            f"{temperature[matters][worst]:.4g} at density {density[matters][worst]:.2g}): its "
            f"spacing is {ratio.max():.2f} sqrt(RT); raise velocity.points to "
            f"{enough.astype(int).tolist()}"
        )


def _too_few_angles(case: Case, drift: float) -> Iterator[str]:
    """`drift` is the fastest radial velocity, in its own gas's sqrt(RT)."""
    spacing = math.pi * drift / case.velocity.angles
    if spacing > COARSEST:
        yield (
            f"the gas drifts radially at up to {drift:.1f} sqrt(RT), where the angles about the "
            f"axis are {spacing:.2f} sqrt(RT) apart: raise velocity.angles to "
            f"{2 * math.ceil(math.pi * drift / ADVISED / 2)}"
        )


def angle_bias(case: Case) -> float:
    return ANGLE_BIAS * (16 / case.velocity.angles) ** 2


def quadrature_error(sampler: Sampler) -> float:
    """The standard deviation of a stratified set's sum over the coldest stated Maxwellian.

    Its square is (volume of a stratum) sum (spacing_a^2 / 12) integral (dM / dxi_a)^2. Rings
    are even in s, the root of their speed, along which the summand is 2 s^3 exp(-s^4 / 2).
    """
    case = sampler.case
    coldest = min(state.T for state in stated_states(case).values())
    spacing = sampler.spacing / math.sqrt(case.gas.R * coldest)
    # Along each axis, the integrals of the summand's square and of its slope's square.
    squares = np.full(spacing.size, 1 / (2 * math.sqrt(math.pi)))
    slopes = squares / 2
    if sampler.rings:
        spacing[1] = math.sqrt(sampler.high[1] / math.sqrt(case.gas.R * coldest)) / sampler.rings
        squares[1], slopes[1] = math.gamma(7 / 4), 21 / 4 * math.gamma(5 / 4)
    variance = (spacing * squares).prod() * (spacing**2 * slopes / squares).sum() / 12
    return math.sqrt(variance * 2 ** len(sampler.doubled))


def _biased(result: Result, sampler: Sampler) -> Iterator[str]:
    """A realization is not linear in its nodes, so a bias stays as the standard error falls."""
    case = result.case
    if case.velocity.sampling == "stratified" and result.realizations > 1:
        dense = 1 / (1 + 30 * _knudsen(case))
        share = quadrature_error(sampler) * (RAREFIED_BIAS + dense * (DENSE_BIAS - RAREFIED_BIAS))
        if (ratio := share * math.sqrt(result.realizations)) > 1:
            finer = (2 * ratio) ** (2 / (case.mesh.dimensions + 2))
            enough = [math.ceil(count * finer) for count in case.velocity.points]
            yield (
                f"the stratified sampler's bias can be {ratio:.1f} times the standard error here, "
                f"and no M removes it: use --sampling lattice, or raise velocity.points to {enough}"
            )
    elif 1e-9 < estimated_error(result) < (bias := _lattice_bias(sampler)):
        yield (
            f"the standard error is under {bias:.1g} of the flow's variation, where the "
            "lattice's own bias can exceed it: to check, raise velocity.points and compare"
        )


def _close_shifts(result: Result) -> Iterator[str]:
    """Groups whose independent shifts agree also agree in their error, and so do not show it."""
    case, counts = result.case, result.tally.counts
    space, members = case.velocity, int(counts[0])
    if (space.sampling, space.shifts) != ("lattice", "independent") or (counts != members).any():
        return
    axes, harmonic = (
        transport_axes(case) or [0],
        members & -members,
    )  # the first that a group leaves
    shifts = [lattice_offset(case.seed, g, 3, space.shifts)[axes] for g in range(counts.size)]
    shared = np.mean(np.abs(np.exp(2j * np.pi * harmonic * np.array(shifts)).mean(axis=0)) ** 2)
    if (ratio := math.sqrt(shared * (counts.size - 1) / max(1 - shared, 1e-12))) > UNDERSTATED:
        yield (
            f"the lattices' independent shifts lie close together, so the standard errors may be "
            f'{ratio:.0f} times too small: run afresh, with velocity.shifts = "spread", the default'
        )


def _lattice_bias(sampler: Sampler) -> float:
    case, faces = sampler.case, boundary_faces(sampler.case)
    walls = faces.diffuse > 0
    if sampler.rings:  # a ring is half inward whatever its speed
        walls &= faces.axis == 0
    if not walls.any():
        return 0.0
    spacing = max(sampler.spacing_at(a, np.zeros(1))[0] for a in set(faces.axis[walls].tolist()))
    variance = (spacing**2 / (case.gas.R * faces.temperature[walls].min())) ** 2 / 720
    return float(LATTICE_BIAS * variance * min(1.0, _knudsen(case)))


def _knudsen(case: Case) -> float:
    return scales.shortest_free_path(case) / scales.extent(case)
