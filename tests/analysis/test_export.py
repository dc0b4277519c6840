"""Exported files, as VTK's own readers and a CSV reader find them."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from commands import refusal, succeeds
from made_up_results import BLOCK, CIRCLE, SPHERE, random_result, with_bodies
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader, vtkXMLRectilinearGridReader

from sdv_mpi.analysis import vtk_xml

TRANSIENT = {"steady": False, "end": 1.0, "snapshots": [0.25]}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stored(*bodies, **overrides):
    result = random_result(with_bodies(*bodies, **overrides))
    result.to_netcdf("r.nc")
    return result


def opened(name):
    reader = vtkXMLPolyDataReader() if name.endswith(".vtp") else vtkXMLRectilinearGridReader()
    reader.SetFileName(name)
    sizes = vtkCellSizeFilter()
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    data = sizes.GetOutput()
    cells = data.GetCellData()
    arrays = (cells.GetArray(i) for i in range(cells.GetNumberOfArrays()))
    return data, {array.GetName(): vtk_to_numpy(array) for array in arrays}


@pytest.mark.parametrize(
    "bodies",
    [
        [CIRCLE, BLOCK | {"name": 'a <"é">'}],
        [CIRCLE | {"centre": [0.05, 0.52]}],
        [SPHERE, BLOCK],
        [SPHERE | {"centre": [0.4, 0.5, 0.05]}],
    ],
    ids=["2D", "2D through a side", "3D", "3D through a side"],
)
def test_surfaces_have_their_true_size_and_sum_to_the_totals(bodies):
    result = stored(*bodies)
    succeeds("export", "r.nc", "-o", "s.vtp")
    data, cells = opened("s.vtp")
    names = data.GetFieldData().GetAbstractArray("surface_names")
    assert names.GetNumberOfValues() == len(result.boundaries)
    size = cells["Length"] + cells["Area"]
    force = cells["area"][:, None] * (cells["pressure"][:, None] * cells["normal"] + cells["shear"])
    for number, (name, loads) in enumerate(result.boundaries.items()):
        own = cells["surface"] == number
        assert names.GetValue(number) == name
        assert set(cells["body"][own]) == {name in [body["name"] for body in bodies]}
        assert size[own].sum() == pytest.approx(loads["area"].sum(), rel=0.03)
        assert force[own, 1].sum() == pytest.approx(loads["force_y"])
        for key in ("heat_flux", "shear_x_stderr"):
            np.testing.assert_array_equal(cells[key][own], loads[key][cells["face"][own]])


def test_one_surface_lies_on_its_shape():
    stored(SPHERE)
    succeeds("export", "r.nc", "-o", "s.vtp", "--surface", "ball")
    points = vtk_to_numpy(opened("s.vtp")[0].GetPoints().GetData())
    assert np.linalg.norm(points - SPHERE["centre"], axis=1) == pytest.approx(0.2, rel=0.01)


@pytest.mark.parametrize("body", [CIRCLE, SPHERE], ids=["2D", "3D"])
def test_fields_lie_on_cells_with_bodies_blanked(body):
    result = stored(body)
    succeeds("export", "r.nc", "-o", "f.vtr")
    data, cells = opened("f.vtr")
    gas = result["gas_fraction"].ravel() > 0
    assert not gas.all()
    assert [data.IsCellVisible(i) for i in range(gas.size)] == gas.tolist()
    np.testing.assert_array_equal(vtk_to_numpy(data.GetYCoordinates()), result.case.mesh.edges[1])
    np.testing.assert_array_equal(cells["velocity"][gas, 1], result["velocity_y"].compressed())
    np.testing.assert_array_equal(cells["gas_fraction"], result["gas_fraction"].ravel())
    assert cells["density"].max() == result["density"].max()


def test_a_transient_result_gives_a_series_of_each_kind():
    result = stored(BLOCK, time=TRANSIENT)
    assert "wrote out.vtr.pvd" in succeeds("export", "r.nc", "-o", "out.vtr").out
    succeeds("export", "r.nc", "-o", "out.vtp", "--surface", "block")
    for kind, pressure in (("vtr", result), ("vtp", result.boundaries["block"])):
        listed = list(ElementTree.parse(f"out.{kind}.pvd").iter("DataSet"))
        assert [float(entry.get("timestep")) for entry in listed] == [0.25, 1.0]
        for entry, expected in zip(listed, pressure["pressure"], strict=True):
            assert opened(entry.get("file"))[1]["pressure"][0] == expected.flat[0]


def test_tables_hold_every_digit():
    result = stored(CIRCLE, time=TRANSIENT)
    succeeds("export", "r.nc", "-o", "f.csv")
    succeeds("export", "r.nc", "-o", "s.csv", "--surface", "disc")
    fields, faces = (np.genfromtxt(name, delimiter=",", names=True) for name in ("f.csv", "s.csv"))
    np.testing.assert_array_equal(fields["density"], result["density"].filled(np.nan).ravel())
    np.testing.assert_array_equal(fields["x"][:10], result.coordinates["x"])
    np.testing.assert_array_equal(faces["shear_y"], result.boundaries["disc"]["shear_y"].ravel())
    assert set(faces["t"]) == {0.25, 1.0}


def test_a_line_exports_its_walls_as_points():
    result = stored(dimensions=1)
    for name in ("s.vtp", "f.vtr"):
        succeeds("export", "r.nc", "-o", name)
    assert opened("s.vtp")[0].GetNumberOfVerts() == len(result.boundaries)
    np.testing.assert_array_equal(opened("f.vtr")[1]["density"], result["density"].ravel())


@pytest.mark.parametrize(
    "words, cause",
    [
        (["-o", "s.vtk"], "end the name in .vtp"),
        (["-o", "s.csv", "--surface", "blok"], "ymax, block"),
        (["-o", "s.vtr", "--surface", "block"], "export to .vtp or .csv"),
        (["-o", "absent/s.vtp"], "No such file"),
        ([], "--output"),
    ],
)
def test_bad_input_is_refused(words, cause):
    stored(BLOCK)
    assert cause in refusal("export", "r.nc", *words)
    assert [path.name for path in Path().iterdir()] == ["r.nc"]


def test_a_failed_export_leaves_the_old_series_whole(monkeypatch):
    stored(BLOCK, time=TRANSIENT)
    succeeds("export", "r.nc", "-o", "f.vtr")
    before = {path: path.read_bytes() for path in Path().iterdir()}

    def fill_the_disk(file, edges, cells, about):
        file.write("new")
        if about["TimeValue"] == 1:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(vtk_xml, "write_grid", fill_the_disk)
    assert "No space left" in refusal("export", "r.nc", "-o", "f.vtr")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
