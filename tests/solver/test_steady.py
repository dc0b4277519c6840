"""The steady solver reaches the state that marching reaches, and stays fast in a dense gas."""

from dataclasses import replace

import numpy as np
import pytest
from flows import OPEN, PERIODIC, WALL, box, finish

from sdv_mpi.solver.plan import Plan

INF = float("inf")
LID = {"default": WALL, "ymax": WALL | {"u": [0.2, 0.0], "T": 1.2}}
CHANNEL = {
    "xmin": {"type": "reservoir", "rho": 1.2, "T": 1.0},
    "xmax": {"type": "reservoir", "rho": 0.0},
    "ymin": {"type": "symmetry"},
    "ymax": WALL | {"accommodation": 0.8},
}
STREAM = {"type": "reservoir", "rho": 1.0, "T": 1.0, "u": [1.8, 0.0]}
SLIDING = LID | {"xmin": PERIODIC, "xmax": PERIODIC}
BLOCK = {"name": "block", "x": [0.25, 0.5], "y": [0.0, 0.5], "T": 1.3}
DIVIDER = BLOCK | {"y": [0.0, 1.0]}
UNEVEN = [{"rho": 1.0, "T": 1.0}, {"rho": 0.5, "T": 1.0, "x": [0.0, 0.25]}]


@pytest.mark.parametrize(
    ("kn", "sampling", "tables"),
    [
        (INF, "lattice", {"boundary": LID}),
        (INF, "fixed", {"boundary": CHANNEL}),
        (1.0, "stratified", {"boundary": LID}),
        (0.05, "stratified", {"boundary": LID, "mesh": {"stretch": [2.0, 3.0]}}),
        (0.05, "lattice", {"boundary": CHANNEL}),
        (0.05, "lattice", {"boundary": SLIDING, "solid": [BLOCK]}),
        (0.1, "lattice", {"boundary": LID, "solid": [DIVIDER], "initial": UNEVEN}),
    ],
)
def test_sweeps_equal_marching(kn, sampling, tables):
    case = box([8, 6], kn, sampling, **tables)
    swept = finish(case)
    marched = finish(replace(case, time=replace(case.time, method="march")))
    assert swept.converged and marched.converged
    assert swept.steps < marched.steps / 5
    np.testing.assert_allclose(swept.moments, marched.moments, rtol=0, atol=1e-7)
    np.testing.assert_allclose(swept.boundary_fluxes, marched.boundary_fluxes, rtol=0, atol=1e-7)


@pytest.mark.parametrize("kn", [0.1, 0.01])
def test_sweeps_do_not_multiply_as_the_gas_gets_dense(kn):
    outcome = finish(box([24, 24], kn, boundary=LID, time={"steady": True}))
    assert outcome.converged
    assert outcome.steps < 100


def test_the_residual_bounds_the_distance_to_the_steady_state():
    exact = finish(box([12, 12], 0.02, boundary=LID))
    for method in ("sweep", "march"):
        time = {"steady": True, "tolerance": 1e-4, "method": method}
        rough = finish(box([12, 12], 0.02, boundary=LID, time=time))
        error = np.abs(rough.moments - exact.moments)[0, :4].mean(axis=(1, 2))
        assert (error < 2e-4 * np.abs(exact.moments)[0, :4].mean(axis=(1, 2))).all()


def test_a_gas_at_rest_is_steady_at_once():
    outcome = finish(box([6, 6], 0.1, time={"steady": True}))
    assert outcome.converged
    assert outcome.steps == 1


def test_running_out_of_steps_is_not_convergence():
    outcome = finish(box([8, 6], 0.1, boundary=LID, time={"steady": True, "max_steps": 5}))
    assert (outcome.steps, outcome.converged) == (5, False)
    assert outcome.residual > 1e-4


@pytest.mark.parametrize("sides", [PERIODIC, OPEN])
def test_a_steady_state_that_depends_on_the_start_is_marched_to(sides):
    assert not Plan.of(box([8], 0.1, boundary={"default": sides})).sweeps


@pytest.mark.parametrize("outlet", [STREAM, {"type": "reservoir", "rho": 0.0}])
@pytest.mark.parametrize("kn", [0.3, 0.005])
def test_shocks_and_near_vacuum_converge(kn, outlet):
    case = box(
        [16, 12],
        kn,
        points=32,
        reach=7.0,
        initial=[{"rho": 1.0, "T": 1.0, "u": STREAM["u"]}],
        boundary={"default": STREAM, "xmax": outlet, "ymin": {"type": "symmetry"}},
        solid=[BLOCK | {"y": [0.0, 0.25]}],
        time={"steady": True, "max_steps": 300},
    )
    assert finish(case).converged


@pytest.mark.parametrize("accommodation", [1.0, 0.5])
def test_free_molecular_heat_flux_between_plates(accommodation):
    walls = {"xmin": WALL | {"accommodation": accommodation}, "xmax": WALL | {"T": 4.0}}
    case = box([8], INF, "fixed", 800, 9.0, initial=UNEVEN, boundary=walls)
    outcome = finish(case)
    # The two streams carry the same mass flux; one that is Maxwellian has density flux / speed.
    cold, hot = np.sqrt(np.array([0.5, 2.0]) / (2 * np.pi))
    flux = 2 * 0.875 / (accommodation / cold + (2 - accommodation) / hot)
    assert outcome.converged
    heat = outcome.boundary_fluxes[0, -1]
    np.testing.assert_allclose(heat, accommodation * flux * 2 * 1.5 * np.array([1, -1]), rtol=1e-4)


def test_a_thin_gas_beside_a_dense_start_converges():
    sides = {"xmin": {"type": "reservoir", "rho": 1e-3, "T": 1.0}, "xmax": WALL}
    outcome = finish(box([1], 0.3, boundary=sides))
    assert outcome.converged
    assert outcome.moments[0, 0, 0] == pytest.approx(1e-3, rel=1e-7)


def test_a_domain_that_drains_into_vacuum_converges():
    sides = {"xmin": {"type": "reservoir", "rho": 0.0}, "xmax": WALL}
    outcome = finish(box([8], 0.1, boundary=sides))
    assert outcome.converged
    assert np.abs(outcome.moments).max() < 1e-12


@pytest.mark.parametrize("kn", [INF, 100.0, 1.0, 0.01])
def test_nearly_specular_plates_converge_quickly(kn):
    walls = {
        "xmin": WALL | {"accommodation": 0.01},
        "xmax": WALL | {"accommodation": 0.01, "T": 1.001},
    }
    outcome = finish(box([16], kn, velocity={}, boundary=walls, time={"steady": True}))
    assert outcome.converged
    assert outcome.steps < 100
    # Nearly all of the resistance is at the walls, so the free-molecular flux holds at any Kn.
    free = 0.01 / 1.99 * 2 * np.sqrt(0.5 / (2 * np.pi)) * 0.5 * 0.001
    expected = pytest.approx([free, -free], rel=0.2 if kn < 1 else 0.005)
    assert outcome.boundary_fluxes[0, -1].tolist() == expected


@pytest.mark.parametrize("kn", [INF, 1.0, 1e-3])
@pytest.mark.parametrize("length", [10.0, 1000.0])
def test_long_ducts_converge_quickly_and_what_enters_leaves(kn, length):
    ends = {"xmin": CHANNEL["xmin"], "xmax": CHANNEL["xmin"] | {"rho": 1.19}, "default": WALL}
    tables = {"gas": {"length": 1.0}, "mesh": {"x": [0.0, length]}, "velocity": {}}
    outcome = finish(box([20, 6], kn, boundary=ends, time={"steady": True}, **tables))
    assert outcome.converged
    assert outcome.steps < 150
    entering, leaving = outcome.boundary_fluxes[0, 0, :12].reshape(2, 6).sum(axis=1)
    assert leaving > 0
    assert -entering == pytest.approx(leaving, rel=2e-6)
