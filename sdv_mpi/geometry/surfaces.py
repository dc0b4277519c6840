"""A case's surfaces, and what each type does to the molecules that meet it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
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

    What is left of the arriving mass sticks.
    No kernel, predictor or load knows a surface by its type: they read these numbers.
    """

    source: float = 0.0
    diffuse: float = 0.0
    specular: float = 0.0
    beyond: Beyond = Beyond.LINE

    @property
    def sealed(self) -> bool:
        """Whether it returns the mass that arrives, and no more."""
        return self.source == 0 and abs(self.diffuse + self.specular - 1) < 1e-15


def law_of(boundary: Boundary) -> Law:
    """The one place where a type of surface gets its meaning."""
    match boundary.type:
        case "wall":
            returned, share = 1 - boundary.sticking, boundary.accommodation
            return Law(diffuse=returned * share, specular=returned * (1 - share))
        case "reservoir":
            return Law(source=1.0)
        case "symmetry":
            return Law(specular=1.0, beyond=Beyond.IMAGE)
        case "open":
            return Law(beyond=Beyond.COPY)
        case "periodic":  # it has no boundary faces
            return Law()


def surfaces(case: Case) -> list[tuple[str, Boundary]]:
    """The domain's sides, then the bodies, then the patches, each with its name."""
    sides = list(zip(SIDES, case.boundaries, strict=False))
    bodies = [(solid.name, solid.wall) for solid in case.solids]
    return sides + bodies + [(patch.name, patch.boundary) for patch in case.patches]


def with_boundaries(case: Case, boundaries: Sequence[Boundary]) -> Case:
    """The case with these in the places of its `surfaces`."""
    each = iter(boundaries)
    return replace(
        case,
        boundaries=tuple(next(each) for _ in case.boundaries),
        solids=tuple(replace(solid, wall=next(each)) for solid in case.solids),
        patches=tuple(replace(patch, boundary=next(each)) for patch in case.patches),
    )


def hosts(case: Case) -> list[int]:
    """For each surface, the number of the side or body that it is, or is a patch on."""
    names = [name for name, _ in surfaces(case)]
    whole = len(names) - len(case.patches)
    return [*range(whole), *(names.index(patch.on) for patch in case.patches)]


def on_shapes(case: Case) -> list[bool]:
    """For each surface, whether it is a shaped body or a patch on one."""
    shaped = [False] * len(case.boundaries) + [bool(solid.shape) for solid in case.solids]
    return [shaped[host] for host in hosts(case)]


def body_surfaces(case: Case) -> dict[str, str]:
    """The names of the bodies and of the patches on them, each with its body's."""
    bodies = {solid.name: solid.name for solid in case.solids}
    return bodies | {patch.name: patch.on for patch in case.patches if patch.on in bodies}


def surface_key(case: Case, number: int) -> str:
    """What a message calls a surface."""
    name, sides = surfaces(case)[number][0], len(case.boundaries)
    if number < sides:
        return f"boundary.{name}"
    return f"{'solid' if number < sides + len(case.solids) else 'patch'} {name!r}"


def acting_surfaces(case: Case) -> list[Boundary]:
    """All but the sides of axes along which nothing varies."""
    axes = transport_axes(case)
    sides = [boundary for side, boundary in enumerate(case.boundaries) if side // 2 in axes]
    return sides + [boundary for _, boundary in surfaces(case)[len(case.boundaries) :]]


def mirrored_axes(case: Case) -> list[int]:
    """The axes along which some side or box reflects molecules specularly, and a radius."""
    every = zip(surfaces(case), hosts(case), on_shapes(case), strict=True)
    mirrors = [host for (_, b), host, shaped in every if law_of(b).specular and not shaped]
    if any(host >= len(case.boundaries) for host in mirrors):
        return transport_axes(case)
    axes = {side // 2 for side in mirrors}
    return sorted(axes | {1} if case.mesh.axisymmetric else axes)
