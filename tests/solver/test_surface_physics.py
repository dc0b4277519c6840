"""Pumps, feeds, adiabatic walls and moving walls against closed forms, and in the summary."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from flows import PERIODIC, WALL, box, fields, finish

from benchmarks.validation import devices
from benchmarks.validation.curved import case_of
from sdv_mpi import run
from sdv_mpi.cli.flows import flow_lines
from sdv_mpi.solver.realization import Problem, Realization

RESERVOIR = {"type": "reservoir", "T": 1.0}


def test_a_duct_with_sticking_walls_follows_its_view_factors():
    ours = devices.duct_shares(run(devices.sticky_duct(False, 0.2, 8, 4)))
    assert ours == pytest.approx(devices.view_factor_shares(False, 0.2), rel=0.01)
    # Clausing's transmission of a tube vouches for the view factors.
    assert devices.view_factor_shares(True, 0.0)[0] == pytest.approx(0.35657, rel=1e-4)


def test_a_feed_fills_a_vacuum_with_the_mass_that_it_releases():
    feed = {"on": "xmin", "y": [0.25, 0.75], "T": 1.0, "inflow": "3*t"}
    case = box([4, 4], math.inf, initial=[{"rho": 0.0}], patch=[feed], time={"end": 1.0})
    assert finish(case).moments[-1, 0].mean() == pytest.approx(1.5, rel=1e-12)


def test_an_adiabatic_plate_reaches_the_recovery_temperature():
    result = run(devices.adiabatic_plate(3, math.inf, 0, 4))
    assert abs(devices.recovery_error(result)) < 0.005
    assert devices.heat_leak(result) < 1e-10


def test_friction_heats_an_adiabatic_wall_that_slides():
    """In a dense gas by Pr U^2 / (2 cp). All its work leaves through the other wall."""
    sliding = {"type": "wall", "T": "adiabatic", "u": [0, 0.5]}
    sides = {"default": PERIODIC, "xmin": WALL, "xmax": sliding}
    loads = run(box([16, 1], 0.003, boundary=sides, ensemble={"realizations": 1})).boundaries
    assert loads["xmax"]["temperature"] - 1 == pytest.approx(2 / 3 * 0.25 / 2.5, rel=0.02)
    assert abs(loads["xmax"]["heat_flow"]) < 1e-9 * loads["xmin"]["heat_flow"]
    assert loads["xmin"]["heat_flow"] == pytest.approx(-0.5 * loads["xmax"]["force_y"], rel=1e-6)


@pytest.mark.parametrize("kn", [0.01, 1.0])
def test_gas_in_a_turning_drum_turns_rigidly(kn):
    result = run(replace(devices.drum(kn, 24, 1), error_estimate=False))
    assert np.abs(devices.rotation_errors(result)).max() < 0.005


@pytest.mark.parametrize("kn", [0.1, math.inf])
def test_a_run_with_timed_surfaces_resumes_exactly(kn):
    sides = {"default": WALL | {"T": "adiabatic"}, "ymax": WALL | {"u": ["0.3*sin(9*t)", 0]}}
    patches = [
        {"on": "xmin", "y": [0, 0.5], "rho": "2*(t > 0.1)"} | RESERVOIR,
        {"on": "xmax", "y": [0, 0.5], "T": "1 + t*y", "inflow": "t", "sticking": 0.5},
    ]
    time = {"end": 0.3, "snapshots": [0.17]}
    case = box([5, 4], kn, boundary=sides, patch=patches, time=time)
    problem, whole = Problem(case), finish(case)
    realization = Realization(problem, 0)
    while not realization.advance(0):
        saved = {name: array.copy() for name, array in realization.save().items()}
        realization = Realization(Problem(case), 0, saved)
    assert fields(case, whole).u[0, -1].mean() > 0.01
    assert np.array_equal(realization.outcome().moments, whole.moments)
    assert np.array_equal(realization.outcome().boundary_fluxes, whole.boundary_fluxes)


def gap(**outlet):
    """Collisionless argon between two vessels, with no wall: a bare opening."""
    vessel = {"type": "reservoir", "T": 300.0, "p": 3.0}
    return case_of(
        units="SI",
        gas={"name": "argon", "kn": math.inf},
        mesh={"x": [0, 1], "cells": 4},
        initial=[{"T": 300.0, "p": 1.0}],
        boundary={"xmin": vessel, "xmax": outlet},
    )


def test_the_summary_gives_throughput_and_conductance():
    case = gap(type="reservoir", T=300.0, p=1.0)
    speed = math.sqrt(case.gas.R * 300 / (2 * math.pi))
    heading, entering, leaving, conductance = flow_lines(run(case))
    assert "at 300 K" in heading and entering.split()[:2] == ["xmin", "in"]
    throughput = re.search(r"xmax +out .* kg/s.*, +(\S+) \+- .* Pa m\^3/s", leaving)[1]
    assert float(throughput) == pytest.approx(2 * speed, rel=1e-3)
    assert float(conductance.split()[1]) == pytest.approx(speed, rel=1e-3)


@pytest.mark.parametrize(
    "outlet", [{"type": "reservoir", "T": 200.0, "p": 1.0}, WALL | {"T": 300.0, "sticking": 0.5}]
)
def test_there_is_no_conductance_unless_pressure_alone_drives_the_flow(outlet):
    assert [line.split()[0] for line in flow_lines(run(gap(**outlet)))] == ["mass", "xmin", "xmax"]
