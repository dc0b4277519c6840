"""Outlines of bodies, loads along them, and the picture of a case before its run."""

from pathlib import Path

import numpy as np
import pytest
from commands import refusal, succeeds
from made_up_results import BLOCK, CIRCLE, SPHERE, random_result, with_bodies
from matplotlib.image import imread

from sdv_mpi.analysis.outlines import covered, outline, spans
from sdv_mpi.analysis.plot import draw, draw_case
from sdv_mpi.case.writer import to_toml

pytestmark = pytest.mark.filterwarnings("error")


def enclosed(loops):
    return sum(x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in map(np.transpose, loops)) / 2


@pytest.mark.parametrize("axes", [(0, 1), (0, 2), (1, 2), (1, 0)])
@pytest.mark.parametrize("offset", [0.0, 0.1, 0.3])
def test_the_section_of_a_sphere_is_a_circle(axes, offset):
    case, normal = with_bodies(SPHERE), 3 - sum(axes)
    loops = outline(case, case.solids[0], axes, {normal: SPHERE["centre"][normal] + offset})
    assert enclosed(loops) == pytest.approx(np.pi * max(0.2**2 - offset**2, 0), rel=0.02)


def test_a_hollow_shape_covers_what_is_outside_it():
    case = with_bodies(CIRCLE | {"hollow": True})
    (_, left), (right, _) = spans(case, case.solids[0], 1, {0: 0.42})
    assert (left, right) == pytest.approx((0.33, 0.73), abs=1e-3)
    points = {0: np.array([0.05, 0.42, 0.95]), 1: np.array([0.5])}
    assert covered(case, points, {}).tolist() == [[True, False, True]]


def load_panels(result, name):
    return [panel for panel in draw(result).axes if panel.get_title() == f"on {name}"]


@pytest.mark.parametrize("body", [CIRCLE, SPHERE], ids=["2D", "3D"])
def test_loads_on_a_round_body_run_clockwise_from_its_front(body):
    result = random_result(with_bodies(body))
    loads = result.boundaries[body["name"]]
    x, y = loads["x"] - body["centre"][0], loads["y"] - body["centre"][1]
    radius = np.hypot(x, y)
    loads |= {"pressure": y / radius, "shear_x": y / radius, "shear_y": -x / radius}
    pressure, shear, _ = load_panels(result, body["name"])
    angle, values = pressure.lines[0].get_data()
    assert (np.diff(angle) > 0).all() and 0 < angle[0] < 30 and 330 < angle[-1] < 360
    assert values == pytest.approx(np.sin(np.radians(angle)), abs=0.25)
    assert shear.lines[0].get_ydata() == pytest.approx(1, abs=0.05)
    assert len(pressure.collections) == 1


@pytest.mark.parametrize("others", [[], [SPHERE]], ids=["2D", "3D"])
def test_loads_on_a_box_follow_its_arc_length(others):
    result = random_result(with_bodies(*others, BLOCK))
    loads = result.boundaries["block"]
    loads["pressure"] = loads["normal_x"] + 2 * loads["normal_y"]
    length, values = load_panels(result, "block")[0].lines[0].get_data()
    assert length == pytest.approx(np.arange(0.05, 0.6, 0.1))
    assert values.tolist() == [1, -2, -2, -1, 2, 2]


def test_a_flat_body_is_cut_across_and_not_along():
    slab = BLOCK | {"x": [0, 1], "y": [0, 1], "z": [0.2, 0.4]}
    panel = load_panels(random_result(with_bodies(slab, dimensions=3)), "block")[0]
    assert "$y$" in panel.get_xlabel()
    assert np.isfinite(panel.lines[0].get_xdata()).sum() == 20


def test_a_case_shows_its_mesh_and_a_closer_view_of_a_small_body():
    case = with_bodies(CIRCLE | {"radius": 0.1})
    whole, close = draw_case(case).axes
    assert len(whole.collections[0].get_segments()) == 11
    assert np.ptp(close.get_xlim()) < 0.5 and close.texts[0].get_text() == "disc"
    corners = whole.patches[0].get_path().vertices
    assert np.linalg.norm(corners - CIRCLE["centre"], axis=1) == pytest.approx(0.1, rel=0.01)


def test_plot_takes_a_case_file_or_a_built_in_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("box.toml").write_text(to_toml(with_bodies(BLOCK, dimensions=3)))
    succeeds("plot", "box.toml")
    succeeds("plot", "sod", "--set", "mesh.cells=[20]")
    assert all(imread(name).std() > 0.02 for name in ("box.png", "sod.png"))
    assert "did you mean cavity" in refusal("plot", "cavty")
    assert "is a result" in refusal("plot", "sod.nc", "--set", "mesh.cells=[20]")
