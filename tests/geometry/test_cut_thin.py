import numpy as np
import pytest
from cut_samples import assert_sound, ball, block, case_with, circle, haste, together, wetted
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sdv_mpi.model import Shape


def plate(axes, height, thickness, turn, reach=2.0):
    low, high = np.full(axes, 0.5 - reach), np.full(axes, 0.5 + reach)
    low[1], high[1] = height, height + thickness
    return block(low, high, turn)


def room_volumes(cut):
    """The volumes of the parts of the gas that no link joins."""
    regular = np.flatnonzero((cut.volume > 0) & ~cut.irregular)
    apart = np.abs(cut.centroid[regular, None] - cut.centroid[regular]).sum(axis=2)
    first, second = regular[np.argwhere(np.isclose(apart, 1 / 8)).T]
    ends = np.append(cut.links.low, first), np.append(cut.links.high, second)
    graph = coo_array((np.ones(len(ends[0])), ends), shape=(len(cut.volume),) * 2)
    volumes = np.bincount(connected_components(graph, directed=False)[1], cut.volume)
    return sorted(volumes[volumes > 0])


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("thickness", [1e-9, 0.02])
@pytest.mark.parametrize(
    ("height", "turn"), [(0.43, 0), (0.375 + 1e-13, 0), (0.375 + 1e-10, 0), (0.43, 0.3)]
)
def test_no_link_crosses_a_thin_plate(axes, thickness, height, turn):
    case = case_with([plate(axes, height, thickness, turn)])
    cut = assert_sound(case)
    below, above = room_volumes(cut)
    assert below == pytest.approx(height, abs=0.01 if turn else 1e-12)
    assert above == pytest.approx(1 - height - thickness, abs=0.01 if turn else 1e-12)
    assert haste(case).max() <= 2 + 1e-8
    assert not cut.leaks.any()
    on_plate = cut.pieces.surface == 2 * axes
    assert np.bincount(cut.pieces.cell[on_plate]).max() == 1


@pytest.mark.parametrize("axes", [2, 3])
def test_a_plate_parts_the_gas_across_periodic_sides_too(axes):
    case = case_with([plate(axes, 0.43, 0.01, 0)], periodic=(0, 2))
    assert room_volumes(assert_sound(case)) == pytest.approx([0.43, 0.56])


@pytest.mark.parametrize("axes", [2, 3])
def test_a_plate_keeps_its_tips(axes):
    case = case_with([plate(axes, 0.48, 0.003, 0.5, reach=0.3)])
    assert assert_sound(case).volume.sum() == pytest.approx(1 - 0.003 * 0.6 ** (axes - 1))
    rim = 2 * (axes - 1) * 0.6 ** (axes - 2) * 0.003
    assert wetted(case) == pytest.approx([2 * 0.6 ** (axes - 1) + rim], abs=1e-12)


def test_a_thin_shell_has_gas_within_and_without():
    outer, inner = ball((0.5,) * 3, 0.33, subdivisions=1), ball((0.5,) * 3, 0.32, subdivisions=1)
    cut = assert_sound(case_with([together(outer, Shape(inner.vertices, inner.facets[:, ::-1]))]))
    within, whole = (np.linalg.det(s.vertices[s.facets]).sum() / 6 for s in (inner, outer))
    assert room_volumes(cut) == pytest.approx([within, 1 - whole])


def test_a_plate_that_cannot_part_its_cells_is_reported():
    closed = plate(3, 0.43, 0.01, 0)
    # One corner is in two copies, which boolean operations take for a hole.
    vertices, facets = np.vstack([closed.vertices, closed.vertices]), closed.facets.copy()
    facets[0, 0] += len(closed.vertices)
    assert assert_sound(case_with([Shape(vertices, facets)])).leaks == pytest.approx([1.0])


def test_no_gas_passes_where_a_body_rests_on_a_side():
    case = case_with([circle((0.44, 0.5), 0.501)])
    assert len(room_volumes(assert_sound(case))) == 3
