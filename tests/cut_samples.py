"""Shapes in a unit box, and what must hold of any cut."""

import numpy as np
import trimesh

from sdv_mpi.geometry.cells import cell_widths, neighbours, transport_axes
from sdv_mpi.geometry.cutting import cut_of
from sdv_mpi.model import Boundary, Case, Gas, Mesh, Shape, Solid, State, Time, VelocitySpace


def polygon(points, hollow=False):
    corners = np.arange(len(points))
    return Shape(np.array(points, float), np.stack([corners, np.roll(corners, -1)], 1), hollow)


def circle(centre, radius, hollow=False, sides=120):
    angle = np.arange(sides) * 2 * np.pi / sides
    return polygon(centre + radius * np.stack([np.cos(angle), np.sin(angle)], 1), hollow)


def ball(centre, radius, hollow=False, subdivisions=3):
    mesh = trimesh.creation.icosphere(subdivisions, radius)
    return Shape(np.array(mesh.vertices) + centre, np.array(mesh.faces), hollow)


def block(low, high, turn=0.0, hollow=False, about=(1, 2, 3)):
    low, high = np.array(low, float), np.array(high, float)
    if len(low) == 2:
        unit, about = polygon([(0, 0), (1, 0), (1, 1), (0, 1)]), (0, 0, 1)
    else:
        cube = trimesh.creation.box()
        unit = Shape(np.array(cube.vertices), np.array(cube.faces))
    vertices = np.where(unit.vertices > 0, high, low)
    if turn:
        rotation = trimesh.transformations.rotation_matrix(turn, about)[: len(low), : len(low)]
        vertices = (vertices - (low + high) / 2) @ rotation.T + (low + high) / 2
    return Shape(vertices, unit.facets, hollow)


def together(*shapes):
    starts = np.cumsum([0] + [len(shape.vertices) for shape in shapes])
    facets = [shape.facets + start for shape, start in zip(shapes, starts, strict=False)]
    return Shape(np.vstack([shape.vertices for shape in shapes]), np.vstack(facets))


def case_with(bodies, cells=8, stretch=1.0, periodic=()):
    """Bodies are shapes or boxes, and are named b0, b1, ..."""
    boxes = [
        tuple(zip(body.vertices.min(0), body.vertices.max(0), strict=True))
        if isinstance(body, Shape)
        else body
        for body in bodies
    ]
    axes = len(boxes[0])
    wall = Boundary("wall", State(1.0, 1.0, (0.0,) * axes))
    counts = np.broadcast_to(cells, axes)
    return Case(
        name="cut",
        title="",
        units="none",
        gas=Gas(R=0.5, K=0.0, Pr=2 / 3, omega=0.5, mu_ref=1.0, T_ref=1.0),
        mesh=Mesh(tuple(tuple(np.linspace(0, 1, n + 1) ** stretch) for n in counts)),
        velocity=VelocitySpace(((-4.0, 4.0),) * axes, (4,) * axes, "fixed"),
        initial=(),
        boundaries=tuple(
            Boundary("periodic") if side // 2 in periodic else wall for side in range(2 * axes)
        ),
        solids=tuple(
            Solid(f"b{i}", box, wall, body if isinstance(body, Shape) else None)
            for i, (body, box) in enumerate(zip(bodies, boxes, strict=True))
        ),
        time=Time((), None, 0.5),
        realizations=1,
        seed=0,
    )


def wetted(case):
    pieces, sides = cut_of(case).pieces, len(case.boundaries)
    return np.bincount(pieces.surface, pieces.area, sides + len(case.solids))[sides:]


def face_sums(cut, signed):
    total = np.zeros(cut.centroid.shape)
    vector = cut.pieces.area[:, None] * cut.pieces.normal
    np.add.at(total, cut.pieces.cell, vector if signed else np.abs(vector))
    np.add.at(total, (cut.links.low, cut.links.axis), cut.links.area)
    np.add.at(total, (cut.links.high, cut.links.axis), cut.links.area * (-1 if signed else 1))
    return total


def haste(case):
    """How much faster than its whole cell each irregular control volume can empty."""
    cut = cut_of(case)
    span = face_sums(cut, signed=False) * cell_widths(case.mesh).T / 2
    return span[cut.irregular].max(axis=1) / cut.volume[cut.irregular]


def assert_sound(case):
    cut = cut_of(case)
    links, pieces, widths = cut.links, cut.pieces, cell_widths(case.mesh)
    whole, kept = widths.prod(axis=0), cut.volume > 0
    gap = np.abs(face_sums(cut, signed=True)).max(axis=1)
    size = np.maximum(whole / widths.min(axis=0), face_sums(cut, signed=False).max(axis=1) / 2)
    assert (gap <= 2e-15 * size)[cut.irregular].all()
    assert abs(cut.volume.sum() - cut.fraction @ whole) < 1e-13
    assert np.array_equal(cut.host >= 0, cut.fraction > 0)
    assert kept[cut.host[cut.host >= 0]].all() and kept[cut.irregular].all()
    assert kept[links.low].all() and kept[links.high].all() and (links.low != links.high).all()
    assert (cut.irregular[links.low] | cut.irregular[links.high]).all()
    assert cut.irregular[pieces.cell].all() and (pieces.area > 0).all() and (links.area > 0).all()
    assert np.allclose(np.linalg.norm(pieces.normal, axis=1), 1, rtol=0, atol=1e-15)
    assert (np.diff(pieces.surface * len(whole) + pieces.cell) >= 0).all()
    on_shape = np.array([False] * len(case.boundaries) + [bool(s.shape) for s in case.solids])
    assert np.isin(pieces.normal[~on_shape[pieces.surface]], [-1, 0, 1]).all()
    assert set(cut.facet_piece) == set(np.flatnonzero(on_shape[pieces.surface]))

    regular = kept & ~cut.irregular
    assert np.array_equal(cut.volume[regular], whole[regular])
    boxes = tuple(solid for solid in case.solids if not solid.shape)
    across = neighbours(Case(**{**vars(case), "solids": boxes}))
    for axis in transport_axes(case):
        for high, end in enumerate((links.high, links.low)):
            along = links.axis == axis
            count = np.bincount(end[along], minlength=len(whole))
            linked = (across[axis, high] >= 0) & ~regular[np.maximum(across[axis, high], 0)]
            assert np.array_equal(count[regular], linked[regular])
            area = np.bincount(end[along], links.area[along], len(whole))
            assert np.allclose((area * widths[axis] / whole)[regular & linked], 1, 0, 1e-15)
    return cut
