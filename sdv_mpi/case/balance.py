"""The balances of a fed, pumped or insulated gas: whether they can hold, and at what density."""

from __future__ import annotations

import math

import numpy as np

from ..errors import InputError
from ..geometry.faces import BoundaryFaces
from ..geometry.passages import chambers
from ..geometry.surfaces import Beyond, surface_key, surfaces
from ..geometry.volumes import gas_volumes
from ..model import Case, State

# Gas that is pumped down to this share of what there was counts as a vacuum.
EMPTY = 1e-6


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
    feed = boundaries[feeds[:, 1].argmax()]
    T = min(state.T for state in (feed if feeds.any() else pumps[0]).states)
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
