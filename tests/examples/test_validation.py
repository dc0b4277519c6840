"""Small versions of the validation page's checks. Those of the job files are in test_jobs.py."""

import math
import sys
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.validation import __main__ as page
from benchmarks.validation import bodies, cavities, dimensions, invariance, plates, theory
from sdv_mpi import run

SMALL_CHANNEL = {"mesh.cells": [10, 6], "ensemble.realizations": 2}


def test_clausings_equation_has_the_known_limits():
    assert theory.slit_transmission(1e-3) == pytest.approx(1 - 1e-3 / 2, abs=1e-6)
    assert theory.slit_transmission(1) == pytest.approx(0.68438, abs=1e-5)
    assert theory.slit_transmission(10, 200) == pytest.approx(theory.slit_transmission(10, 400))


def test_the_closed_form_loads_have_the_known_limits():
    case = bodies.free_molecular_box(3, 2, 1)
    region = case.initial[0]

    def loads(**changes):
        state = replace(region.state, **changes)
        return theory.box_loads(replace(case, initial=(replace(region, state=state),)))

    force, heat = loads(u=(0, 0, 0), T=350.0)
    assert np.abs([*force, heat]).max() < 1e-15
    force, heat = loads(u=(1e7, 0, 0))
    assert force[0] == pytest.approx(region.state.rho * 1e14 * 1e-4, rel=1e-3)
    assert heat == pytest.approx(region.state.rho * 1e21 / 2 * 1e-4, rel=1e-3)


@pytest.mark.parametrize("axes", [2, 3])
def test_free_molecular_loads_match_the_closed_forms(axes):
    for found, exact in bodies.load_pairs(run(bodies.free_molecular_box(axes, 2, 4))).values():
        assert found == pytest.approx(exact, rel=0.01)


def test_the_cavity_matches_ugks2d():
    """Its u on the vertical line and v on the horizontal one, at cells 3, 16 and 29 of 33."""
    theirs = np.array([[-0.010647, -0.020814, 0.047626], [0.020987, 0.000566, -0.021363]]) / 0.15
    ours = np.array(cavities.centre_lines(run(cavities.ugks_cavity(realizations=4))))
    assert np.abs(ours[:, [3, 16, 29]] - theirs).max() < 0.003


@pytest.mark.parametrize("time", [{"steady": True}, {"end": 2e-9}])
def test_half_a_channel_equals_the_whole(time):
    overrides = SMALL_CHANNEL | {"time": time | {"tolerance": 1e-11}}
    assert invariance.symmetry_difference(run, overrides) < 1e-9


@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_si_and_scaled_units_give_the_same_flow():
    """After ten sweeps. On so coarse a mesh the limiter has steady states 1e-5 apart."""
    assert invariance.units_difference(run, SMALL_CHANNEL | {"time.max_steps": 10}) < 1e-9


def test_a_cavity_is_the_same_in_each_plane_of_a_3d_mesh(monkeypatch):
    monkeypatch.setitem(dimensions.CELLS, "cavity", 6)
    assert dimensions.dimension_difference(run, "cavity", math.inf, dimensions.EXACT_GRID) < 1e-12
    assert dimensions.rotation_difference(run, "cavity") < 1e-12
    assert dimensions.difference_in_error_bars(run, "cavity", "zx") < 2


def test_the_command_rewrites_one_section_and_reports_a_miss(tmp_path, monkeypatch):
    path = tmp_path / "validation.md"
    page.update_page(path, page.SECTIONS["shock"][0], "Kept.\n")
    options = ["--only", "plates", "--page", str(path), "--cache", str(tmp_path / "cache")]
    monkeypatch.setattr(sys, "argv", ["validation", *options])
    monkeypatch.setattr(plates, "COUETTE", {1: plates.COUETTE[1]})
    monkeypatch.setattr(plates, "FOURIER", {1: plates.FOURIER[1]})
    assert page.main() == 0
    assert "Every check is met" in path.read_text("utf-8")
    assert (tmp_path / "images" / "validation-plates.png").exists()

    monkeypatch.setattr(plates, "FOURIER", {1: 0.65})
    assert page.main() == 1
    text = path.read_text("utf-8")
    assert "miss their limit: 1." in text
    assert text.count("\n## ") == 2
    assert text.endswith("Kept.\n")
