"""Reasons not to trust a result, each with its cure."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..case import scales
from ..geometry.cutting import cut_of
from ..geometry.faces import boundary_faces
from ..geometry.profiles import initial_states
from ..geometry.surfaces import Beyond, surfaces
from ..model import AXES, Case
from ..results.accuracy import estimated_error
from ..results.result import Result
from ..results.tally import REVISION, list_indices
from ..solver.regime import Regime
from .advice import mesh_error_doubts
from .velocity_doubts import velocity_doubts

# Neighbouring cells may differ in width by this factor before second order is lost.
FASTEST_GROWTH = 1.35
# An open side matters once this share of it is subsonic and, in time, disturbed by as much.
OPEN_SHARE = 0.1
# The share of the flow's variation that round-off may hide without a word.
HIDDEN = 1e-3
ROUND_OFF = 1e-14
LEAK_SHARE = 1e-3


def doubts(result: Result, target_error: float | None = None) -> list[str]:
    found = [*velocity_doubts(result), *mesh_doubts(result.case), *_open_sides(result)]
    found += [*_round_off(result), *_earlier_release(result)]
    found += mesh_error_doubts(result, target_error)
    if target_error is not None and (error := estimated_error(result)) >= target_error:
        found.append(
            f"the estimated error is {error:.2g} at the cap of {result.realizations} realizations, "
            f"above the target of {target_error:g}: raise the cap"
        )
    if not result.converged:
        records = result.tally.records
        late = records[records["converged"] == 0]
        found.append(
            f"{late.size} of {records.size} realizations did not converge (numbers "
            f"{list_indices(late['index'].tolist())}): after {late['steps'].max()} steps the "
            f"residual is up to {late['residual'].max():.2g}, and `time.tolerance` is "
            f"{result.case.time.tolerance:g}. Raise `time.max_steps` or the tolerance"
        )
    return found


def mesh_doubts(case: Case) -> Iterator[str]:
    """What is known before the run."""
    for solid, share in zip(case.solids, cut_of(case).leaks if case.shaped else (), strict=False):
        if share > LEAK_SHARE:
            yield (
                f"gas leaks through {share:.1%} of the body {solid.name!r}, where it is thinner "
                "than a cell: refine the mesh there, or thicken the body"
            )
    for axis in range(case.mesh.dimensions):
        growth = np.exp(np.abs(np.diff(np.log(case.mesh.widths(axis)))))
        if growth.max(initial=1) > FASTEST_GROWTH:
            yield (
                f"cells grow too fast along {AXES[axis]}: by {growth.max() - 1:.0%} from one to "
                f"the next at {AXES[axis]} = {case.mesh.edges[axis][1 + growth.argmax()]:.4g}, "
                "which costs accuracy. Keep it under 20%: lower "
                "mesh.stretch, or use more cells"
            )


def _open_sides(result: Result) -> Iterator[str]:
    """Sound comes in through a subsonic side, and an open one does not say what it brings."""
    case, faces = result.case, boundary_faces(result.case)
    if not (faces.temperature > 0).any():  # a piece of an endless gas, as in a shock tube
        return

    def beside(name: str) -> np.ndarray:
        return np.ma.filled(result[name], 0).reshape(-1, math.prod(case.mesh.cells))[-1, faces.cell]

    speed = np.linalg.norm([beside(f"velocity_{a}") for a in AXES[: case.mesh.dimensions]], axis=0)
    sound = np.sqrt((case.gas.K + 5) / (case.gas.K + 3) * case.gas.R * beside("temperature"))
    subsonic = speed < sound
    if not case.time.steady:
        start = initial_states(case)[faces.cell]
        pressure = case.gas.R * (start[:, 0] * start[:, -1])
        subsonic &= (
            np.abs(beside("pressure") - pressure) > OPEN_SHARE * scales.drive(case) * pressure
        )
    sides = []
    for number, (name, _) in enumerate(surfaces(case)):
        own = (faces.surface == number) & (faces.beyond == Beyond.COPY)
        if faces.area[own & subsonic].sum() > OPEN_SHARE * faces.area[own].sum():
            sides.append(name)
    if sides:
        yield (
            f"the gas is subsonic at the open side {' and '.join(sides)}, so nothing fixes the "
            'pressure there and the flow is ill-posed: use type = "reservoir", with the pressure '
            "and temperature outside"
        )


def _round_off(result: Result) -> Iterator[str]:
    case, records = result.case, result.tally.records
    drive = scales.relevant_drive(case)
    hidden = records["residual"][records["converged"] > 0].max(initial=0)
    hidden = max(hidden if hidden > case.time.tolerance else 0, ROUND_OFF / drive if drive else 0)
    if hidden > HIDDEN:
        yield (
            f"the flow is driven by only {drive:.1g} of its thermal scale, and round-off hides "
            f"about {min(hidden, 1):.1%} of it or more: drive it harder, up to 1e-4, and scale the "
            "result back"
        )


def _earlier_release(result: Result) -> Iterator[str]:
    case, records = result.case, result.tally.records
    old, regime = records["index"][records["revision"] < REVISION], Regime.of(case)
    weak = case.time.steady and 0 < scales.relevant_drive(case) < 1e-2
    if old.size and (regime.central or weak or (result["temperature"] < 0).any()):
        yield (
            f"realizations {list_indices(old.tolist())} are from release 1.0, whose scheme is less "
            "accurate for dense, weakly driven or nearly empty flows: for today's, run again with "
            "--force and without --resume"
        )
