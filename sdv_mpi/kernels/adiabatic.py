"""The Maxwellian of a wall that no heat crosses. The paper has no such wall."""

from __future__ import annotations

import math

from .compiler import inline, subroutine
from .layout import Boundaries, BoundaryFace, Nodes
from .moments import along_normal, distribution
from .pointers import Pointer
from .shakhov import gaussian
from .simd import Lanes, maximum, splat, total

# How far the temperature may lie from that of the face's stored Maxwellian, as a logarithm.
REACH = 7.0
MOST_TRIALS, BALANCED = 30, 1e-15


@inline
def _square(nodes: Nodes, face: BoundaryFace, pack: int) -> Lanes:
    """(xi - u)^2, in the wall's frame."""
    square = nodes.swirl[pack] * nodes.swirl[pack] if nodes.revolved else splat(0.0)
    for a in range(nodes.dimensions):
        relative = nodes.velocity[pack * nodes.dimensions + a] - face.velocity[a]
        square += relative * relative
    return square


@subroutine
def _flux(nodes: Nodes, face: BoundaryFace, values: Pointer, sign: float) -> tuple[float, float]:
    """The mass and twice the energy that the velocities with sign xi . n > 0 carry."""
    mass, energy = splat(0.0), splat(0.0)
    for pack in range(nodes.packs):
        speed = maximum(along_normal(nodes, pack, face.normal) * sign, 0.0)
        mass += speed * values[pack * nodes.functions]
        energy += speed * values[pack * nodes.functions] * _square(nodes, face, pack)
        if nodes.functions == 2:
            energy += speed * values[2 * pack + 1]
    return total(mass), total(energy)


@subroutine
def _reheat(nodes: Nodes, boundaries: Boundaries, number: int, values: Pointer) -> None:
    """Find the temperature at which the face sends off the energy that it takes up.

    The stored Maxwellian is multiplied by a Gaussian, which keeps MicroC's correction: so a gas
    at rest at the stored temperature stays exactly at rest.
    """
    face, reheated = boundaries.faces[number], boundaries.reheated
    stored = distribution(nodes, boundaries.maxwellians, face.maxwellian)
    mass, energy = _flux(nodes, face, values, 1.0)
    wanted = energy * (1.0 - face.specular) / (face.diffuse * mass + face.inflow)
    logarithm, step, last_error, ratio = 0.0, 0.0, 0.0, 1.0
    for trial in range(MOST_TRIALS):
        ratio = math.exp(logarithm)
        for pack in range(nodes.packs):
            square = _square(nodes, face, pack) * ((1.0 / ratio - 1.0) / face.theta)
            factor, place = gaussian(maximum(square, -1000.0)), pack * nodes.functions
            reheated[place] = stored[place] * factor
            if nodes.functions == 2:
                reheated[place + 1] = stored[place + 1] * factor * ratio
        mass, energy = _flux(nodes, face, reheated, -1.0)
        error = math.log(energy / (mass * wanted))
        if not BALANCED < abs(error) < math.inf:  # or nothing arrives
            break
        slope = min(max((error - last_error) / step, 0.3), 3.0) if trial else 1.0
        step = min(max(logarithm - error / slope, -REACH), REACH) - logarithm
        if abs(step) < BALANCED:
            break
        logarithm, last_error = logarithm + step, error
    boundaries.thetas[number] = face.theta * ratio


@inline
def maxwellian_of(nodes: Nodes, boundaries: Boundaries, number: int, values: Pointer) -> Pointer:
    """The shape of what a face emits in answer to `values`."""
    face = boundaries.faces[number]
    if face.adiabatic:
        _reheat(nodes, boundaries, number, values)
        return boundaries.reheated
    return distribution(nodes, boundaries.maxwellians, face.maxwellian)
