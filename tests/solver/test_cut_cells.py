"""Shaped bodies against invariants and closed forms."""

import numpy as np
import pytest
from flows import PERIODIC, WALL, box, finish
from hypothesis import given, settings
from hypothesis import strategies as st

import sdv_mpi
from benchmarks.validation import curved
from sdv_mpi.geometry.faces import boundary_faces
from sdv_mpi.geometry.volumes import gas_volumes, solid_mask
from sdv_mpi.solver.plan import Plan
from sdv_mpi.solver.realization import Problem, Realization

INF = float("inf")
CIRCLE = {"shape": "circle", "centre": [0.48, 0.52], "radius": 0.23, "T": 1.0}
UNEVEN = [{"rho": 1.0, "T": 1.0, "u": [0.3, 0.1]}, {"rho": 0.5, "T": 1.3, "x": [0.0, 0.3]}]
# Multiples of half a cell put edges on cell faces and through nodes; the nudges make slivers.
PLACES = st.builds(
    lambda n, nudge: n / 16 + nudge, st.integers(2, 14), st.sampled_from([0, 0, 1e-9, 0.013])
)
TRIANGLES = st.lists(st.tuples(PLACES, PLACES), min_size=3, max_size=3).filter(
    lambda corners: abs(np.linalg.det(np.diff(corners, axis=0))) > 0.02
)


def assert_at_rest(case):
    moments = finish(case).moments[-1].reshape(-1, solid_mask(case).size)[:, ~solid_mask(case)]
    rest = [1.0, *[0.0] * case.mesh.dimensions, 0.75]
    assert np.abs(moments[: len(rest)].T - rest).max() < 1e-12


@settings(max_examples=25, deadline=None, derandomize=True)
@given(TRIANGLES, st.sampled_from([1.0, 0.5]))
def test_gas_at_rest_stays_at_rest_around_any_shape(corners, accommodation):
    triangle = {"shape": "polygon", "points": corners, "T": 1.0, "accommodation": accommodation}
    overlapping = CIRCLE | {"radius": 0.07, "centre": [float(corners[0][0]), 0.5]}
    assert_at_rest(box([8, 8], 0.05, solid=[triangle, overlapping], time={"end": 0.1}))


@pytest.mark.parametrize(
    ("kn", "sampling"), [(INF, "fixed"), (INF, "stratified"), (1e-4, "lattice")]
)
def test_gas_at_rest_stays_at_rest_inside_a_shape(kn, sampling):
    pipe = CIRCLE | {"hollow": True, "radius": 0.45, "accommodation": 0.7}
    assert_at_rest(box([9, 10], kn, sampling, solid=[pipe], time={"end": 0.5}))


@pytest.mark.parametrize("kn", [INF, 0.05, 1e-4])
@pytest.mark.parametrize("accommodation", [1.0, 0.0])
def test_a_closed_domain_keeps_its_mass_and_a_mirror_its_energy(kn, accommodation):
    tables = {"initial": UNEVEN, "boundary": {"default": PERIODIC}}
    time = {"end": 1.0, "snapshots": [0.0]}
    case = box([12, 10], kn, solid=[CIRCLE | {"accommodation": accommodation}], time=time, **tables)
    start, end = finish(case).moments[:, [0, 3]].reshape(2, 2, -1) @ gas_volumes(case)
    assert end[0] == pytest.approx(start[0], rel=1e-13)
    assert (end[1] == pytest.approx(start[1], rel=1e-9)) == (accommodation == 0)


def test_slivers_at_most_halve_the_time_step():
    plain = Plan.of(box([12, 10], 0.05, time={"end": 1.0})).dt
    for radius in np.linspace(0.1, 0.4, 13):
        case = box([12, 10], 0.05, solid=[CIRCLE | {"radius": float(radius)}], time={"end": 1.0})
        assert Plan.of(case).dt >= plain / 2 * (1 - 1e-9)


@pytest.mark.parametrize("kn", [INF, 0.05])
def test_sweeps_equal_marching(kn):
    lid = {"default": WALL, "ymax": WALL | {"u": [0.2, 0.0], "T": 1.2}}
    swept, marched = (
        finish(
            box(
                [9, 8],
                kn,
                boundary=lid,
                solid=[CIRCLE],
                time={"steady": True, "tolerance": 1e-7, "method": method},
            )
        )
        for method in ("sweep", "march")
    )
    assert swept.converged and marched.converged
    np.testing.assert_allclose(swept.moments, marched.moments, rtol=0, atol=1e-6)


def test_resuming_changes_nothing():
    case = box(
        [9, 8], 0.05, initial=UNEVEN, solid=[CIRCLE | {"accommodation": 0.5}], time={"end": 0.05}
    )
    problem = Problem(case)
    realization = Realization(problem, 0)
    while not realization.advance(0):
        realization = Realization(problem, 0, {k: a.copy() for k, a in realization.save().items()})
    assert np.array_equal(realization.outcome().moments, finish(case).moments)


@pytest.mark.parametrize("accommodation", [1.0, 0.5])
@pytest.mark.parametrize("body", ["circle", "inclined plate"])
def test_free_molecular_loads_match_the_closed_forms(body, accommodation):
    result = sdv_mpi.run(curved.free_stream(body, 24, accommodation, realizations=4))
    assert np.abs(curved.load_errors(result)).max() < 0.005


def test_no_gas_leaks_through_a_plate_thinner_than_a_cell():
    plate = {
        "shape": "polygon",
        "points": [[0.3, -0.1], [0.31, -0.1], [0.71, 1.1], [0.7, 1.1]],
        "T": 1.0,
    }
    initial = [{"rho": 0.0, "T": 1.0}, {"rho": 1.0, "T": 1.0, "x": [0.0, 0.2]}]
    case = box([10, 10], INF, initial=initial, solid=[plate], time={"end": 2.0})
    density = finish(case).moments[-1, 0]
    assert density[:, :2].min() > 0.2
    assert np.abs(density[:, 8:]).max() == 0
    assert boundary_faces(case).slanted.any()
