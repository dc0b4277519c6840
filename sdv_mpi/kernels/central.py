"""Where face values lean to central interpolation. The paper's are upwind everywhere.

Upwind values leave a jump at each face, whose dissipation scales with the thermal speed. In a
dense, slow flow that outweighs the viscosity. So where cells are many mean free paths wide and
the gas is subsonic and smooth, the limited slope gives way to an unlimited parabola.
"""

from __future__ import annotations

import math

from .compiler import inline, subroutine
from .layout import IMAGE, IN_TIME, Blend, Boundaries, Face, Grid, Nodes, Scheme
from .moments import side_of
from .pointers import Pointer, at, local_floats
from .simd import splat
from .views import View, scalar, vector, viewer

as_gas = viewer(density=scalar, velocity=vector, theta=scalar, free_path=scalar)

# The central share falls from 1 to 0 as each of these grows from its first value to its second:
CELL_KNUDSEN = 0.1, 0.3  # the mean free path over the cell's width
SPEED = 0.5, 0.9  # in sqrt(RT)
ROUGHNESS = 0.05, 0.25  # the relative second differences of density and temperature
ROUGHNESS_OVER_SHEAR = 0.3, 1.0  # in time only: it tells a weak shock or contact from a vortex
# 1 - kappa, per unit of speed and of cell Knudsen number. It damps waves two cells long, by an
# amount that scales with the flow's speed and viscosity, not with the thermal speed.
UPWIND_PER_SPEED, UPWIND_PER_KNUDSEN = 1.0, 6.0
# Sweeps need all that damping to converge. In time it would add 5% to a vortex's viscosity.
UPWIND_IN_TIME = 0.3
# Central values do not feel a chequered pressure. It keeps this multiple of its upwind jump.
PRESSURE_JUMP = 1.5


@inline
def fade(value: float, ends: tuple[float, float]) -> float:
    """1 up to the first end, 0 from the second on or for NaN, and smooth between."""
    x = (ends[1] - value) / (ends[1] - ends[0])
    if not x > 0.0:
        return 0.0
    return 1.0 if x >= 1.0 else x * x * (3.0 - 2.0 * x)


@inline
def gas_in(nodes: Nodes, gas: Pointer, cell: int) -> View:
    return as_gas(nodes, at(gas, cell * (nodes.dimensions + 3)))


@inline
def _neighbour(
    nodes: Nodes,
    grid: Grid,
    boundaries: Boundaries,
    scheme: Scheme,
    cell: int,
    axis: int,
    end: int,
    gas: View,
) -> bool:
    """Fill in the gas across a side, and say if there is any. If not, it is the cell's own."""
    side = side_of(nodes, grid, cell, axis, end)
    source = gas_in(nodes, scheme.gas, side.neighbour if side.neighbour >= 0 else cell)
    for i in range(nodes.dimensions + 2):
        gas.entries[i] = source.entries[i]
    if side.neighbour < 0 and boundaries.faces[side.face].beyond == IMAGE:
        gas.velocity[axis] = -gas.velocity[axis]
        return True
    return side.neighbour >= 0


@inline
def curvature_in(nodes: Nodes, scheme: Scheme, cell: int, axis: int) -> View:
    return gas_in(nodes, scheme.curvatures, cell * nodes.dimensions + axis)


@subroutine
def choose_blend(
    nodes: Nodes, grid: Grid, boundaries: Boundaries, scheme: Scheme, cell: int
) -> bool:
    """Set the cell's curvatures and `Blend` along each axis; says whether any is partly central."""
    own, dimensions = gas_in(nodes, scheme.gas, cell), nodes.dimensions
    roughness, shear, fastest, finest = 0.0, 1e-30, 0.0, 0.0
    for a in range(dimensions):
        below, above = side_of(nodes, grid, cell, a, 0), side_of(nodes, grid, cell, a, 1)
        low, high = as_gas(nodes, local_floats(6)), as_gas(nodes, local_floats(6))
        inside = _neighbour(nodes, grid, boundaries, scheme, cell, a, 0, low)
        inside &= _neighbour(nodes, grid, boundaries, scheme, cell, a, 1, high)
        curvature = curvature_in(nodes, scheme, cell, a)
        for i in range(dimensions + 2):
            bend = (high.entries[i] - own.entries[i]) / above.distance
            bend += (low.entries[i] - own.entries[i]) / below.distance
            curvature.entries[i] = bend if inside else 0.0
        # Beside a boundary a first difference has to do.
        density = curvature.density if inside else (high.density - low.density) / 4
        theta = curvature.theta if inside else (high.theta - low.theta) / 4
        roughness += (density / own.density) ** 2 + (theta / own.theta) ** 2
        speed_low, speed_high = 0.0, 0.0
        for b in range(dimensions):
            speed_low += low.velocity[b] ** 2
            speed_high += high.velocity[b] ** 2
            if b != a:
                shear += (high.velocity[b] - own.velocity[b]) ** 2
                shear += (low.velocity[b] - own.velocity[b]) ** 2
        fastest = max(fastest, speed_low, speed_high)
        finest = max(finest, grid.inverse_width[dimensions * cell + a])
    speed = math.sqrt(fastest / own.theta)
    smooth = fade(math.sqrt(roughness), ROUGHNESS) * fade(speed, SPEED)
    if scheme.central == IN_TIME:
        smooth *= fade(math.sqrt(roughness * own.theta / shear), ROUGHNESS_OVER_SHEAR)
    kappa = max(1.0 - UPWIND_PER_SPEED * speed - UPWIND_PER_KNUDSEN * own.free_path * finest, 0.0)
    if scheme.central == IN_TIME:
        kappa = 1.0 - UPWIND_IN_TIME * (1.0 - kappa)
    blended = False
    for a in range(dimensions):
        inverse_width, blend = grid.inverse_width[dimensions * cell + a], Blend(0.0, 0.0, 0.0)
        share = smooth * fade(own.free_path * inverse_width, CELL_KNUDSEN) if inverse_width else 0.0
        if share > 0.0:
            # Along a long cell a whole jump would carry more gas than the flow does.
            blend, blended = (
                Blend(share, kappa, PRESSURE_JUMP * kappa * inverse_width / finest),
                True,
            )
        scheme.blends[dimensions * cell + a] = blend
    return blended


@subroutine
def sharpen(nodes: Nodes, scheme: Scheme, face: Face, values: Pointer) -> None:
    """Raise a central face's velocity to fourth order, from its two cells' curvatures:

    du = -(curvature_low + curvature_high) / 12,        phi *= 1 + du . (xi - u) / RT

    On a symmetry plane one of the cells is the other's image.
    """
    dimensions, mirrored = nodes.dimensions, min(face.low, face.high) < 0
    if mirrored:
        cell = max(face.low, face.high)
        face = Face(face.axis, cell, cell, face.slot, 0.0, 0.0)
    low = scheme.blends[dimensions * face.low + face.axis]
    high = scheme.blends[dimensions * face.high + face.axis]
    share = low.share * high.share * min(low.kappa, high.kappa)
    if not share > 0.0:
        return
    below, above = gas_in(nodes, scheme.gas, face.low), gas_in(nodes, scheme.gas, face.high)
    shift, base = local_floats(3), 1.0
    for a in range(dimensions):
        bend = curvature_in(nodes, scheme, face.low, face.axis).velocity[a]
        bend += curvature_in(nodes, scheme, face.high, face.axis).velocity[a]
        if mirrored and a == face.axis:
            bend = 0.0
        shift[a] = -share * bend / (6.0 * (below.theta + above.theta))
        base -= shift[a] * (below.velocity[a] + above.velocity[a]) / 2
    for pack in range(nodes.packs):
        factor = splat(base)
        for a in range(dimensions):
            factor += nodes.velocity[pack * dimensions + a] * shift[a]
        for place in range(pack * nodes.functions, (pack + 1) * nodes.functions):
            values[place] *= factor
