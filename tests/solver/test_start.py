"""What realizations share to save work leaves each depending on the case and its index alone."""

import numpy as np
import pytest
from flows import WALL, box

from sdv_mpi.solver.realization import Problem, Realization

STREAM = {"rho": 1.0, "T": 1.0, "u": [4.0, 0.0]}


def supersonic(**more):
    sides = {"default": {"type": "reservoir"} | STREAM, "ymin": {"type": "symmetry"}}
    body = [{"x": [0.4, 0.6], "y": [0.0, 0.2], "T": 2.0}]
    keys = {
        "initial": [STREAM],
        "boundary": sides,
        "solid": body,
        "time": {"steady": True},
        "velocity": {},
    }
    return box([15, 10], 0.03, **keys | more)


def cavity():
    sides = {"default": WALL, "ymax": WALL | {"u": [0.2, 0.0]}}
    return box([10, 10], 0.1, boundary=sides, time={"steady": True})


def finished(problem, index, saved=None):
    realization = Realization(problem, index, saved)
    while not realization.advance(1):
        pass
    return realization.outcome()


@pytest.mark.parametrize("case", [supersonic, cavity])
def test_a_realization_does_not_depend_on_those_before_it(case):
    used = Problem(case())
    first = [finished(used, index) for index in (1, 0, 2)]
    for index, outcome in zip((1, 0, 2), first, strict=True):
        np.testing.assert_array_equal(finished(Problem(case()), index).moments, outcome.moments)


@pytest.mark.parametrize("known", [False, True])
def test_a_realization_resumes_exactly_before_and_after_its_start_is_known(known):
    realization = Realization(Problem(supersonic()), 1)
    while realization.run.steps < 3 or realization.piloting[0] == known:
        assert not realization.advance(0)
    resumed = finished(Problem(supersonic()), 1, realization.save())
    np.testing.assert_array_equal(resumed.moments, finished(Problem(supersonic()), 1).moments)


def test_the_start_saves_sweeps_and_leaves_the_loads(monkeypatch):
    started = finished(Problem(supersonic()), 1)
    monkeypatch.setattr("sdv_mpi.solver.plan.Plan.piloted", False)
    cold = finished(Problem(supersonic()), 1)
    assert started.steps < cold.steps
    largest = np.abs(cold.boundary_fluxes).max()
    np.testing.assert_allclose(started.boundary_fluxes, cold.boundary_fluxes, atol=1e-4 * largest)
