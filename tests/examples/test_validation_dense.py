"""Small versions of the validation page's checks on dense, long, weak and hypersonic flows."""

import pytest

from benchmarks.validation import bodies, dense, ducts, hypersonic, weak
from benchmarks.validation.study import REFERENCE, Study, sweeps
from sdv_mpi import run


@pytest.mark.parametrize(
    ("reynolds", "lid", "limit"), [(400, dense.LID, 0.07), (1000, dense.LID / 10, 0.04)]
)
def test_the_dense_cavity_matches_ghia(reynolds, lid, limit):
    result = run(dense.cavity(reynolds, 32, lid))
    assert result.converged
    assert sweeps(result) < dense.MOST_SWEEPS
    assert dense.least_u(result) == pytest.approx(dense.GHIA[reynolds][1], rel=limit)


@pytest.mark.filterwarnings("ignore:the standard error is under")
def test_a_dense_channel_follows_slip_theory():
    result = run(dense.poiseuille())
    assert sweeps(result) < dense.MOST_SWEEPS
    assert dense.flow_rate(result) == pytest.approx(dense.slip_flow_rate(dense.DELTA), rel=0.03)


def test_channel_flow_and_creep_match_the_linearised_equation(tmp_path):
    linear = Study(REFERENCE, tmp_path).columns("linear_poiseuille_creep", "plane")
    expected = [linear[name][linear["delta"] == 10].item() for name in ("GP_S", "GT_S")]
    drives = ((ducts.DRIVE, 0), (0, ducts.DRIVE))
    results = [run(ducts.channel(10, *pair, realizations=1, cells=[10, 32])) for pair in drives]
    assert max(map(sweeps, results)) <= ducts.MOST_SWEEPS
    assert ducts.flow_rates(*results) == pytest.approx(expected, rel=0.005)


def test_a_long_duct_transmits_what_clausings_equation_gives():
    result = run(ducts.duct(100, realizations=1, cells=(25, 4)))
    assert sweeps(result) <= ducts.MOST_SWEEPS
    assert bodies.transmission(result) == pytest.approx(ducts.CLAUSING[100], rel=0.02)


def test_the_mach_5_square_matches_sparta():
    result = run(hypersonic.square(realizations=1))
    for name, (expected, _, limit) in hypersonic.SPARTA.items():
        assert hypersonic.load(result, name) == pytest.approx(expected, rel=limit)


@pytest.mark.parametrize("drive", weak.DRIVES)
def test_a_weak_flow_is_in_proportion_to_its_drive(drive):
    weakest, stronger = (weak.response(run, drive, strength) for strength in (1e-8, 1e-4))
    assert weak.change(weakest, stronger) < weak.LIMIT
