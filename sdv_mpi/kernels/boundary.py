"""What walls, reservoirs and symmetry planes send back into the gas."""

from __future__ import annotations

from .compiler import inline, subroutine
from .layout import WALL, WIDTH, Boundaries, Nodes
from .moments import MOST_MOMENTS, run_of, sum_moments, tensor_index, velocity
from .simd import Pointer, at, local_floats, scalars, splat, total


@inline
def face_of(boundaries: Boundaries, face: int) -> tuple[int, int, int, int, int]:
    """A boundary face's kind, cell, axis, side and emitted distribution."""
    row = at(boundaries.faces, 5 * face)
    return row[0], row[1], row[2], row[3], row[4]


@inline
def enters(run: tuple[int, ...], axis: int, high: int) -> bool:
    """Whether a run's velocities point into the gas through a cell's low or high face."""
    return (run[2] >> axis) & 1 != high


@subroutine
def add_mirror_image(
    nodes: Nodes, source: Pointer, target: Pointer, axis: int, high: int, kept: float
) -> None:
    """Set what enters to `kept` of itself plus the rest from its mirror image in `source`."""
    for index in range(nodes.run_count):
        run = run_of(nodes, index)
        if enters(run, axis, high):
            for pack in range(run[0], run[0] + run[1]):
                images = at(nodes.mirror, (axis * nodes.packs + pack) * WIDTH)
                for function in range(nodes.functions):
                    values = scalars(at(target, pack * nodes.functions + function))
                    for lane in range(WIDTH):
                        image = scalars(source)[images[lane] + function * WIDTH]
                        values[lane] = kept * values[lane] + (1.0 - kept) * image


@subroutine
def emit(nodes: Nodes, boundaries: Boundaries, face: int, values: Pointer) -> None:
    """Replace what enters through a wall or reservoir. A wall returns all that reaches it."""
    kind, _, axis, high, source = face_of(boundaries, face)
    emitted = at(boundaries.emitted, source * nodes.packs * nodes.functions)
    density = 1.0
    if kind == WALL:
        arriving, leaving = splat(0.0), splat(0.0)
        for index in range(nodes.run_count):
            run = run_of(nodes, index)
            for k in range(run[1]):
                place = (run[0] + k) * nodes.functions
                if enters(run, axis, high):
                    leaving -= velocity(nodes, run, k, axis) * emitted[place]
                else:
                    arriving += velocity(nodes, run, k, axis) * values[place]
        density = total(arriving) / total(leaving)
    for index in range(nodes.run_count):
        run = run_of(nodes, index)
        if enters(run, axis, high):
            for place in range(run[0] * nodes.functions, (run[0] + run[1]) * nodes.functions):
                values[place] = emitted[place] * density
    if boundaries.accommodation[face] < 1.0:
        add_mirror_image(nodes, values, values, axis, high, boundaries.accommodation[face])


@subroutine
def record_loads(nodes: Nodes, boundaries: Boundaries, face: int, values: Pointer) -> None:
    _, _, axis, high, _ = face_of(boundaries, face)
    dimensions = nodes.dimensions
    moments = local_floats(MOST_MOMENTS)
    sum_moments(nodes, values, 1, moments)
    loads = at(boundaries.loads, face * (dimensions + 2))
    outward = 2.0 * high - 1.0
    loads[0] = outward * moments[1 + axis]
    for a in range(dimensions):
        loads[1 + a] = outward * moments[tensor_index(nodes, a, axis)]
    loads[1 + dimensions] = outward * moments[2 + dimensions + axis]
