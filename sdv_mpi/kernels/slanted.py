"""A wall that is not along an axis. It splits packs, and a node's mirror image is no node."""

from __future__ import annotations

from .adiabatic import maxwellian_of
from .compiler import inline, subroutine
from .layout import WIDTH, Boundaries, BoundaryFace, Cuts, Nodes
from .microc import invert, set_identity, times
from .moments import along_normal, components
from .pointers import Pointer, at, local_floats, local_lanes, scalars
from .positivity import as_conserved
from .simd import Lanes, maximum, minimum, splat, total
from .views import View

# This much of the wall's Maxwellian is in every mirror image, so that none is empty.
SEED = 1e-9
# A tilt stops short of negative values, and then the next one makes up for that.
MOST_TILTS = 4


@inline
def _basis(nodes: Nodes, pack: int, basis: View) -> None:
    """1, xi and xi^2 / 2."""
    basis.mass, basis.energy = splat(1.0), splat(0.0)
    for a in range(nodes.dimensions):
        basis.momentum[a] = nodes.velocity[pack * nodes.dimensions + a]
        basis.energy += basis.momentum[a] * basis.momentum[a] * 0.5
    if nodes.revolved:
        basis.energy += nodes.swirl[pack] * nodes.swirl[pack] * 0.5


@inline
def _held(nodes: Nodes, basis: View, values: Pointer, pack: int, i: int) -> Lanes:
    """One pack's mass, momentum or energy, as entry i of `as_conserved`."""
    amount = basis.entries[i] * values[pack * nodes.functions]
    if nodes.functions == 2 and i == nodes.dimensions + 1:
        amount += values[pack * 2 + 1] * 0.5
    return amount


@subroutine
def _carried(nodes: Nodes, face: BoundaryFace, values: Pointer, sign: float, flux: View) -> None:
    """What the velocities with sign xi . n > 0 carry, counted along their own way."""
    basis, sums = as_conserved(nodes, local_lanes(5)), local_lanes(5)
    for i in range(nodes.dimensions + 2):
        sums[i] = splat(0.0)
    for pack in range(nodes.packs):
        speed = maximum(along_normal(nodes, pack, face.normal) * sign, 0.0)
        _basis(nodes, pack, basis)
        for i in range(nodes.dimensions + 2):
            sums[i] += speed * _held(nodes, basis, values, pack, i)
    for i in range(nodes.dimensions + 2):
        flux.entries[i] = total(sums[i])


@inline
def _reflect(nodes: Nodes, face: BoundaryFace, flux: View) -> None:
    normal = 0.0
    for a in range(nodes.dimensions):
        normal += flux.momentum[a] * face.normal[a]
    for a in range(nodes.dimensions):
        flux.momentum[a] -= 2.0 * normal * face.normal[a]


@subroutine
def _gather(
    nodes: Nodes,
    cuts: Cuts,
    face: BoundaryFace,
    values: Pointer,
    maxwellian: Pointer,
    resting: float,
    seed: float,
    image: Pointer,
) -> None:
    """image = resting M + (phi - resting M) at the node nearest the mirror image, or else 0."""
    dimensions, weights, speeds = nodes.dimensions, scalars(nodes.weight), local_lanes(1)
    given, balanced, found = scalars(values), scalars(maxwellian), scalars(image)
    for pack in range(nodes.packs):
        speeds[0] = along_normal(nodes, pack, face.normal)
        for function in range(nodes.functions):
            image[pack * nodes.functions + function] = splat(0.0)
        for lane in range(WIDTH):
            speed, box = scalars(speeds)[lane], 0
            if speed >= 0.0:
                continue
            for a in range(components(nodes)):
                if a < dimensions:
                    xi = scalars(nodes.velocity)[(pack * dimensions + a) * WIDTH + lane]
                else:
                    xi = scalars(nodes.swirl)[pack * WIDTH + lane]
                position = (xi - 2.0 * speed * face.normal[a] - cuts.lowest[a]) * cuts.per_speed[a]
                box = box * cuts.boxes + min(max(int(position), 0), cuts.boxes - 1)
            node = cuts.nearest[box]
            ratio = weights[pack * WIDTH + lane] / weights[node]
            for function in range(nodes.functions):
                here = (pack * nodes.functions + function) * WIDTH + lane
                there = (node // WIDTH * nodes.functions + function) * WIDTH + node % WIDTH
                rest = (given[there] - resting * balanced[there]) * ratio
                own = resting * balanced[here]  # a coarse set's Maxwellian can be negative
                found[here] = max(own + rest, min(own, 0.0)) + seed * balanced[here]


@subroutine
def _tilt(nodes: Nodes, face: BoundaryFace, image: Pointer, wanted: View) -> None:
    """Multiply the image by 1 + t . (1, xi, xi^2 / 2), so that it carries what is `wanted`."""
    size = nodes.dimensions + 2
    basis, sums = as_conserved(nodes, local_lanes(5)), local_lanes(25)
    for i in range(size * size):
        sums[i] = splat(0.0)
    for pack in range(nodes.packs):
        speed = maximum(0.0 - along_normal(nodes, pack, face.normal), 0.0)
        _basis(nodes, pack, basis)
        for i in range(size):
            flux = speed * _held(nodes, basis, image, pack, i)
            for j in range(size):
                sums[size * j + i] += flux * basis.entries[j]
    matrix, inverse, missing = local_lanes(5), local_lanes(5), local_lanes(1)
    set_identity(matrix, size)
    missing[0], scale = splat(0.0), 1.0 / total(sums[0])
    for i in range(size):
        scalars(missing)[i] = (wanted.entries[i] - total(sums[i])) * scale
        for j in range(size):
            scalars(at(matrix, j))[i] = total(sums[size * j + i]) * scale
        scalars(at(matrix, i))[i] *= 1.0 + 1e-13
    invert(matrix, inverse, size)
    missing[0] = times(inverse, missing[0], size)
    for pack in range(nodes.packs):
        _basis(nodes, pack, basis)
        factor = splat(1.0)
        for j in range(size):
            factor += basis.entries[j] * scalars(missing)[j]
        for place in range(pack * nodes.functions, (pack + 1) * nodes.functions):
            image[place] *= maximum(factor, SEED)


@subroutine
def _mirror(
    nodes: Nodes,
    cuts: Cuts,
    face: BoundaryFace,
    values: Pointer,
    maxwellian: Pointer,
    density: float,
    image: Pointer,
) -> float:
    """Find the specular image of what arrives, and return the factor that gives it its mass.

    It carries the mirrored momentum and the same energy. The part of the gas that is the wall's
    own Maxwellian is reflected as just that, so a gas at rest stays at rest.
    """
    shared = splat(0.0)
    for pack in range(nodes.packs):
        place, speed = pack * nodes.functions, maximum(along_normal(nodes, pack, face.normal), 0.0)
        shared += speed * minimum(values[place], maxwellian[place] * density)
    wanted = as_conserved(nodes, local_floats(5))
    arriving, leaving = as_conserved(nodes, local_floats(5)), as_conserved(nodes, local_floats(5))
    _carried(nodes, face, values, 1.0, wanted)
    resting = density * max(total(shared) / wanted.mass, 0.0) ** 8
    _carried(nodes, face, maxwellian, 1.0, arriving)
    _carried(nodes, face, maxwellian, -1.0, leaving)
    _reflect(nodes, face, wanted)
    _reflect(nodes, face, arriving)
    for a in range(nodes.dimensions):
        wanted.momentum[a] += resting * (leaving.momentum[a] - arriving.momentum[a])
    _gather(nodes, cuts, face, values, maxwellian, resting, SEED * density, image)
    for _ in range(MOST_TILTS):
        _tilt(nodes, face, image, wanted)
        _carried(nodes, face, image, -1.0, leaving)
        if abs(leaving.mass - wanted.mass) < 1e-11 * wanted.mass:
            break
    return wanted.mass / leaving.mass


@subroutine
def slanted_flux(
    nodes: Nodes,
    boundaries: Boundaries,
    cuts: Cuts,
    number: int,
    values: Pointer,
    spare: Pointer,
    arriving: float,
) -> None:
    """Replace phi by xi . n phi, with what enters given by the face's law as in `boundary.emit`.

    The part that arrives is multiplied by `arriving`.
    """
    face, maxwellian = boundaries.faces[number], maxwellian_of(nodes, boundaries, number, values)
    incident, emitted = splat(0.0), splat(0.0)
    for pack in range(nodes.packs):
        speed = along_normal(nodes, pack, face.normal)
        incident += maximum(speed, 0.0) * values[pack * nodes.functions]
        emitted -= minimum(speed, 0.0) * maxwellian[pack * nodes.functions]
    density = total(incident) / total(emitted)
    amount, share, image = face.source + face.diffuse * density, 0.0, maxwellian
    if face.inflow > 0.0:
        amount += face.inflow / total(emitted)
    if face.specular > 0.0 and density > 1e-100:
        share = face.specular * _mirror(nodes, cuts, face, values, maxwellian, density, spare)
        image = spare
    else:
        amount += face.specular * density
    for pack in range(nodes.packs):
        speed = along_normal(nodes, pack, face.normal)
        for place in range(pack * nodes.functions, (pack + 1) * nodes.functions):
            entering = minimum(speed, 0.0) * (maxwellian[place] * amount + image[place] * share)
            values[place] = maximum(speed, 0.0) * values[place] * arriving + entering
