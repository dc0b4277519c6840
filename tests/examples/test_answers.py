"""The benchmark of time to an answer: its arithmetic, and the accuracy that it claims for us."""

import numpy as np
import pytest

from benchmarks.answers import dsmc, sparta
from benchmarks.answers.commands import loads, timed
from benchmarks.answers.flows import BODIES, CAVITY
from sdv_mpi.case.gas import knudsen


def test_halving_dsmcs_noise_takes_four_times_the_sampling_but_one_transient():
    sample = sparta.Sample(np.zeros((10, 2)), cpu=1 + 10 * sparta.BLOCK)
    assert sample.seconds(0.01, 0.01) == pytest.approx(sample.cpu)
    assert sample.seconds(0.01, 0.005) == pytest.approx(1 + 40 * sparta.BLOCK)


def test_the_timed_cylinder_has_dsmcs_loads():
    label = "Mach 5 cylinder"
    tables = BODIES[label].tables(dsmc.CONTESTS[label].across, dsmc.REALIZATIONS, dsmc.GROWTH)
    _, result = timed(tables)
    assert 2 * np.array(loads(result, "body")) == pytest.approx([0.4925, 167.18], rel=0.01)


def test_the_slow_cavity_has_birds_knudsen_number():
    _, result = timed(CAVITY.tables(8, 1))
    assert knudsen(result.case) == pytest.approx(CAVITY.knudsen, rel=1e-3)
