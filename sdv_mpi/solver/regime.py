"""Which departures from the paper's scheme, and which accelerators, a case calls for."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..case import scales
from ..geometry.cells import transport_axes
from ..geometry.passages import slenderness
from ..geometry.surfaces import acting_surfaces, law_of
from ..model import Case

# Stated speeds, in sqrt(RT), above which a flow has shocks, and above which it leaves a vacuum.
SUBSONIC, HYPERSONIC = 1.0, 3.0
STEEP_DENSITY_RATIO = 100
# No cell takes central values if the shortest mean free path is this many of the widest cell.
RESOLVED = 0.4
# Above this ratio of mean free path to domain size, sweeps need no help with collisions.
RAREFIED = 0.5
SLENDER, SHINY = 4.0, 0.4
MIXING_BYTES, STIFF_MIXING_BYTES = 64e6, 300e6


@dataclass(frozen=True)
class Regime:
    """It depends on the case alone.

    `shocks`: a stated gas is supersonic.
    `positive`: start with the positive scheme, where others turn to it only if they must.
    `central`: some cell may take central face values.
    `diffusive`: news crosses the domain by diffusion, between molecules or between walls.
    `trapped`: molecules meet walls many times before they leave or forget.
    `bouncing`: the axes, without bodies, whose two sides are both nearly specular.
    """

    shocks: bool
    positive: bool
    central: bool
    diffusive: bool
    trapped: bool
    bouncing: tuple[int, ...]

    @property
    def stiff(self) -> bool:
        """Whether sweeps would crawl without mixing."""
        return self.central or self.trapped

    @property
    def mixing_bytes(self) -> float:
        return STIFF_MIXING_BYTES if self.stiff else MIXING_BYTES

    @classmethod
    def of(cls, case: Case) -> Regime:
        speed, path = scales.top_speed(case), scales.shortest_free_path(case)
        densities = [state.rho for state in scales.streams(case)]
        axes = transport_axes(case) or [0]
        widest = max(case.mesh.widths(axis).max() for axis in axes)
        slender = max(ratio for ratio, _ in slenderness(case)) > SLENDER
        slender |= any(solid.shape and solid.shape.hollow for solid in case.solids)
        laws = [law_of(boundary) for boundary in acting_surfaces(case)]
        pumped = any(b.inflow or b.sticking for b in acting_surfaces(case))
        plain_sides = not (case.solids or case.patches or case.mesh.axisymmetric)
        shiny = [
            law_of(boundary).diffuse < SHINY < law_of(boundary).specular
            for boundary in case.boundaries
        ]
        return cls(
            shocks=scales.top_speed(case, walls=False) > SUBSONIC,
            positive=max(densities) > STEEP_DENSITY_RATIO * min(densities)
            or (speed > HYPERSONIC and not case.gas.collides),
            central=speed < SUBSONIC and math.isfinite(path) and path < RESOLVED * widest,
            diffusive=slender or path < RAREFIED * scales.extent(case),
            trapped=slender or pumped or any(0 < law.diffuse < SHINY for law in laws),
            bouncing=tuple(a for a in axes if shiny[2 * a] and shiny[2 * a + 1] and plain_sides),
        )
