"""Gas fractions, torques and the net load on all bodies, from made-up fluxes."""

import numpy as np
import pytest
import xarray
from commands import ROOT
from made_up_results import BLOCK, CIRCLE, SPHERE, random_result, with_bodies

import sdv_mpi
from sdv_mpi.analysis.compare import compare
from sdv_mpi.cli.summary import summary
from sdv_mpi.geometry.faces import boundary_faces


@pytest.mark.parametrize("body", [CIRCLE, SPHERE], ids=["2D", "3D"])
def test_torque_is_the_moment_of_the_faces_forces(body):
    loads = random_result(with_bodies(body)).boundaries[body["name"]]

    def vector(prefix):
        return np.transpose([loads.get(prefix + a, 0 * loads["area"]) for a in "xyz"])

    traction = loads["pressure"][:, None] * vector("normal_") + vector("shear_")
    torque = dict(zip("xyz", loads["area"] @ np.cross(vector(""), traction), strict=True))
    axes = "xyz" if body is SPHERE else "z"
    assert {a: loads[f"torque_{a}"] for a in "xyz" if f"torque_{a}" in loads} == pytest.approx(
        {a: torque[a] for a in axes}
    )
    assert loads["torque_z_stderr"] > 0


def test_errors_that_cancel_between_bodies_cancel_in_the_net_load():
    case = with_bodies(CIRCLE, BLOCK)
    tally, faces = random_result(case).tally, boundary_faces(case)
    for group, flat in tally.sums.items():
        fluxes = tally.split(flat)[1]
        for surface, force in ((4, 3.0 + group), (5, -1.0 - group)):
            own = faces.surface == surface
            fluxes[:, 1, own] = force / faces.area[own].sum()
    result = sdv_mpi.Result.of(tally)
    assert result.boundaries["disc"]["force_x_stderr"] > 0.1
    assert result.all_bodies["force_x"] == pytest.approx(2)
    assert result.all_bodies["force_x_stderr"] < 1e-12
    assert "net, on all bodies: force_x 2 +- " in summary(result)
    assert "all bodies" not in summary(random_result(with_bodies(BLOCK)))


@pytest.mark.parametrize("time", [{}, {"steady": False, "end": 1.0, "snapshots": [0.5]}])
def test_the_file_holds_the_gas_fraction_and_the_net_load(time, tmp_path):
    result = random_result(with_bodies(CIRCLE, BLOCK | {"name": "all_bodies"}, time=time))
    result.to_netcdf(tmp_path / "r.nc")
    stored = sdv_mpi.read(tmp_path / "r.nc")
    assert list(stored.boundaries) == ["xmin", "xmax", "ymin", "ymax", "disc", "all_bodies"]
    np.testing.assert_equal(stored.all_bodies, result.all_bodies)
    with xarray.open_datatree(tmp_path / "r.nc", decode_timedelta=False) as tree:
        np.testing.assert_array_equal(tree["gas_fraction"], stored["gas_fraction"])
        np.testing.assert_array_equal(tree["solid"], stored["gas_fraction"] == 0)
        np.testing.assert_array_equal(tree["all_bodies/torque_z"], result.all_bodies["torque_z"])
    assert stored["gas_fraction"].mean() == pytest.approx(1 - np.pi * 0.04 - 0.02, rel=1e-3)


def test_an_older_file_gets_the_new_loads_from_its_sums():
    stored = sdv_mpi.read(ROOT / "tests/fixtures/release_088a8e0/body.nc")
    for name in ("force_x", "torque_z_stderr"):
        assert stored.all_bodies[name] == pytest.approx(stored.boundaries["block"][name])


def test_without_bodies_there_is_neither():
    result = random_result(with_bodies())
    assert "gas_fraction" not in result and not result.all_bodies


def test_compare_weights_a_cell_by_its_gas():
    ours, theirs = (random_result(with_bodies(CIRCLE)) for _ in range(2))
    fraction = ours["gas_fraction"]
    cut = (fraction > 0) & (fraction < 1)
    theirs["density"][cut] += 1
    norms = compare(ours, theirs)
    assert norms["density"].rms ** 2 == pytest.approx(fraction[cut].sum() / fraction.sum())
    assert "gas_fraction" not in norms
