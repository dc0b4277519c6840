"""From sums to fields, loads and standard errors."""

import math

import numpy as np
import pytest
from made_up_results import moments_of_beams, result_of

import sdv_mpi
from sdv_mpi.results.accuracy import accuracies, estimated_error
from sdv_mpi.results.jackknife import jackknife


def grouped(samples, groups):
    sums = {group: samples[group::groups].sum(axis=0) for group in range(groups)}
    return sums, np.bincount(np.arange(len(samples)) % groups)


def test_jackknife_of_a_mean_is_the_textbook_standard_error():
    samples = np.random.default_rng(0).normal(size=(9, 4))
    values, errors = jackknife(*grouped(samples, 9), lambda mean: {"mean": mean})
    np.testing.assert_allclose(values["mean"], samples.mean(axis=0))
    np.testing.assert_allclose(errors["mean"], samples.std(axis=0, ddof=1) / 3)


@pytest.mark.parametrize(("size", "groups"), [(5, 4), (7, 4), (20, 16), (3, 2)])
def test_jackknife_matches_the_real_spread_of_a_ratio_with_unequal_groups(size, groups):
    samples = np.random.default_rng(size).normal(1, 0.05, size=(size, 2, 100_000))
    values, errors = jackknife(*grouped(samples, groups), lambda mean: {"r": mean[0] / mean[1]})
    assert np.sqrt(np.mean(errors["r"] ** 2)) == pytest.approx(values["r"].std(), rel=0.01)


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_fields_are_the_central_moments_of_all_realizations_pooled(dimensions):
    mesh = {f"mesh.{axis}": [-0.5, 0.5] for axis in "xyz"[:dimensions]}
    case = sdv_mpi.load_case("sod", mesh | {"mesh.cells": [2] + [1] * (dimensions - 1)})
    random = np.random.default_rng(2)
    velocity = random.normal(1, 1, size=(3, dimensions, 6))
    g, h = random.random((2, 3, 6, *case.mesh.shape))
    result = result_of(case, map(moments_of_beams, velocity, g, h))

    velocity = np.concatenate(velocity, axis=1)
    g, h = (values.reshape(18, -1)[:, 0] / 3 for values in (g, h))
    density = g.sum()
    c = velocity - (velocity @ g / density)[:, None]
    thermal = ((c**2).sum(axis=0) * g + h) / 2
    pressure = 2 * thermal.sum() / (3 + case.gas.K)
    expected = {"density": density, "pressure": pressure}
    expected["temperature"] = pressure / (density * case.gas.R)
    for i, a in enumerate("xyz"[:dimensions]):
        expected[f"velocity_{a}"] = velocity[i] @ g / density
        expected[f"heat_flux_{a}"] = c[i] @ thermal
        for j, b in list(enumerate("xyz"[:dimensions]))[i:]:
            expected[f"stress_{a}{b}"] = (c[i] * c[j]) @ g - pressure * (i == j)
    found = {name: v.flat[0] for name, v in result.fields.items() if not name.endswith("_stderr")}
    assert found == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("scale", [1, 1e-20])
def test_a_cell_without_gas_is_at_rest_and_cold(scale):
    case = sdv_mpi.load_case("sod", {"mesh.cells": [3]})
    g = scale * np.array([[1, 0, 1e-300], [3, 0, -1e-300]])
    result = result_of(case, [moments_of_beams(np.array([[-1.0, 1.0]]), g, g)] * 2)
    assert all(np.isfinite(values).all() for values in result.fields.values())
    assert result["velocity_x"][0].tolist() == [pytest.approx(0.5), 0, 0]
    assert result["temperature"][0, 1:].tolist() == [0, 0]


def plates(speed, **more):
    walls = {"boundary.xmax": {"type": "wall", "T": 2.0, "u": [0, speed]}}
    walls |= {"boundary.xmin": {"type": "wall", "T": 2.0}}
    walls |= {f"boundary.{side}": {"type": "periodic"} for side in ("ymin", "ymax")}
    state = {"initial": [{"rho": 3.0, "T": 2.0}], "mesh.cells": [4, 1], "mesh.y": [0, 5]}
    return sdv_mpi.load_case("cavity", walls | state | {"velocity.sampling": "lattice"} | more)


def test_loads_on_plates_in_free_molecular_couette_flow():
    speed, density, area = 0.4, 3.0, 5.0  # and RT = 1
    loads = sdv_mpi.run(plates(speed, **{"ensemble.realizations": 16})).boundaries
    assert loads.keys() == {"xmin", "xmax"}
    number_flux = density / math.sqrt(2 * math.pi)
    for name, sign in [("xmin", -1), ("xmax", 1)]:
        wall = loads[name]
        assert wall["pressure"] == pytest.approx([density], rel=2e-3)
        assert wall["force_x"] == pytest.approx(sign * density * area, rel=2e-3)
        assert wall["shear_y"] == pytest.approx([-sign * number_flux * speed], rel=2e-3)
        # By symmetry both walls get the same heat, although one moves in the mesh's frame.
        assert wall["heat_flow"] == pytest.approx(area * number_flux * speed**2 / 2, rel=5e-3)
        assert wall["shear_x"] == [0]
        assert abs(wall["mass_flow"]) < 1e-12
        assert 0 < wall["force_y_stderr"] < 0.01 * abs(wall["force_y"])


def test_error_is_relative_to_a_fields_variation_and_a_uniform_field_does_not_count():
    case = sdv_mpi.load_case("sod", {"mesh.cells": [400]})
    random = np.random.default_rng(3)
    profile = 10 + np.sin(np.linspace(0, 2 * np.pi, 400, endpoint=False))
    g = (profile + random.normal(0, 0.04, size=(16, 1, 400))) * [[0.5], [0.5]]
    noise = 1 + random.normal(0, 1e-3, size=(16, 1, 400))
    beams = np.array([[-1.0, 1.0]])
    result = result_of(
        case, [moments_of_beams(beams, a, a * b) for a, b in zip(g, noise, strict=True)]
    )
    known = accuracies(result)
    assert known["velocity"].uniform and known["temperature"].uniform
    assert estimated_error(result) == pytest.approx(0.04 / 4 / math.sqrt(0.5), rel=0.05)
