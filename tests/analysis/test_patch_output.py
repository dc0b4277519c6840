"""Patches and adiabatic walls in results, exports and plots."""

import math

import numpy as np
import pytest
from commands import succeeds
from made_up_results import BLOCK, CIRCLE, SPHERE, random_result, with_bodies
from matplotlib.figure import Figure
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

import sdv_mpi
from sdv_mpi.analysis.exact import exact_solution
from sdv_mpi.analysis.load_panels import draw_loads, drawn_bodies
from sdv_mpi.analysis.patch_lines import patch_segments
from sdv_mpi.cli.summary import summary

PATCHES = [
    {"name": "nose", "on": "disc", "x": [0, 0.3], "T": "adiabatic"},
    {"name": "top", "on": "block", "y": 0.2, "T": 1.2},
    {"name": "window", "on": "xmin", "y": [0.2, 0.5], "T": 1.5},
]


@pytest.fixture(scope="module")
def result():
    return random_result(with_bodies(CIRCLE, BLOCK, patch=PATCHES))


def test_all_bodies_holds_the_patches_on_bodies(result):
    parts = [result.boundaries[name]["force_x"] for name in ("disc", "nose", "block", "top")]
    assert result.all_bodies["force_x"] == pytest.approx(sum(parts))
    assert "on nose: force_x" in summary(result) and "on window" not in summary(result)


def test_patches_and_wall_temperatures_are_stored_and_exported(result, tmp_path):
    result.to_netcdf(tmp_path / "r.nc")
    stored = sdv_mpi.read(tmp_path / "r.nc").boundaries
    assert [name for name in stored if "temperature_stderr" in stored[name]] == ["nose"]
    succeeds("export", tmp_path / "r.nc", "-o", tmp_path / "r.vtp")
    reader = vtkXMLPolyDataReader()
    reader.SetFileName(str(tmp_path / "r.vtp"))
    reader.Update()
    area, body, T = (
        vtk_to_numpy(reader.GetOutput().GetCellData().GetArray(name))
        for name in ("area", "body", "temperature")
    )
    wetted = sum(stored[name]["area"].sum() for name in ("disc", "nose", "block", "top"))
    assert area @ body == pytest.approx(wetted)
    assert np.nansum(area * T) == pytest.approx(
        stored["nose"]["area"] @ stored["nose"]["temperature"]
    )


def test_a_bodys_loads_are_drawn_through_its_patches(result):
    figure = Figure()
    draw_loads(figure, result, drawn_bodies(result))
    whole, nose = figure.axes[0].lines
    own, patch = (result.boundaries[name]["pressure"] for name in ("disc", "nose"))
    assert set(whole.get_ydata()) == {*own, *patch}
    assert set(nose.get_ydata()[np.isfinite(nose.get_xdata())]) == set(patch)


def test_a_patch_is_drawn_where_it_meets_the_plane(result):
    def length(case, patch, axes=(0, 1), cuts=None):
        return np.linalg.norm(
            np.diff(patch_segments(case, patch, axes, cuts or {}), axis=1), axis=2
        ).sum()

    arc = 0.4 * math.acos(0.12 / 0.2)
    lengths = [length(result.case, patch) for patch in result.case.patches]
    assert lengths == pytest.approx([arc, 0.2, 0.3], rel=1e-3)
    cube = with_bodies(SPHERE, patch=[PATCHES[0] | {"on": "ball"}, PATCHES[2]])
    cap, window = cube.patches
    assert length(cube, cap, (0, 2), {1: 0.53}) == pytest.approx(arc, rel=1e-2)
    assert length(cube, window, (0, 2), {1: 0.53}) == length(cube, window, (1, 2), {0: 0.5}) == 0


@pytest.mark.parametrize(
    "changes",
    [{"patch": PATCHES[2:]}, {"boundary.xmin.T": "1 + y"}, {"boundary.xmin.T": "adiabatic"}],
)
def test_no_exact_solution_is_claimed_for_what_it_cannot_model(changes):
    assert exact_solution(with_bodies(**{"gas.kn": math.inf} | changes)) is None
