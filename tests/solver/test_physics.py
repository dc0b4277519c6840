"""One realization against invariants and exact solutions."""

from dataclasses import replace

import numpy as np
import pytest
from flows import OPEN, PERIODIC, WALL, box, fields, finish
from paper_method import PaperMethod

from sdv_mpi.case.loader import load_case
from sdv_mpi.geometry.cells import cell_widths
from sdv_mpi.geometry.faces import boundary_faces
from sdv_mpi.model import Region, State
from sdv_mpi.solver.realization import Problem, Realization
from sdv_mpi.solver.sampling import Sampler, product

INF = float("inf")
SYMMETRY = {"type": "symmetry"}
BLOCK = {"name": "block", "x": [0.25, 0.5], "y": [0.25, 0.75], "T": 1.0}
TWO_STREAMS = [
    {"rho": 1.0, "T": 1.0, "u": [0.3, -0.2]},
    {"rho": 0.4, "T": 1.4, "u": [-0.2, 0.1], "x": [0.0, 0.5], "y": [0.0, 0.5]},
]


def colliding_streams(sampling):
    time = {"end": 0.5, "snapshots": [0.0]}
    return box(
        [8, 6], 0.01, sampling, initial=TWO_STREAMS, boundary={"default": PERIODIC}, time=time
    )


@pytest.mark.parametrize("sampling", ["stratified", "lattice"])
def test_collisions_conserve_mass_momentum_and_energy(sampling):
    outcome = finish(colliding_streams(sampling))
    start, end = outcome.moments[:, :4].mean(axis=(2, 3))
    assert outcome.steps > 50
    np.testing.assert_allclose(start, [0.85, 0.205, -0.14, 0.71875], rtol=0, atol=1e-13)
    np.testing.assert_allclose(end, start, rtol=0, atol=1e-12)


def test_without_microc_nothing_is_conserved():
    class Uncorrected(PaperMethod):
        def corrected(self, *state):
            return self.shakhov(np.concatenate(state, axis=-1))

    case = colliding_streams("stratified")
    points = product(Sampler(case).draw(0))
    method = Uncorrected(case, points.velocity, points.weight)
    start, end = (method.run(0.005, steps)[..., :4].mean(axis=(0, 1)) for steps in (0, 10))
    assert (np.abs(end - start) > 1e-4).all()


@pytest.mark.parametrize("kn", [INF, 0.05])
@pytest.mark.parametrize("sampling", ["stratified", "lattice"])
@pytest.mark.parametrize("accommodation", [1.0, 0.6])
def test_gas_at_rest_stays_at_rest_in_every_realization(kn, sampling, accommodation):
    walls = {"default": WALL | {"accommodation": accommodation}}
    case = box([5, 4], kn, sampling, boundary=walls, time={"end": 0.5})
    for index in range(4):
        found = fields(case, finish(case, index))
        for departure in (found.mass - 1, found.u, found.RT - 0.5, found.q):
            assert np.abs(departure).max() < 1e-11


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("sod", {"mesh.cells": [100], "time.dt": 5e-4}),
        ("cavity", {"mesh.cells": [8, 8], "time.tolerance": 1e-11}),
    ],
)
def test_rare_collisions_equal_the_collisionless_path(name, overrides):
    free, rare = (finish(load_case(name, overrides | {"gas.kn": kn})) for kn in (INF, 1e12))
    # They differ by the few nodes that only a colliding gas could reach.
    np.testing.assert_allclose(rare.moments, free.moments, rtol=0, atol=5e-8)


def test_dense_sod_gives_the_euler_solution():
    overrides = {
        "gas.kn": 1e-5,
        "mesh.cells": [200],
        "time.dt": 2.5e-4,
        "velocity.sampling": "lattice",
    }
    case = load_case("sod", overrides)
    found, speed = fields(case), case.mesh.centres(0) / 0.15
    # The exact Riemann solution for gamma = 1.4 (Toro, Riemann Solvers, table 4.3).
    sound, contact, shock = np.sqrt(1.4), 0.92745, 1.75216
    fan = (5 / 6 - speed / (6 * sound)).clip(0, 1) ** 5
    exact = np.select([speed < contact, speed < shock], [np.maximum(fan, 0.42632), 0.26557], 0.125)
    assert np.abs(found.mass - exact).mean() < 0.003
    plateau = (speed > 0.2) & (speed < 1.5)
    np.testing.assert_allclose(found.u[0][plateau], contact, rtol=0.005)
    np.testing.assert_allclose((found.mass * found.RT)[plateau], 0.30313, rtol=0.005)


def mean_sine(edges, shift=0.0):
    return -np.diff(np.cos(2 * np.pi * (edges - shift))) / (2 * np.pi * np.diff(edges))


def density_wave(cells, kn, stretch):
    """A sine wave that drifts at u = 1, so that opposite velocities' errors do not cancel."""
    tables = {"mesh": {"stretch": [stretch]}, "boundary": {"default": PERIODIC}}
    case = box([cells], kn, "fixed", 40, 6.0, time={"end": 0.2}, **tables)
    edges = np.array(case.mesh.edges[0])
    boxes = zip(edges[:-1], edges[1:], 1 + 0.2 * mean_sine(edges), strict=True)
    regions = tuple(Region(State(rho, 1.0, (1.0,)), ((low, high),)) for low, high, rho in boxes)
    return replace(case, initial=regions)


@pytest.mark.parametrize("stretch", [1.0, 3.0])
def test_free_transport_of_a_wave_is_second_order(stretch):
    errors = []
    for cells in (256, 512):
        case = density_wave(cells, INF, stretch)
        amplitude = 0.2 * np.exp(-0.5 * (2 * np.pi * 0.2) ** 2 / 2)
        exact = 1 + amplitude * mean_sine(np.array(case.mesh.edges[0]), 0.2)
        errors.append(np.abs(fields(case).mass - exact) @ case.mesh.widths(0))
    assert np.log2(errors[0] / errors[1]) > 1.85


@pytest.mark.parametrize("kn", [0.1, 0.001])
def test_a_colliding_wave_is_second_order(kn):
    coarse, medium, fine = (fields(density_wave(n, kn, 1.0)).mass for n in (32, 64, 128))
    first = np.abs(coarse - medium.reshape(-1, 2).mean(axis=1)).mean()
    second = np.abs(medium - fine.reshape(-1, 2).mean(axis=1)).mean()
    assert np.log2(first / second) > 1.85


def test_stress_and_heat_flux_relax_at_their_own_rates():
    times = {"dt": 1e-4, "end": 0.1, "snapshots": [0.0]}
    case = box([1], 0.1, "fixed", 48, 7.0, boundary={"default": PERIODIC}, time=times)
    realization = Realization(Problem(case), 0)
    xi = np.asarray(realization.nodes.velocity)
    realization.stepper.field[0] *= 1 + 0.5 * np.exp(-((xi - 1.5) ** 2))
    realization.advance(INF)
    start, end = (fields(case, realization.outcome(), output) for output in (0, 1))
    pressure = (start.mass * start.RT).item()
    tau = case.gas.mu_ref * (start.RT.item() / 0.5 / case.gas.T_ref) ** case.gas.omega / pressure
    stress = [f.momentum_flux_xx - f.mass * f.u[0] ** 2 - pressure for f in (start, end)]
    assert (stress[1] / stress[0]).item() == pytest.approx(np.exp(-0.1 / tau), rel=1e-6)
    assert (end.q / start.q).item() == pytest.approx(np.exp(-0.1 / tau * 2 / 3), rel=1e-6)


@pytest.mark.parametrize("kn", [INF, 0.05])
@pytest.mark.parametrize("stretch", [1.0, 3.0])
def test_boundary_fluxes_account_for_all_change(kn, stretch):
    """In a single step the reported fluxes are exactly what the gas lost."""
    case = box(
        [8, 8],
        kn,
        initial=TWO_STREAMS,
        mesh={"stretch": [stretch, 1.0]},
        boundary={
            "xmin": {"type": "reservoir", "rho": 2.0, "T": 1.0},
            "xmax": OPEN,
            "ymin": WALL | {"T": [1.0, 1.3]},
            "ymax": WALL | {"u": [0.2, 0.0], "accommodation": 0.7},
        },
        time={"dt": 0.002, "end": 0.022, "snapshots": [0.02]},
        **({"solid": [BLOCK]} if stretch > 1 else {}),
    )
    outcome, faces = finish(case), boundary_faces(case)
    before, after = outcome.moments[:, :4].reshape(2, 4, -1) @ cell_widths(case.mesh).prod(axis=0)
    lost = 0.002 * outcome.boundary_fluxes[1] @ faces.area
    np.testing.assert_allclose(before - after, lost, rtol=0, atol=1e-13)
    assert np.abs(outcome.boundary_fluxes[1, 0, faces.surface >= 2]).max() < 1e-14


@pytest.mark.parametrize("kn", [INF, 0.05])
def test_a_symmetry_plane_equals_the_whole(kn):
    def heated(cells, x, xmax):
        boundary = {"default": WALL, "ymax": WALL | {"T": 1.5}, "xmax": xmax}
        gas = {"length": 1.0}
        return box(
            cells, kn, "fixed", 17, gas=gas, mesh={"x": x}, boundary=boundary, time={"end": 0.4}
        )

    whole, half = finish(heated([8, 5], [0, 1], WALL)), finish(heated([4, 5], [0, 0.5], SYMMETRY))
    np.testing.assert_allclose(half.moments, whole.moments[..., :4], rtol=0, atol=1e-11)


def test_a_colliding_gas_expands_into_vacuum():
    initial = [{"rho": 1.0, "T": 1.0}, {"rho": 0.0, "T": 1.0, "x": [0.3, 1.0]}]
    found = finish(box([60], 0.01, points=48, reach=6.0, initial=initial, time={"end": 0.1}))
    density = found.moments[0, 0]
    assert density.mean() == pytest.approx(0.3, abs=1e-12)
    assert density.min() > -1e-9
    assert (np.diff(density) < 1e-6).all()
