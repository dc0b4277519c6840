"""Flow about an axis: invariants, exact solutions, and the drivers."""

import math
from dataclasses import replace

import numpy as np
import pytest
from flows import finish

from benchmarks.validation import ducts, revolved
from benchmarks.validation.revolved import GAS, MIRROR, VACUUM, VESSEL, uniform
from sdv_mpi import run
from sdv_mpi.ensemble.velocity_doubts import quadrature_error
from sdv_mpi.solver.realization import Problem, Realization
from sdv_mpi.solver.sampling import Sampler

WALL = {"type": "wall", "T": 1.0}
BALL = {"shape": "sphere", "centre": [0.9, 0.0], "radius": 0.43, "T": 1.0}
TORUS = {"shape": "circle", "centre": [1.1, 0.55], "radius": 0.27, "T": 1.0}
ROD = {"x": [0.0, 2.0], "y": [0.0, 0.3], "T": 1.0}
SLEEVE = {"shape": "polygon", "points": [[-1, 0.87], [3, 0.87]], "close_at": 2} | MIRROR
FEW = {"angles": 8}
SHORT = {"end": 0.03}
STEADY = {"steady": True, "tolerance": 1e-6}


@pytest.mark.parametrize("sampling", ["lattice", "stratified", "fixed"])
@pytest.mark.parametrize(
    ("speed", "tables"),
    [
        (0.0, {"boundary": {"default": WALL}, "solid": [{"x": [0.5, 1], "y": [0, 0.5], "T": 1}]}),
        (0.0, {"boundary": {"default": WALL | {"accommodation": 0.5}}, "mesh": {"y": [0.4, 1]}}),
        (0.7, {}),
        (0.7, {"boundary": {"ymax": MIRROR}}),
        (-0.7, {"solid": [ROD | {"u": [-0.7, 0.0]}], "boundary": {"xmin": {"type": "open"}}}),
    ],
    ids=["box", "annulus", "stream", "smooth pipe", "sliding rod"],
)
@pytest.mark.filterwarnings("ignore:the gas is subsonic")
def test_rest_and_a_stream_along_the_axis_stay_so(sampling, speed, tables):
    case = uniform(speed, sampling, time=SHORT, velocity=FEW, **tables)
    assert revolved.departure(run(case)) < 1e-12


@pytest.mark.parametrize(("time", "K"), [(SHORT, 2), (STEADY, 0)], ids=["in time", "steady"])
@pytest.mark.parametrize("body", [BALL, TORUS | {"accommodation": 0.5}], ids=["sphere", "torus"])
def test_gas_stays_at_rest_around_shapes(body, time, K):
    case = uniform(0.0, gas={"K": K}, solid=[body], time=time, velocity=FEW)
    assert revolved.departure(run(case)) < 1e-12


@pytest.mark.parametrize(
    "tables", [{}, {"gas": {"K": 2}, "solid": [SLEEVE]}], ids=["plain", "diatomic, cut cells"]
)
def test_mass_axial_momentum_and_energy_are_conserved(tables):
    result = run(revolved.burst(velocity=FEW, **tables))
    assert result["velocity_y"][-1].max() > 0.05
    assert np.abs(revolved.drifts(result)).max() < 1e-12


def test_a_dense_gas_that_expands_evenly_stays_level_across_the_axis():
    """With u = (0, r) at first, the density is 1 / (1 + t)^2 until the rim's wave arrives."""
    start = GAS | {"u": [0.0, "y"]}
    sides = {"default": {"type": "periodic"}, "ymax": {"type": "open"}}
    mesh = {"y": [0.0, 2.0], "cells": [2, 30]}
    result = run(uniform(0.0, gas={"kn": 0.005}, mesh=mesh, initial=[start], boundary=sides))
    assert result["density"][-1, :10] == pytest.approx(1 / 1.2**2, rel=2e-3)


def test_a_tube_transmits_clausings_share():
    result = run(revolved.free_tube(2, [20, 12], 4, stretch=1.2))
    assert revolved.transmission(result) == pytest.approx(revolved.TRANSMISSION[2], rel=0.005)


def test_an_orifices_plume_has_its_closed_form_and_no_dip():
    result = run(revolved.orifice(8, 8))
    assert np.abs(revolved.plume_error(result)).mean() < 0.02
    assert revolved.dip(result) < 0.015
    on_axis = revolved.plume_density(np.ones((1, 1)), np.zeros((1, 1)))
    assert on_axis == pytest.approx((1 - math.sqrt(0.5)) / 2)


def test_a_long_tube_has_the_linearised_flow_rates():
    drives = ((ducts.DRIVE, 0), (0, ducts.DRIVE))
    pair = [run(revolved.long_tube(1, *each, realizations=2, cells=[6, 12])) for each in drives]
    assert ducts.flow_rates(*pair) / math.pi == pytest.approx([1.4764, 0.3968], rel=0.01)


def pipe(time, outlet=VESSEL | {"rho": 0.5}):
    sides = {"xmax": outlet, "ymax": WALL | {"T": 1.2}}
    return uniform(0.0, gas={"kn": 0.1}, boundary=sides, velocity=FEW, time=time)


def test_sweeps_and_marching_find_the_same_flow():
    time = STEADY | {"tolerance": 1e-5}
    swept, marched = (run(pipe(time | {"method": method})) for method in ("sweep", "march"))
    for name in ("density", "velocity_x", "velocity_y", "temperature"):
        assert np.abs(swept[name] - marched[name]).max() < 1e-4


@pytest.mark.parametrize("time", [SHORT, STEADY | {"tolerance": 1e-3}], ids=["in time", "steady"])
def test_a_realization_resumes_bit_for_bit(time):
    case = pipe(time, VACUUM)
    problem = Problem(case)
    realization = Realization(problem, 3)
    while not realization.advance(0):
        saved = {name: array.copy() for name, array in realization.save().items()}
        realization = Realization(problem, 3, saved)
    assert realization.outcome().steps > 3
    assert np.array_equal(realization.outcome().moments, finish(case, 3).moments)


def test_a_cold_radial_jet_asks_for_more_angles():
    jet = GAS | {"u": [0.0, 4.0]}
    mesh = {"y": [1.0, 2.0], "cells": [2, 4]}
    case = uniform(0.0, mesh=mesh, initial=[jet], boundary={"default": VESSEL | jet}, time=SHORT)
    with pytest.warns(RuntimeWarning, match="raise velocity.angles to 1[68]"):
        run(replace(case, velocity=replace(case.velocity, angles=8)))


def test_the_stratified_error_of_rings_is_as_estimated():
    sampler = Sampler(uniform(0.0, "stratified"))
    sets = (sampler.draw(index)[0] for index in range(200))
    sums = [s.weight @ np.exp(-(s.velocity**2).sum(axis=1) / 2) / (2 * np.pi) ** 1.5 for s in sets]
    assert np.std(sums) == pytest.approx(quadrature_error(sampler), rel=0.2)
