"""The result file, as netCDF4, xarray, VTK and the CF checker see it."""

import re
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from commands import assert_same, cli, succeeds
from made_up_results import random_result

import sdv_mpi
from sdv_mpi.case.loader import parse_case

TITLE = 'Küvette "A/B" \\ 流れ'
BODY = {"name": "wing/é", "x": [0.25, 0.5], "y": [0.2, 0.6], "T": 1.0}
PLANE = {"mesh.cells": [4, 5], "ensemble.realizations": 3}
CASES = {
    "tube": ("sod", {"mesh.cells": [8], "time.snapshots": [0.05, 0.1]}),
    "box": ("cavity", PLANE | {"units": "SI", "title": TITLE}),
    "stretched": ("cavity", PLANE | {"mesh.stretch": [3, 1], "time.end": 0.5}),
    "row": ("cavity", PLANE | {"mesh.cells": [4, 1]}),
    "body": ("cavity", PLANE | {"solid": [BODY], "time.end": 0.5, "time.snapshots": [0.1]}),
    "cube": (
        "cavity",
        PLANE
        | {"mesh.z": [0, 2], "mesh.cells": [4, 5, 3], "velocity.range": [-6, 6], "units": "SI"}
        | {"boundary.ymax.u": [0.1, 0, 0], "solid": [BODY | {"z": [0, 2]}]},
    ),
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, written = tmp_path_factory.mktemp("results"), {}
    for name, arguments in CASES.items():
        result = random_result(sdv_mpi.load_case(*arguments))
        result.to_netcdf(folder / f"{name}.nc")
        written[name] = result, folder / f"{name}.nc"
    return written


@pytest.mark.parametrize("name", CASES)
def test_reading_gives_back_what_was_written(files, name):
    result, path = files[name]
    stored = sdv_mpi.read(path)
    assert stored.case == result.case
    assert_same(stored, result, tolerance=0)
    assert_same(sdv_mpi.Result.of(stored.tally), result, tolerance=0)


def test_layout_and_attributes(files):
    result, path = files["box"]
    with netCDF4.Dataset(path) as root:
        fields = "density velocity_x velocity_y temperature pressure heat_flux_x heat_flux_y"
        fields = [*fields.split(), "stress_xx", "stress_xy", "stress_yy"]
        coordinates = {"x", "y", "x_bounds", "y_bounds"}
        assert set(root.variables) == {*fields, *(f"{f}_stderr" for f in fields), *coordinates}
        assert (root["density"].dimensions, root["density"].dtype) == (("y", "x"), "f8")
        assert root["density"].units == "kg m-3"
        assert root["x_bounds"][1].tolist() == [0.25, 0.5]
        assert (root.format_version, root.realizations, root.converged) == (1, 3, 1)
        assert root.title == TITLE
        assert parse_case(root.case, name="cavity") == result.case
        assert root["ensemble/index"][:].tolist() == [0, 1, 2]
        assert set(root["boundaries"].groups) == {"xmin", "xmax", "ymin", "ymax"}
        assert root["boundaries/ymax/shear_x"].shape == (4,)
        assert root["boundaries/ymax/force_x_stderr"].units == "N m-1"
    assert parse_case(succeeds("show", path).out).title == TITLE


def test_bodies_are_masked_and_keep_their_names(files):
    result, path = files["body"]
    solid = np.zeros((2, 5, 4), bool)
    solid[:, 1:3, 1] = True
    with netCDF4.Dataset(path) as root:
        assert np.array_equal(root["solid"][:], solid)
        assert np.array_equal(root["temperature_stderr"][:].mask, solid)
    stored = sdv_mpi.read(path)
    assert np.array_equal(stored["density"].mask, solid)
    assert stored.boundaries["wing/é"]["area"].sum() == pytest.approx(2 * (0.25 + 0.4))
    assert result.boundaries["wing/é"]["force_y"].shape == (2,)


@pytest.mark.parametrize("name", CASES)
def test_vtk_opens_it_flat_with_its_fields(files, name):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIONetCDF import vtkNetCDFCFReader

    result, path = files[name]
    reader = vtkNetCDFCFReader()
    reader.SetFileName(str(path))
    reader.UpdateTimeStep(max(result.case.time.outputs, default=0))
    grid = reader.GetOutputDataObject(0)
    ends = [result.coordinates.get(axis, [0])[end] for axis in "xyz" for end in (0, -1)]
    assert grid.GetBounds() == pytest.approx(ends)
    times = reader.GetOutputInformation(0).Get(reader.GetExecutive().TIME_STEPS())
    assert (times or ()) == result.case.time.outputs
    for field, values in result.fields.items():
        last = values if result.case.time.steady else values[-1]
        seen = vtk_to_numpy(grid.GetPointData().GetArray(field))
        assert np.ma.allequal(seen, last.ravel()), field


def test_xarray_opens_it(files):
    import xarray

    result, path = files["body"]
    with xarray.open_datatree(path) as tree:
        assert tree["density"].dims == ("t", "y", "x")
        assert tree["t"].values.tolist() == [0.1, 0.5]
        np.testing.assert_array_equal(tree["density"], result["density"].filled(np.nan))
        lid = tree["boundaries/ymax"]["force_x"]
        np.testing.assert_array_equal(lid, result.boundaries["ymax"]["force_x"])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["tube", "box", "body", "cube"])
def test_it_passes_the_cf_checker(files, name, tmp_path, capsys):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.txt"
    passed, _ = ComplianceChecker.run_checker(
        str(files[name][1]), ["cf:1.8"], 0, "strict", output_filename=str(report)
    )
    assert passed, report.read_text()
    # In version 6.1 this check crashes on any file with two groups that lack a "time" dimension.
    crashed = set(re.findall(r"cf:1\.8\.(\w+)", capsys.readouterr().err))
    assert crashed <= {"check_invalid_same_named_dimension_across_groups"}


@pytest.mark.parametrize("steps", [7, 10**15 - 1])
def test_it_has_only_the_types_of_cf_1_8_and_any_step_count_fits(steps, tmp_path):
    def types(group):
        values = [group.getncattr(name) for name in group.ncattrs()]
        found = {np.asarray(value).dtype for value in values if not isinstance(value, str)}
        found |= {variable.dtype for variable in group.variables.values()}
        return found.union(*map(types, group.groups.values()))

    result = random_result(sdv_mpi.load_case(*CASES["body"]))
    result.tally.rows[:] = [(index, steps, *rest) for index, _, *rest in result.tally.rows]
    result.to_netcdf(tmp_path / "long.nc")
    with netCDF4.Dataset(tmp_path / "long.nc") as root:
        assert types(root) == set(map(np.dtype, ["i1", "i4", "f8"]))
    assert sdv_mpi.read(tmp_path / "long.nc").tally.records["steps"].tolist() == 3 * [steps]


def test_one_realization_has_no_standard_errors(tmp_path):
    case = sdv_mpi.load_case("cavity", PLANE | {"ensemble.realizations": 1})
    random_result(case).to_netcdf(tmp_path / "one.nc")
    with netCDF4.Dataset(tmp_path / "one.nc") as root:
        names = [*root.variables, *root["boundaries/ymax"].variables]
        assert not [name for name in names if name.endswith("_stderr")]
        assert "No standard errors" in root.comment


def test_a_viewer_that_holds_the_old_file_keeps_it(files, tmp_path):
    old, new = files["box"][0], files["row"][0]
    old.to_netcdf(tmp_path / "flow.nc")
    with netCDF4.Dataset(tmp_path / "flow.nc") as viewer:
        new.to_netcdf(tmp_path / "flow.nc")
        np.testing.assert_array_equal(viewer["density"][:], old["density"])
    assert_same(tmp_path / "flow.nc", new)
    assert [path.name for path in tmp_path.iterdir()] == ["flow.nc"]


@pytest.mark.parametrize("name", ["a\\b.nc", " é #?.nc", "\udcff.nc"])
def test_any_file_name_works(files, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files["row"][0].to_netcdf(name)
    assert_same(name, files["row"][0])


def test_what_is_not_a_usable_result_is_named(files, tmp_path):
    whole = files["box"][1].read_bytes()
    (tmp_path / "cut.nc").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "text.nc").write_text("hello")
    netCDF4.Dataset(tmp_path / "foreign.nc", "w").close()
    (tmp_path / "future.nc").write_bytes(whole)
    with netCDF4.Dataset(tmp_path / "future.nc", "a") as root:
        root.format_version = 2
    place = whole.index(files["box"][0].tally.sums[1][:4].tobytes())
    (tmp_path / "flipped.nc").write_bytes(whole[:place] + b"oops" + whole[place + 4 :])
    causes = {"cut": "damaged", "flipped": "damaged", "text": "not an sdv_mpi result"}
    causes |= {"foreign": "not an sdv_mpi result", "future": "upgrade", "absent": "No such file"}
    for name, cause in causes.items():
        with pytest.raises(sdv_mpi.InputError, match=f"{name}.nc.*{cause}"):
            sdv_mpi.read(tmp_path / f"{name}.nc")


# Written by release 1.0. Never regenerate them: they stand for the files that users have.
VERSION_1 = Path(__file__).parents[1] / "fixtures" / "version_1"


def test_a_version_1_result_opens_and_its_sums_mean_what_they_did():
    stored = sdv_mpi.read(VERSION_1 / "result.nc")
    assert stored.realizations == 2
    assert stored.boundaries.keys() == {"xmin", "xmax", "ymin", "ymax", "block"}
    assert_same(sdv_mpi.Result.of(stored.tally), stored)


def test_a_version_1_checkpoint_resumes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(VERSION_1 / "tube.nc.checkpoint", "tube.nc.checkpoint")
    Path("tube.toml").write_text(succeeds("show", "tube.nc.checkpoint").out)
    resumed = cli("tube.toml", "--resume")
    assert resumed.status == 0 and "2 realizations finished and 1 half done" in resumed.err
    assert "starts again" not in resumed.err
    succeeds("tube.toml", "-o", "unbroken.nc")
    assert_same("tube.nc", "unbroken.nc")
