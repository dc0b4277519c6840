"""The shifts and the grading of velocity lattices."""

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import kstest

from sdv_mpi.case.offsets import graded, group_count, lattice_offset

GROUPS = group_count("lattice")


def group_offsets(seed, group, count):
    return np.array([lattice_offset(seed, group + GROUPS * point, 3) for point in range(count)])


@pytest.mark.parametrize("count", [2, 8, 64])
def test_a_group_is_evenly_spaced_along_every_axis(count):
    offsets = np.sort(group_offsets(5, 1, count), axis=0)
    assert offsets.min() >= 0 and offsets.max() < 1
    np.testing.assert_allclose(np.diff(offsets, axis=0), 1 / count, atol=1e-12)


@pytest.mark.parametrize("count", [16, 32, 64, 256, 1024])
@pytest.mark.parametrize("pair", [(0, 1), (0, 2), (1, 2)])
def test_a_group_fills_every_plane_rather_than_a_few_lines(count, pair):
    offsets = group_offsets(0, 0, count)[:, pair]
    gaps = (offsets[1:] - offsets[0] + 0.5) % 1 - 0.5
    assert np.hypot(*gaps.T).min() > 0.5 / np.sqrt(count)


@pytest.mark.parametrize("shifts", ["spread", "independent"])
def test_offsets_are_uniform(shifts):
    first, second = (
        np.array([lattice_offset(seed, index, 3, shifts) for seed in range(400)])
        for index in (9, 10)
    )
    apart = ((first - second) % 1).T if shifts == "independent" else []
    for values in (*first.T, *apart):
        assert kstest(values, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("members", [1, 2, 8, 256])
def test_spread_groups_never_share_the_harmonic_that_each_leaves(members):
    offsets = np.array([lattice_offset(members, index, 3) for index in range(GROUPS * members)])
    mean = np.exp(2j * np.pi * members * offsets).mean(axis=0)
    np.testing.assert_allclose(np.abs(mean) ** 2, 1 / 8)


def test_an_offset_does_not_depend_on_the_number_of_axes():
    assert (lattice_offset(3, 21, 3)[:2] == lattice_offset(3, 21, 2)).all()


def lattice(offset, grade):
    even = -10 + (np.arange(40) + offset) / 2
    nodes, factors = graded(even, (-10, 10), (-0.7, 1.3)) if grade else (even, 1)
    return nodes, factors / 2 * np.exp(-((nodes - 0.3) ** 2) / 2) / np.sqrt(2 * np.pi)


@pytest.mark.parametrize("offset", [0, 0.37, 0.99])
def test_grading_keeps_a_maxwellians_moments(offset):
    nodes, mass = lattice(offset, grade=True)
    assert [mass @ (nodes - 0.3) ** k for k in range(5)] == pytest.approx([1, 0, 1, 0, 3], abs=1e-9)


def test_grading_at_least_halves_the_error_at_a_jump():
    jumps = np.linspace(-3, 3, 301)

    def error(grade):
        nodes, mass = lattice(0.4, grade)
        return np.std((nodes < jumps[:, None]) @ mass - ndtr(jumps - 0.3))

    assert error(True) < error(False) / 2


def test_grading_keeps_the_range_and_mirror_pairs():
    nodes, factors = graded(np.linspace(-3e3, 3e3, 7), (-3e3, 3e3), (-400, 400))
    assert nodes[-1] == pytest.approx(3e3)
    assert nodes == pytest.approx(-nodes[::-1]) and factors == pytest.approx(factors[::-1])
