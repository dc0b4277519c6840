"""Each case file in jobs/, run small and judged against theory or another code."""

import math
import re

import numpy as np
import pytest

from benchmarks.validation import (
    bodies,
    cavities,
    curved,
    devices,
    invariance,
    plates,
    revolved,
    shock,
    theory,
)
from benchmarks.validation.study import ROOT, job, rms
from sdv_mpi import run

# A job's own settings must never draw a warning about its velocities or its convergence.
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def run_small(name, cells, realizations=4, **sections):
    return run(job(name, {"mesh.cells": cells, "ensemble.realizations": realizations} | sections))


def rarefaction(case, pressure, T):
    """delta = p H / (mu v), and v."""
    gas, speed = case.gas, math.sqrt(2 * case.gas.R * T)
    return pressure * gas.length / (gas.mu_ref * (T / gas.T_ref) ** gas.omega * speed), speed


def poiseuille_rate(delta):
    """Mass flow between plates in units of -(H^2 / v) dp/dx, with second-order slip."""
    return delta / 6 + 1.016 + 1.065 / delta - 2.135 / delta**2


@pytest.mark.parametrize("path", sorted((ROOT / "jobs").glob("*.toml")), ids=lambda path: path.stem)
def test_every_job_has_a_test_and_a_header(path):
    assert f"test_{path.stem}" in globals()
    header = " ".join(re.findall(r"^#(.*)", path.read_text("utf-8").split("title")[0], re.M))
    assert re.search(
        rf"It shows .* Takes .*\d.* sdv_mpi jobs/{path.name}", " ".join(header.split())
    )


@pytest.mark.parametrize(("delta", "stress"), plates.COUETTE.items())
def test_couette(delta, stress):
    result = run(plates.plates("couette", delta, realizations=4))
    assert plates.shear_stress(result) == pytest.approx(stress, rel=0.005)
    uniform = -result["stress_xy"] / plates.DIFFERENCE
    assert np.median(uniform) == pytest.approx(stress, rel=0.005)


@pytest.mark.parametrize(("delta", "flux"), plates.FOURIER.items())
def test_fourier(delta, flux):
    result = run(plates.plates("fourier", delta, realizations=4))
    assert plates.heat_flux(result) == pytest.approx(flux, rel=0.005)
    cold, hot = (result.boundaries[side]["heat_flow"] for side in ("xmin", "xmax"))
    assert cold == pytest.approx(-hot, rel=1e-3)


def test_argon_cavity():
    """SPARTA's DSMC centre lines, over the lid's speed, averaged over each quarter."""
    dsmc = [[-0.0802, -0.0881, -0.0323, 0.2003], [0.1219, 0.0512, -0.0457, -0.1186]]
    lines = np.array(cavities.centre_lines(run_small("argon_cavity", 20)))
    assert rms(lines.reshape(2, 4, 5).mean(axis=2) - dsmc) < 0.005


def test_normal_shock():
    """UGKS1D gives a steepest slope of 0.2771, a peak T of 21.121 and a heat flux of -57.72."""
    result = run_small("normal_shock", 300, 1, time={"end": 20})
    x, scaled = shock.profiles(result)
    assert (np.diff(scaled["density"]) / np.diff(x)).max() == pytest.approx(0.2771, rel=0.01)
    assert result["temperature"][-1].max() == pytest.approx(21.121, rel=0.003)
    assert result["heat_flux_x"][-1].min() == pytest.approx(-57.72, rel=0.01)


def test_thermal_creep():
    """With no net flow, dp / p = (creep rate / Poiseuille rate) dT / T, by slip theory."""
    result = run_small("thermal_creep", [21, 12])
    u, p, T = (result[name] for name in ("velocity_x", "pressure", "temperature"))
    assert u[0, 10] > 0 > u[6, 10]
    assert u[-1, 10] > 0
    delta, _ = rarefaction(result.case, p[6, 10], T[6, 10])
    exponent = math.log(p[6, 11] / p[6, 9]) / math.log(T[6, 11] / T[6, 9])
    assert exponent == pytest.approx(1.175 / delta / poiseuille_rate(delta), rel=0.2)


def test_channel():
    result = run_small("channel", [21, 12])
    assert abs(invariance.mass_imbalance(result)) < 1e-6
    p, x = result["pressure"][6], result.coordinates["x"]
    delta, speed = rarefaction(result.case, p[10], 300)
    expected = -(1e-6**2) / speed * poiseuille_rate(delta) * (p[11] - p[9]) / (x[11] - x[9])
    assert result.boundaries["xmax"]["mass_flow"] == pytest.approx(expected, rel=0.03)


def test_cavity3d():
    result = run_small("cavity3d", 6)
    assert result["density"].mean() == pytest.approx(1, rel=1e-6)
    u = result["velocity_x"]
    assert u[3, -1, 3] > 0 > u[3, 1, 3]
    assert u[3, -1, 3] > u[0, -1, 3]
    assert np.abs(u - u[::-1]).max() < 0.01 * u.max()
    forces = [loads["force_x"] for loads in result.boundaries.values()]
    assert abs(sum(forces)) < 1e-5 * max(forces)
    # The returning gas adds a little to the drag of a lone plate, rho U sqrt(R T / (2 pi)).
    free_molecular = 0.15 * math.sqrt(0.5 / (2 * math.pi))
    assert 1 < -result.boundaries["ymax"]["force_x"] / free_molecular < 1.25


def test_square_cylinder():
    result = run_small("square_cylinder", 16, 2)
    assert invariance.momentum_imbalance(result) < 1e-4
    assert invariance.wall_leak(result) < 1e-12
    loads, (force, heat) = result.boundaries["cylinder"], theory.box_loads(result.case)
    assert abs(loads["force_y"]) < 0.01 * loads["force_x"]
    # Collisions shield the body.
    assert 0.5 < loads["force_x"] / force[0] < 0.9
    assert 0.2 < loads["heat_flow"] / heat < 0.8


def test_hypersonic_cylinder():
    """Lofthouse's DSMC gives a drag of 2.092 N/m and a peak heat flux of 5,926 W/m^2."""
    case = job(
        "hypersonic_cylinder",
        {"mesh.spacing": 0.04, "mesh.growth": 1.3, "ensemble.realizations": 1},
    )
    loads = run(case).boundaries["cylinder"]
    assert 2 * loads["force_x"] == pytest.approx(2.092, rel=0.03)
    assert loads["heat_flux"].max() == pytest.approx(5926, rel=0.1)


def test_aerofoil():
    small = {"mesh.spacing": 0.002, "mesh.growth": 1.3, "ensemble.realizations": 2}
    result = run(job("aerofoil", small | {"gas.kn": math.inf}))
    force, heat = curved.free_molecular_loads(result.case)
    loads = result.boundaries["aerofoil"]
    assert force[1] > 0
    assert [loads["force_x"], loads["force_y"]] == pytest.approx(force, abs=0.02 * force[0])
    assert loads["heat_flow"] == pytest.approx(heat, rel=0.05)


def test_satellite():
    """So fast a stream gives up all its momentum on the body's shadow, and a little more."""
    small = {"mesh.spacing": 0.04, "ensemble.realizations": 1, "velocity.points": [32, 16, 16]}
    loads = run(job("satellite", small | {"solid.rotate": [0, 0, 0]})).boundaries["satellite"]
    shadow = 0.2 * 0.2 + 0.66 * 0.16
    assert 1 < loads["force_x"] / (1e-11 * 7500**2 * shadow) < 1.2
    assert abs(loads["force_y"]) < 0.02 * loads["force_x"]


def test_slit():
    free = run_small("slit", [30, 24], gas={"kn": math.inf})
    assert bodies.transmission(free) == pytest.approx(theory.slit_transmission(1), rel=0.01)
    colliding = run_small("slit", [20, 16], 1)
    assert abs(invariance.mass_imbalance(colliding)) < 1e-4
    assert 1 < bodies.transmission(colliding) / bodies.transmission(free) < 1.2


def test_pumped_chamber():
    balance, pressure = devices.chamber_errors(run_small("pumped_chamber", [12, 15], 1))
    assert abs(balance) < 1e-6 and abs(pressure) < 0.03


def test_circular_couette():
    """Navier-Stokes with slip is itself 2% off at this rarefaction."""
    result = run_small("circular_couette", 32, 1)
    inner, outer = (result.boundaries[name]["torque_z"] for name in ("inner", "outer"))
    assert outer == pytest.approx(devices.slip_torque(result.case), rel=0.04)
    assert inner == pytest.approx(-outer, rel=0.01)


def test_shaken_plate():
    free = {"gas.kn": math.inf, "mesh.x": [0, 2], "time.end": 3.2, "velocity.points": [64, 8]}
    assert devices.shaken_error(run_small("shaken_plate", [40, 1], 1, **free)) < 0.02
    dense = run(devices.dense_plate(1e-4, 48, end=0.5))
    assert devices.shaken_error(dense) < 0.05  # the young layer is thin, so slip still shows


def test_tube():
    """The DSMC of Zhang, Wen and Wu gives W = 0.330."""
    mesh = {"x": [-4, 14], "spacing": [0.5, 0.2], "growth": 1.3, "y": [0, 8]}
    small = {"mesh": mesh, "ensemble.realizations": 1, "velocity.angles": 8}
    result = run(job("tube", small))
    assert revolved.reduced_flow(result) == pytest.approx(0.330, rel=0.05)
    assert abs(invariance.mass_imbalance(result)) < 1e-4


def test_sphere():
    """SPARTA gives a drag of 6.3792 mN and a heat flow of 1.4304 W."""
    small = {"mesh.spacing": 0.0125, "mesh.growth": 1.3, "ensemble.realizations": 1}
    loads = run(job("sphere", small)).boundaries["sphere"]
    assert loads["force_x"] == pytest.approx(6.3792e-3, rel=0.02)
    assert loads["heat_flow"] == pytest.approx(1.4304, rel=0.04)


def test_nozzle():
    """In argon, which shares the sphere's kernels. Viscosity takes a share of the ideal figures."""
    small = {"mesh.spacing": [7e-5, 4e-5], "mesh.growth": 1.3, "ensemble.realizations": 1}
    result = run(
        job("nozzle", small | {"gas.name": "argon", "velocity": {"angles": 8, "points": 32}})
    )
    assert abs(revolved.momentum_imbalance(result)) < 1e-4
    flow, RT = -result.boundaries["xmin"]["mass_flow"], 208.13 * 300
    choked = 2000 * math.pi * 1e-8 * math.sqrt(5 / 3 / RT) * (3 / 4) ** 2
    assert 0.6 < flow / choked < 0.85
    assert 0.7 < revolved.thrust(result) / flow / math.sqrt(5 * RT) < 0.95
