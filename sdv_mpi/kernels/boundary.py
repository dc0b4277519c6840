"""What surfaces send back into the gas, and the loads on them. The paper leaves both open."""

from __future__ import annotations

from .adiabatic import maxwellian_of
from .compiler import inline, subroutine
from .layout import WIDTH, Boundaries, BoundaryFace, Nodes, Run
from .moments import MOST_MOMENTS, as_moments, pair, rises, sum_moments, velocity
from .pointers import Pointer, at, local_floats, scalars
from .simd import splat, total
from .views import scalar, vector, viewer

# What leaves the gas through a face, per area and time.
as_loads = viewer(mass=scalar, momentum=vector, energy=scalar)


@inline
def enters(run: Run, face: BoundaryFace) -> bool:
    """Whether a run's velocities point into the gas."""
    return rises(run.octant, face.axis) != face.high


@subroutine
def add_mirror_image(
    nodes: Nodes, axis: int, high: int, source: Pointer, target: Pointer, kept: float, share: float
) -> None:
    """target = kept target + share source(xi - 2 n xi.n), for what enters at an axis's end."""
    for index in range(nodes.run_count):
        run = nodes.runs[index]
        if rises(run.octant, axis) != high:
            for pack in range(run.first, run.first + run.packs):
                images = at(nodes.mirror, (axis * nodes.packs + pack) * WIDTH)
                for function in range(nodes.functions):
                    values = scalars(at(target, pack * nodes.functions + function))
                    for lane in range(WIDTH):
                        image = scalars(source)[images[lane] + function * WIDTH]
                        values[lane] = kept * values[lane] + share * image


@inline
def _returning_density(
    nodes: Nodes, face: BoundaryFace, values: Pointer, maxwellian: Pointer
) -> float:
    """The multiple of the Maxwellian that carries off the diffuse share and the inflow."""
    arriving, leaving = splat(0.0), splat(0.0)
    for index in range(nodes.run_count):
        run = nodes.runs[index]
        for k in range(run.packs):
            place = (run.first + k) * nodes.functions
            if enters(run, face):
                leaving -= velocity(nodes, run, k, face.axis) * maxwellian[place]
            else:
                arriving += velocity(nodes, run, k, face.axis) * values[place]
    return face.diffuse * (total(arriving) / total(leaving)) + face.inflow / abs(total(leaving))


@subroutine
def emit(nodes: Nodes, boundaries: Boundaries, number: int, values: Pointer) -> None:
    """Replace what enters by the face's law, with M its Maxwellian:

    (source + (diffuse (mass flux that arrives) + inflow) / (mass flux of M)) M
    + specular (mirror image)
    """
    face, maxwellian = boundaries.faces[number], maxwellian_of(nodes, boundaries, number, values)
    amount = face.source
    if face.diffuse > 0.0 or face.inflow > 0.0:
        amount += _returning_density(nodes, face, values, maxwellian)
    for index in range(nodes.run_count):
        run = nodes.runs[index]
        if enters(run, face):
            first = run.first * nodes.functions
            for place in range(first, first + run.packs * nodes.functions):
                values[place] = maxwellian[place] * amount
    if face.specular > 0.0:
        add_mirror_image(nodes, face.axis, face.high, values, values, 1.0, face.specular)


@subroutine
def record_loads(nodes: Nodes, boundaries: Boundaries, number: int, values: Pointer) -> None:
    """The mass, momentum and energy in the microflux of Eq. (10) through one boundary face."""
    normal = boundaries.faces[number].normal
    moments = as_moments(nodes, local_floats(MOST_MOMENTS))
    sum_moments(nodes, values, 1, moments)
    loads = as_loads(nodes, at(boundaries.loads, number * (nodes.dimensions + 2)))
    for index in range(nodes.dimensions + 2):
        loads.entries[index] = 0.0
    for b in range(nodes.dimensions):
        loads.mass += normal[b] * moments.momentum[b]
        loads.energy += normal[b] * moments.energy_flux[b]
        for a in range(nodes.dimensions):
            loads.momentum[a] += normal[b] * moments.momentum_flux[pair(nodes, a, b)]


@subroutine
def record_flux(nodes: Nodes, boundaries: Boundaries, number: int, flux: Pointer) -> None:
    """As `record_loads`, from xi . n phi."""
    moments = as_moments(nodes, local_floats(MOST_MOMENTS))
    sum_moments(nodes, flux, 1, moments)
    for index in range(nodes.dimensions + 2):
        boundaries.loads[number * (nodes.dimensions + 2) + index] = moments.entries[index]
