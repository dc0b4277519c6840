"""The balances of a fed, pumped or insulated gas: whether they can hold, and at what density."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..geometry.faces import BoundaryFaces
from ..geometry.passages import chambers
from ..geometry.surfaces import Beyond, surface_key, surfaces
from ..geometry.volumes import gas_volumes
from ..model import Case, Profile, Region, State
from . import scales

# Gas that is pumped down to this share of what there was counts as a vacuum.
EMPTY = 1e-6
# A first guess at a steady density is replaced if it is off by more than this factor.
FAR_OFF = 10.0


def check_steady_state(case: Case, faces: BoundaryFaces) -> None:
    """Each separate body of gas must have one steady state."""
    sticking = np.array([boundary.sticking for _, boundary in surfaces(case)])[faces.surface]
    if not (sticking.any() or faces.inflow.any() or faces.adiabatic.any()):
        return
    chamber = chambers(case)[faces.cell]
    is_open, fed = faces.beyond == Beyond.COPY, faces.inflow > 0
    supplies = (faces.source > 0) & (faces.density > 0) | is_open | fed
    drains = (faces.source > 0) | is_open | (sticking > 0)
    warms = supplies | (faces.diffuse > 0) & ~faces.adiabatic
    rules = (
        (
            fed,
            drains,
            "inflow feeds gas that has no way out, so there is no steady state; add a wall with "
            "sticking or a reservoir, or give time.end",
        ),
        (
            sticking > 0,
            supplies,
            "sticking removes gas that nothing replaces, so the steady state is a vacuum; add an "
            "inflow or a reservoir, or give time.end",
        ),
        (
            faces.adiabatic,
            warms,
            "T is adiabatic, and nothing else fixes the gas's temperature in a steady case; give "
            "one wall a temperature, add a reservoir, or give time.end",
        ),
    )
    for needing, meeting, cause in rules:
        unmet = needing & ~np.isin(chamber, chamber[meeting])
        if unmet.any():
            raise InputError(f"{surface_key(case, faces.surface[unmet.argmax()])}: {cause}")


def implied_states(case: Case, faces: BoundaryFaces, feeds: np.ndarray) -> tuple[State, ...]:
    """The gas at the end, at the strongest feed and at the strongest pump, if it were well mixed.

    `feeds` holds each surface's mean inflow per time, and its highest per area and time.
    With c the speed at which gas effuses, and A the area that takes it,

        V d rho / dt = inflow + c (sum of rho A over reservoirs) - c rho A.
    """
    boundaries = [boundary for _, boundary in surfaces(case)]
    area = np.bincount(faces.surface, faces.area, len(boundaries))
    wetted = [b for b, size in zip(boundaries, area, strict=True) if size]
    pumps = [b for b in wetted if b.sticking]
    if not pumps and not feeds.any():
        return ()
    start = max((state for r in case.initial for state in r.states), key=lambda state: state.rho)
    gases = boundaries[feeds[:, 1].argmax()].states if feeds.any() else scales.streams(case)
    T = max(gases, key=lambda state: state.rho).T  # not a pump's, which may be far colder
    effusion, rest = math.sqrt(case.gas.R * T / (2 * math.pi)), (0.0,) * case.mesh.dimensions

    supply, speed = float(feeds[:, 0].sum()), 0.0
    for boundary, size in zip(boundaries, area.tolist(), strict=True):
        opening = boundary.type in ("reservoir", "open")
        speed += effusion * size * (1.0 if opening else boundary.sticking)
        if opening:
            supply += effusion * size * max(state.rho for state in boundary.states or (start,))
    if case.time.steady:
        rho = supply / speed
    else:
        per_volume = case.time.outputs[-1] / float(gas_volumes(case).sum())
        filled = -math.expm1(-speed * per_volume) / speed if speed else per_volume
        rho = start.rho * math.exp(-speed * per_volume) + supply * filled
        rho *= rho > EMPTY * start.rho

    densities = [rho, rho + float(feeds[:, 1].max()) / effusion]
    densities += [rho * (1 - max(pump.sticking for pump in pumps))] if pumps else []
    return tuple(dict.fromkeys(State(density, T, rest) for density in densities))


def with_sound_start(case: Case, faces: BoundaryFaces, notes: list[str]) -> Case:
    """Replace initial densities that a steady, fed or pumped gas forgets, if they are far off.

    They would set the scales of the solver and of its tolerance. The stored case keeps them.
    """
    if not (case.time.steady and case.implied) or (faces.beyond == Beyond.COPY).any():
        return case
    chamber = chambers(case)[faces.cell]
    if not np.isin(chamber, chamber[~faces.sealed]).all():
        return case
    rho, supplied = case.implied[0].rho, float(faces.density[faces.source > 0].max(initial=0))
    low = 0.0 if supplied else rho / FAR_OFF
    high = FAR_OFF * max(supplied, *(state.rho for state in case.implied))

    def sound(region: Region) -> Region:
        state, typed = region.state, region.profile
        if low <= state.rho <= high or (typed and typed.variables):
            return region
        typed = typed or Profile(state.rho, state.T, None, state.u)
        return replace(region, state=replace(state, rho=rho), profile=typed)

    initial = tuple(map(sound, case.initial))
    if initial != case.initial:
        pressure = rho * case.gas.R * case.implied[0].T
        notes.append(f"the run starts near p = {pressure:.3g}, where feeds and pumps balance")
    return replace(case, initial=initial)
