"""A case's surfaces, and what each type does to the molecules that meet it."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from ..model import SIDES, Boundary, Case
from .cells import transport_axes


class Beyond(IntEnum):
    """What the slope limiter takes to lie across a surface."""

    LINE = 0  # the straight line through the two nearest cells
    COPY = 1  # the cell itself, whose molecules also enter through the face
    IMAGE = 2  # the cell's mirror image, which collides with it on the face


class Law(NamedTuple):
    """What a surface sends into the gas. With M its Maxwellian, that is

        source M  +  diffuse (M at the density that returns the arriving mass)
                  +  specular (the mirror image of what arrives).

    No kernel, predictor or load knows a surface by its type: they read these numbers.
    """

    source: float = 0.0
    diffuse: float = 0.0
    specular: float = 0.0
    beyond: Beyond = Beyond.LINE

    @property
    def sealed(self) -> bool:
        """Whether no mass crosses the surface."""
        return self.source == 0 and abs(self.diffuse + self.specular - 1) < 1e-15


def law_of(boundary: Boundary) -> Law:
    """The one place where a type of surface gets its meaning."""
    match boundary.type:
        case "wall":
            return Law(diffuse=boundary.accommodation, specular=1 - boundary.accommodation)
        case "reservoir":
            return Law(source=1.0)
        case "symmetry":
            return Law(specular=1.0, beyond=Beyond.IMAGE)
        case "open":
            return Law(beyond=Beyond.COPY)
        case "periodic":  # it has no boundary faces
            return Law()


def surfaces(case: Case) -> list[tuple[str, Boundary]]:
    """The domain's sides, then the bodies, each with its name."""
    sides = list(zip(SIDES, case.boundaries, strict=False))
    return sides + [(solid.name, solid.wall) for solid in case.solids]


def acting_surfaces(case: Case) -> list[Boundary]:
    """All but the sides of axes along which nothing varies."""
    axes = transport_axes(case)
    sides = [boundary for side, boundary in enumerate(case.boundaries) if side // 2 in axes]
    return sides + [solid.wall for solid in case.solids]


def mirrored_axes(case: Case) -> list[int]:
    """The axes along which some side or box reflects molecules specularly, and a radius."""
    if any(law_of(solid.wall).specular and not solid.shape for solid in case.solids):
        return transport_axes(case)
    axes = {side // 2 for side, b in enumerate(case.boundaries) if law_of(b).specular}
    return sorted(axes | {1} if case.mesh.axisymmetric else axes)
