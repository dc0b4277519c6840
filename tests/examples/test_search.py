"""A few cases of the search for faults: one of each family, and some that once failed."""

import pytest

from benchmarks.search.cases import random_case
from benchmarks.search.checks import faults
from sdv_mpi.case.loader import parse_case


@pytest.mark.parametrize("number", [0, 2, 4, 5, 8, 11, 12, 23, 29, 40, 62, 70])
def test_a_random_case_passes_every_check(number):
    found, steps = faults(parse_case(random_case(0, number)))
    assert found == []
    assert steps > 0
