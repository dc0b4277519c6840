"""No density or temperature is negative, however hard the flow, and all is still conserved."""

import numpy as np
import pytest
import xarray
from flows import OPEN, PERIODIC, WALL, box, fields, finish

import sdv_mpi
from sdv_mpi.solver.realization import Problem, Realization

INF = float("inf")
AUTOMATIC = {"velocity": {}, "ensemble": {"realizations": 1}}


def wake(kn, speed, time):
    stream = {"rho": 1.0, "T": 1.0, "u": [speed * 0.5**0.5, 0.0]}
    block = {"name": "block", "x": [1 / 3, 2 / 3], "y": [1 / 3, 2 / 3], "T": 1.0}
    sides = {"default": {"type": "reservoir"} | stream}
    return box(
        [12, 12], kn, initial=[stream], boundary=sides, solid=[block], time=time, **AUTOMATIC
    )


@pytest.mark.parametrize("time", [{"steady": True}, {"end": 0.1}])
@pytest.mark.parametrize(("kn", "speed"), [(INF, 10.0), (INF, 38.0), (30.0, 8.0)])
def test_a_hypersonic_wake_is_not_negative(kn, speed, time):
    result = sdv_mpi.run(wake(kn, speed, time))
    assert result.converged
    assert 0 <= result["density"].min() < 0.05
    assert min(result["temperature"].min(), result["pressure"].min()) >= 0
    # The front stops the stream and sends it back at the wall's temperature; the rest is small.
    front = 0.5 * (speed**2 + 1 + speed * np.sqrt(np.pi / 2)) / 3
    sides = 2 * 0.5 * speed / np.sqrt(2 * np.pi) / 3
    drag = result.boundaries["block"]["force_x"].ravel()[-1]
    assert drag == pytest.approx(
        front + sides, rel=0.003 if kn == INF and "steady" in time else 0.06
    )


def test_a_file_marks_where_there_is_too_little_gas(tmp_path):
    initial = [{"rho": 1.0, "T": 1.0}, {"rho": 0.0, "x": [0.2, 1.0]}]
    case = box([40], INF, initial=initial, time={"end": 0.05}, **AUTOMATIC)
    sdv_mpi.run(case).to_netcdf(tmp_path / "front.nc")
    with xarray.open_dataset(tmp_path / "front.nc", decode_timedelta=False) as file:
        empty = file["vacuum"].values == 1
        assert np.array_equal(empty, file["density"].values <= 1e-9)
        assert 0 < empty.sum() < 30
        assert (file["temperature"].values[empty] == 0).all()
        assert (file["temperature"].values[~empty] > 0.1).all()


@pytest.mark.parametrize("kn", [INF, 0.01, 1e-7])
@pytest.mark.parametrize("thin", [1e-6, 0.0])
def test_a_burst_stays_positive_and_conserves(kn, thin):
    initial = [{"rho": thin, "T": 1.0}, {"rho": 1.0, "T": 1.0, "u": [0.4], "x": [0.4, 0.6]}][::-1]
    initial = [initial[0], initial[1] | {"x": [0.0, 0.4]}, initial[1] | {"x": [0.6, 1.0]}]
    time = {"end": 0.3, "snapshots": [0.0, 0.01, 0.1]}
    case = box([50], kn, initial=initial, boundary={"default": PERIODIC}, time=time, **AUTOMATIC)
    mass, momentum, energy = finish(case).moments[:, :3].swapaxes(0, 1)
    assert mass.min() >= 0
    assert (2 * mass * energy >= momentum**2).all()
    for amount in (mass, momentum, energy):
        np.testing.assert_allclose(amount.sum(axis=1), amount[0].sum(), rtol=1e-12)


def test_a_realization_that_goes_negative_starts_again_with_the_positive_scheme():
    meeting = [
        {"rho": 1.0, "T": 1.0, "u": [15.0]},
        {"rho": 1.0, "T": 1.0, "u": [-15.0], "x": [0.5, 1]},
    ]
    case = box(
        [80], 1e-5, initial=meeting, boundary={"default": OPEN}, time={"end": 0.06}, **AUTOMATIC
    )
    realization = Realization(Problem(case), 0)
    assert not realization.positive[0]
    realization.advance(INF)
    found = fields(case, realization.outcome())
    assert realization.positive[0]
    assert np.median(found.mass[25:55]) == pytest.approx(4, rel=0.03)  # behind a strong shock
    assert found.RT.min() > 0


def test_the_positive_scheme_solves_the_same_equation():
    initial = [{"rho": 1.0, "T": 1.0}, {"rho": 0.5, "T": 1.2, "x": [0.0, 0.5]}]
    case = box([40], 0.1, points=48, initial=initial, boundary={"default": WALL}, time={"end": 0.2})
    realization = Realization(Problem(case), 0)
    realization.positive[0] = 1
    realization._start_part()
    realization.advance(INF)
    np.testing.assert_allclose(realization.outcome().moments, finish(case).moments, atol=2e-4)


def test_the_gas_behind_a_strong_shock_has_the_shocks_temperature():
    """A mesh this coarse sends the shock too fast, so its jump is judged by its own speed."""
    initial = [{"rho": 1.0, "T": 1.0}, {"rho": 1e-6, "T": 1.0, "x": [0.3, 1.0]}]
    tables = {"initial": initial, "boundary": {"default": OPEN}, "time": {"end": 0.1}}
    found = fields(box([200], 1e-9, gas={"R": 1.0}, **tables, **AUTOMATIC))
    behind = np.flatnonzero(found.mass > 2e-6)[-1] - 8
    piston = found.u[0, behind]
    shock = 2 * piston / 3 + np.sqrt((2 * piston / 3) ** 2 + 5 / 3)
    assert found.RT[behind] == pytest.approx((1 + shock * piston) * (1 - piston / shock), rel=0.01)
    assert found.RT.min() > 0
