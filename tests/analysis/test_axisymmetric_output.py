"""Axisymmetric results in figures, comparisons and files."""

from dataclasses import replace

import netCDF4
import numpy as np
import pytest
from made_up_results import BLOCK, CIRCLE, random_result, with_bodies
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIONetCDF import vtkNetCDFCFReader

from sdv_mpi import InputError
from sdv_mpi.analysis.compare import compare
from sdv_mpi.analysis.exact import exact_solution
from sdv_mpi.analysis.facets import facets_of
from sdv_mpi.analysis.outlines import outline, spans
from sdv_mpi.analysis.plot import draw, draw_case
from sdv_mpi.analysis.sections import Section
from sdv_mpi.cli.summary import summary

ROUND = {"mesh.axisymmetric": True}
BALL = CIRCLE | {"centre": [0.42, 0.0]}


def test_odd_components_change_sign_across_the_axis():
    section = Section.of_result(random_result(with_bodies(**ROUND))).across_axis()
    odd = {name for name, v in section.fields.items() if np.array_equal(v, -v[::-1])}
    even = {name for name, v in section.fields.items() if np.array_equal(v, v[::-1])}
    assert odd == {"velocity_y", "heat_flux_y", "stress_xy"}
    assert even == section.fields.keys() - odd


def test_bodies_and_figures_are_mirrored():
    case = with_bodies(BALL, BLOCK, **ROUND)
    ball, ring = case.solids
    (loop,) = outline(case, ball, (0, 1), {})
    assert np.linalg.norm(loop - BALL["centre"], axis=1) == pytest.approx(0.2)
    assert np.ravel(spans(case, ring, 1, {0: 0.8})) == pytest.approx([-0.2, -0.1, 0.1, 0.2])
    for figure in (draw(random_result(case)), draw_case(case)):
        assert figure.axes[0].get_ylim() == (-1, 1)
    annulus = with_bodies(**ROUND, **{"mesh.y": [1, 2]})
    assert draw(random_result(annulus)).axes[0].get_ylim() == (1, 2)


def test_facets_turned_about_the_axis_have_the_faces_areas():
    result = random_result(with_bodies(BALL, BLOCK, **ROUND))
    for name, facets in facets_of(result.case).items():
        swept = 2 * np.pi * facets.corners[:, :, 1].mean(axis=1) * facets.sizes()
        assert swept.sum() == pytest.approx(result.boundaries[name]["area"].sum(), rel=0.01)


def test_norms_are_weighted_by_the_rings_volumes():
    result = random_result(with_bodies(**ROUND))
    outer = result["density"] + (result.coordinates["y"] > 0.5)[:, None]
    other = replace(result, fields=result.fields | {"density": outer})
    assert compare(result, other)["density"].rms ** 2 == pytest.approx(3 / 4)
    with pytest.raises(InputError, match="with a plane one"):
        compare(result, random_result(with_bodies()))


def test_plane_exact_solutions_do_not_apply():
    annulus = {"gas.kn": np.inf, "mesh.y": [1, 2]}
    assert exact_solution(with_bodies(**annulus)) is not None
    assert exact_solution(with_bodies(**annulus, **ROUND)) is None


def test_the_file_and_the_summary_are_for_the_whole_revolution(tmp_path):
    result, path = random_result(with_bodies(BALL, **ROUND, units="SI")), str(tmp_path / "r.nc")
    result.to_netcdf(path)
    with netCDF4.Dataset(path) as root:
        assert root.axisymmetric == 1 and root["density"].dimensions == ("y", "x")
        assert root["boundaries/disc/force_x"].units == "N"
    reader = vtkNetCDFCFReader()
    reader.SetFileName(path)
    reader.Update()
    seen = vtk_to_numpy(reader.GetOutputDataObject(0).GetPointData().GetArray("density"))
    assert np.ma.allequal(seen, result["density"].ravel())
    assert "velocity.angles = 16" in summary(result) and "force_y" not in summary(result)
