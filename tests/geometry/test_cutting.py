import numpy as np
import pytest
from cut_samples import assert_sound, ball, block, case_with, circle, haste, wetted


def enclosed(shape):
    return np.linalg.det(shape.vertices[shape.facets]).sum() / (2, 6)[shape.facets.shape[1] - 2]


@pytest.mark.parametrize("stretch", [1.0, 1.3])
@pytest.mark.parametrize("hollow", [False, True])
@pytest.mark.parametrize("centre", [(0.5, 0.5), (0.47, 0.52), (0.5, 0.5, 0.5), (0.47, 0.52, 0.55)])
def test_round_bodies_keep_their_volume_and_centroid(centre, hollow, stretch):
    shape = (circle if len(centre) == 2 else ball)(centre, 0.375, hollow=hollow)
    case = case_with([shape], cells=16, stretch=stretch)
    cut = assert_sound(case)
    inside = enclosed(shape)
    moment = inside * np.array(centre)
    assert cut.volume.sum() == pytest.approx(inside if hollow else 1 - inside, abs=1e-13)
    assert cut.volume @ cut.centroid == pytest.approx(moment if hollow else 0.5 - moment, abs=1e-13)
    assert haste(case).max() <= 2 + 1e-8
    assert len(cut.pieces.cell) < 1.3 * len(set(cut.pieces.cell))
    assert not cut.leaks.any()


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("turn", [0.0, 1e-13, 1e-7, 0.4, np.pi / 4])
def test_a_block_keeps_its_area_however_it_is_turned(axes, turn):
    case = case_with([block([0.25] * axes, [0.75] * axes, turn)])
    assert assert_sound(case).volume.sum() == pytest.approx(1 - 0.5**axes, abs=1e-11)
    assert wetted(case) == pytest.approx([2 * axes * 0.5 ** (axes - 1)], abs=1e-11)
    assert haste(case).max() <= 2 + 1e-8


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("hollow", [False, True])
def test_the_later_of_two_bodies_owns_the_surface_they_share(axes, order, hollow):
    rest = axes - 1
    left = block([0.2] + [0.3] * rest, [0.6] + [0.7] * rest, hollow=hollow)
    right = block([0.4] + [0.3] * rest, [0.8] + [0.7] * rest, hollow=hollow)
    case = case_with([left, right][::order])
    end, girth = 0.4**rest, 2 * rest * 0.4 ** (rest - 1)
    gas = 0.2 * end if hollow else 1 - 0.6 * end
    assert assert_sound(case).volume.sum() == pytest.approx(gas)
    lengths = [0.0, 0.2] if hollow else [0.2, 0.4]
    assert wetted(case) == pytest.approx([end + girth * length for length in lengths])
