"""The exact solutions against brute force, known limits and an independent tabulation."""

import numpy as np
import pytest
from scipy.special import erfc

from sdv_mpi.analysis.exact import exact_solution
from sdv_mpi.case.loader import load_case, parse_case

TUBE = """
gas = {R = 0.5, K = 2, kn = inf}
mesh = {x = [0.0, 1.0], cells = [10]}
initial = [{rho = 1.0, T = 2.0, u = [0.4]}, {x = [0.3, 0.6], rho = 3.0, T = 1.0, u = [-0.7]}]
time = {end = 0.6}
"""
ENDS = {
    "open": '{type = "open"}',
    "periodic": '{type = "periodic"}',
    "symmetry": '{type = "symmetry"}',
    "reservoir": '{type = "reservoir", rho = 0.5, T = 3.0, u = [0.2]}',
}
BOXES = """
gas = {R = 2.0, K = 1, kn = inf}
mesh = {x = [0.0, 1.0], y = [0.0, 2.0], z = [0.0, 1.0], cells = [5, 4, 2]}
boundary.default = {type = "open"}
time = {end = 0.5}
[[initial]]
rho = 1.0
T = 0.5
u = [0.3, -0.2, 0.1]
[[initial]]
x = [0.2, 0.6]
y = [0.5, 2.0]
z = [0.0, 0.5]
rho = 4.0
T = 0.3
u = [-0.5, 0.4, 0.6]
"""


def maxwellian(xi, rho, RT, u):
    return rho * np.exp(-((xi - u) ** 2) / (2 * RT)) / np.sqrt(2 * np.pi * RT)


def test_sod_density_is_the_textbook_error_function():
    case = load_case("sod")
    speed = case.mesh.centres(0) / 0.15
    expected = erfc(speed / np.sqrt(2)) / 2 + 0.125 * erfc(-speed / np.sqrt(1.6)) / 2
    np.testing.assert_allclose(exact_solution(case)["density"], expected, rtol=1e-13)


@pytest.mark.parametrize(
    "low, high",
    [
        ("open", "open"),
        ("periodic", "periodic"),
        ("symmetry", "symmetry"),
        ("symmetry", "open"),
        ("reservoir", "symmetry"),
        ("open", "reservoir"),
    ],
)
def test_every_kind_of_end_equals_tracing_molecules_back(low, high):
    case = parse_case(TUBE + f"boundary = {{xmin = {ENDS[low]}, xmax = {ENDS[high]}}}")
    xi = (np.arange(-12000, 12000) + 0.5) / 1200  # no node falls on a jump
    origin = case.mesh.centres(0)[:, None] - 0.6 * xi
    velocity = np.broadcast_to(xi, origin.shape)
    for _ in range(8):
        for kind, wall, outside in ((low, 0, origin < 0), (high, 1, origin > 1)):
            if kind == "symmetry":
                origin = np.where(outside, 2 * wall - origin, origin)
                velocity = np.where(outside, -velocity, velocity)
    if low == "periodic":
        origin %= 1
    fed = (origin < 0) & (low == "reservoir") | (origin > 1) & (high == "reservoir")
    state = np.where(fed, 2, (origin > 0.3) & (origin < 0.6))
    rho, RT, u = np.array([[1, 3, 0.5], [1, 0.5, 1.5], [0.4, -0.7, 0.2]])[:, state]
    g = maxwellian(velocity, rho, RT, u) / 1200

    fields = exact_solution(case)
    density = g.sum(axis=1)
    peculiar = xi - (g @ xi / density)[:, None]
    energy = (peculiar**2 + 4 * RT) * g
    assert fields["density"] == pytest.approx(density, abs=1e-6)
    assert fields["velocity_x"] == pytest.approx(g @ xi / density, abs=1e-6)
    assert fields["temperature"] == pytest.approx(energy.sum(1) / (2.5 * density), abs=1e-6)
    assert fields["heat_flux_x"] == pytest.approx((peculiar * energy).sum(1) / 2, abs=1e-6)


def test_a_box_in_three_dimensions_equals_direct_quadrature():
    case = parse_case(BOXES)
    cell = (1, 1, 3)
    point = np.array([case.mesh.centres(axis)[cell[2 - axis]] for axis in range(3)])
    cuts = [(0.2, 0.6), (0.5, 1.9), (0.1, 0.5)]
    nodes, weights = np.polynomial.legendre.leggauss(24)
    speeds, widths = [], []
    for x, cut in zip(point, cuts, strict=True):
        ends = np.sort([-8, 8, *((x - np.array(cut)) / 0.5)])
        half = np.diff(ends)[:, None] / 2
        speeds.append((ends[:-1, None] + half * (nodes + 1)).ravel())
        widths.append((half * weights).ravel())
    xi = np.array(np.meshgrid(*speeds, indexing="ij")).reshape(3, -1)
    x, y, z = point[:, None] - 0.5 * xi
    inside = (x > 0.2) & (x < 0.6) & (y > 0.5) & (z < 0.5)
    RT = np.where(inside, 0.6, 1.0)
    drift = np.where(inside, [[-0.5], [0.4], [0.6]], [[0.3], [-0.2], [0.1]])
    g = np.where(inside, 4, 1) * maxwellian(xi, 1, RT, drift).prod(axis=0)
    g *= np.einsum("i,j,k->ijk", *widths).ravel()
    u = xi @ g / g.sum()
    c = xi - u[:, None]
    energy = ((c**2).sum(axis=0) + RT) * g
    pressure = energy.sum() / 4

    expected = {"density": g.sum(), "pressure": pressure, "temperature": pressure / g.sum() / 2}
    for a, first in enumerate("xyz"):
        expected |= {f"velocity_{first}": u[a], f"heat_flux_{first}": c[a] @ energy / 2}
        for b, second in list(enumerate("xyz"))[a:]:
            expected[f"stress_{first}{second}"] = (c[a] * c[b]) @ g - pressure * (a == b)
    fields = {name: values[cell] for name, values in exact_solution(case).items()}
    assert fields == pytest.approx(expected, abs=1e-8)


def test_the_cavity_equals_an_independent_tabulation():
    # From a panel method with 200 panels a wall and 16,000 rays, good to about 3e-5.
    tabulated = {
        (0, 0): (0.933130, -0.002113, 0.001760, 1.092856),
        (0, 59): (1.056329, -0.001474, -0.001135, 1.108351),
        (30, 30): (0.997087, -0.018439, 0.000985, 1.102957),
        (59, 30): (1.010189, 0.096615, 0.000024, 1.116935),
    }
    fields = exact_solution(load_case("cavity"))
    for cell, expected in tabulated.items():
        names = ("density", "velocity_x", "velocity_y", "temperature")
        assert [fields[name][cell] for name in names] == pytest.approx(expected, abs=6e-5)


def test_unequal_wall_temperatures_drive_no_flow_without_collisions():
    walls = {"boundary.ymax.u": [0, 0], "boundary.ymax.T": [1.0, 4.0], "mesh.x": [0, 3]}
    fields = exact_solution(load_case("cavity", {"mesh.cells": [30, 10], **walls}))
    assert np.abs([fields["velocity_x"], fields["velocity_y"]]).max() < 1e-4
    assert fields["density"].mean() == pytest.approx(1, abs=1e-3)
    assert (fields["heat_flux_y"][:, -5] < -0.05).all()


def test_a_vacuum_stays_finite():
    text = TUBE.replace("rho = 1.0, T = 2.0", "rho = 0.0, T = 2.0").replace("0.6}", "1e-4}")
    fields = exact_solution(parse_case(text + 'boundary.default = {type = "open"}'))
    assert np.isfinite(list(fields.values())).all()
    assert fields["temperature"][[0, 4]] == pytest.approx([0, 1])


@pytest.mark.parametrize(
    "name, overrides",
    [
        ("sod", {"gas.kn": 100.0}),
        ("sod", {"boundary.xmin": {"type": "wall", "T": 1.0}}),
        ("cavity", {"time.end": 1.0}),
        ("cavity", {"boundary.ymax.accommodation": 0.5}),
        ("cavity", {"boundary.xmin": {"type": "symmetry"}}),
        ("cavity", {"solid": [{"name": "b", "x": [0.4, 0.6], "y": [0.4, 0.6], "T": 1.0}]}),
        (
            "riemann2d",
            {
                "boundary.xmin": {"type": "reservoir", "rho": 1.0, "T": 1.0},
                "boundary.ymin": {"type": "reservoir", "rho": 2.0, "T": 1.0},
            },
        ),
    ],
)
def test_no_solution_is_claimed_where_the_closed_form_fails(name, overrides):
    assert exact_solution(load_case(name, overrides)) is None
