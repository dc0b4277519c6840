"""Error norms, on results whose differences are known."""

import math
from dataclasses import replace

import numpy as np
import pytest

import sdv_mpi
from sdv_mpi.analysis.compare import compare, format_norms
from sdv_mpi.errors import InputError
from sdv_mpi.geometry.cells import cell_centres

SOD = {"mesh.cells": [50], "time.dt": 1e-3, "velocity.sampling": "lattice"}
CAVITY = {"mesh.cells": [8, 8], "velocity.sampling": "lattice", "ensemble.realizations": 2}
BODY = {"solid": [{"name": "block", "x": [0.25, 0.5], "y": [0.25, 0.75], "T": 1.0}]}


def run(name, overrides):
    return sdv_mpi.run(sdv_mpi.load_case(name, overrides))


def with_density(result, function):
    density = function(*cell_centres(result.case.mesh)).reshape(result["density"].shape)
    return replace(result, fields=result.fields | {"density": density})


def test_norms_are_weighted_by_volume():
    result = run("cavity", CAVITY | {"mesh.stretch": [4.0, 1.0]})
    edge = result.case.mesh.edges[0][2]
    flat = with_density(result, lambda x, y: 1 + 0 * x)
    norms = compare(with_density(result, lambda x, y: 1 + 0.5 * (x < edge)), flat)
    assert norms["density"].rms == pytest.approx(0.5 * math.sqrt(edge))
    assert (norms["density"].max, norms["density"].relative) == (0.5, None)
    assert norms["temperature"].rms == 0
    assert "density_stderr" not in norms


def test_the_standard_errors_of_two_results_add_in_quadrature():
    result = run("sod", SOD)
    alone = compare(result)["density"]
    assert alone.stderr == pytest.approx(np.sqrt(np.mean(result["density_stderr"] ** 2)))
    assert compare(result, result)["density"].stderr == pytest.approx(math.sqrt(2) * alone.stderr)
    assert alone.relative == pytest.approx(alone.rms / result["density"].std(), rel=0.02)
    assert f"{alone.rms:.2e}" in format_norms(compare(result)).splitlines()[1]


def test_a_fixed_grid_has_no_standard_error():
    norms = compare(run("sod", SOD | {"velocity.sampling": "fixed"}))
    assert norms["density"].stderr is None
    assert format_norms(norms).splitlines()[1].endswith(" -")


def test_different_meshes_agree_on_a_linear_field_and_leave_out_bodies():
    coarse, fine = (
        with_density(run("cavity", CAVITY | BODY | {"mesh.cells": cells}), lambda x, y: x + 2 * y)
        for cells in ([8, 12], [20, 8])
    )
    for norms in (compare(coarse, fine), compare(fine, coarse)):
        assert norms["density"].max < 1e-9
        assert 0 < norms["temperature"].max < 0.05


def test_the_last_shared_snapshot_is_compared():
    short = run("sod", SOD | {"time.end": 0.05})
    assert compare(run("sod", SOD | {"time.snapshots": [0.05]}), short)["density"].max < 1e-12
    with pytest.raises(InputError, match="share no output time"):
        compare(run("sod", SOD), short)


def test_what_cannot_be_compared_is_refused():
    cavity = run("cavity", CAVITY)
    with pytest.raises(InputError, match="1D result cannot be compared with a 2D"):
        compare(run("sod", SOD), cavity)
    with pytest.raises(InputError, match=r"different domains: mesh\.y"):
        compare(cavity, run("cavity", CAVITY | {"mesh.y": [0, 2]}))
    with pytest.raises(InputError, match="no exact solution"):
        compare(run("cavity", CAVITY | BODY))
