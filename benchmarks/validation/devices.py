"""Cases with pumps, feeds, adiabatic walls and formulas, and the closed forms that judge them."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import erfc

from sdv_mpi import Result
from sdv_mpi.model import Case

from .curved import STREAM, case_of
from .study import job

DUCT_LENGTH = 4.0  # in gaps of a slot, or radii of a tube
SLIP = 1.016  # of a BGK gas on a diffuse wall, in mu sqrt(2 R T) / p
SPIN, SHAKE, SWIRL = 0.3, 0.01, 0.1  # the speeds of the drum, the plate and the vortex


def sticky_duct(tube: bool, sticking: float, across: int, realizations: int) -> Case:
    """Collisionless gas enters from a vessel, and sticks or leaves into a vacuum."""
    return case_of(
        gas={"R": 1.0, "kn": math.inf},
        mesh={"x": [0, DUCT_LENGTH], "y": [0, 1], "cells": [3 * across, across]}
        | {"axisymmetric": tube},
        initial=[STREAM],
        boundary={
            "default": {"type": "wall", "T": 1.0, "sticking": sticking},
            "xmin": {"type": "reservoir"} | STREAM,
            "xmax": {"type": "reservoir", "rho": 0.0},
        },
        ensemble={"realizations": realizations},
    )


def duct_shares(result: Result) -> tuple[float, float]:
    """The shares of the entering molecules that pass, and that stick."""
    flows = {name: float(loads["mass_flow"]) for name, loads in result.boundaries.items()}
    entering = result.boundaries["xmin"]["area"].sum() / math.sqrt(2 * math.pi)
    return flows["xmax"] / entering, (flows["ymax"] + flows.get("ymin", 0)) / entering


def view_factor_shares(tube: bool, sticking: float, strips: int = 800) -> tuple[float, float]:
    """The same from view factors. All follow from that between two cross-sections."""
    x = np.linspace(0, DUCT_LENGTH, strips + 1)
    through = (x**2 + 2 - x * np.sqrt(x**2 + 4)) / 2 if tube else np.sqrt(1 + x**2) - x
    from_inlet, area = -np.diff(through), 2 * x[1]  # a strip's, over the cross-section
    between = toeplitz([area - 2 * from_inlet[0], *np.diff(through, 2)]) / area
    arriving = np.linalg.solve(np.eye(strips) - (1 - sticking) * between, from_inlet)
    passing = through[-1] + (1 - sticking) * arriving @ from_inlet[::-1] / area
    return float(passing), float(sticking * arriving.sum())


def chamber_errors(result: Result) -> tuple[float, float]:
    """The pumped flow against the fed one, and the mean pressure against throughput / speed."""
    case, pump = result.case, result.boundaries["pump"]
    RT, fed = case.gas.R * 300.0, float(case.patches[0].boundary.inflow({}))
    speed = case.patches[1].boundary.sticking * math.pi * 0.05**2 * math.sqrt(RT / (2 * math.pi))
    pressure = np.average(result["pressure"].mean(axis=1), weights=result.coordinates["y"])
    return float(pump["mass_flow"]) / fed - 1, float(pressure * speed / (fed * RT)) - 1


def adiabatic_plate(speed: float, kn: float, K: float, realizations: int) -> Case:
    """A thick plate at 10 degrees to a stream; `speed` is in sqrt(RT)."""
    stream = STREAM | {"u": [speed * math.cos(math.pi / 18), speed * math.sin(math.pi / 18)]}
    return case_of(
        gas={"R": 1.0, "kn": kn, "K": K},
        mesh={"x": [-1, 1], "y": [-0.5, 0.5], "cells": [16, 8]},
        initial=[stream],
        boundary={"default": {"type": "reservoir"} | stream},
        solid=[{"name": "plate", "x": [-0.5, 0.5], "y": [-0.125, 0.125], "T": "adiabatic"}],
        ensemble={"realizations": realizations},
    )


def recovery_error(result: Result) -> float:
    """The worst over the plate's two long sides and its front, against Schaaf and Chambre."""
    loads, K = result.boundaries["plate"], result.case.gas.K
    u = np.array(result.case.initial[0].state.u) / math.sqrt(2)
    s = u[0] * loads["normal_x"] + u[1] * loads["normal_y"]
    arriving = np.exp(-(s**2)) + math.sqrt(math.pi) * s * erfc(-s)
    exact = (u @ u + (5 + K) / 2 - np.exp(-(s**2)) / (2 * arriving)) / (2 + K / 2)
    errors = (loads["temperature"] / exact - 1)[loads["normal_x"] >= 0]
    return float(errors[np.abs(errors).argmax()])


def heat_leak(result: Result) -> float:
    """The largest heat flux into the plate, over rho (R T)^(3/2) of the stream."""
    return float(np.abs(result.boundaries["plate"]["heat_flux"]).max())


def drum(kn: float, cells: int, realizations: int) -> Case:
    wall = {"T": 1.0, "u": [f"-{SPIN}*y", f"{SPIN}*x"]}
    return case_of(
        gas={"R": 1.0, "kn": kn, "length": 1.0},
        mesh={"x": [-1.07, 1.03], "y": [-1.04, 1.06], "cells": cells},
        initial=[STREAM],
        boundary={"default": {"type": "wall", "T": 1.0}},
        solid=[{"name": "drum", "shape": "circle", "radius": 1.0, "hollow": True} | wall],
        time={"steady": True, "tolerance": 1e-5},
        ensemble={"realizations": realizations},
    )


def rotation_errors(result: Result) -> tuple[float, float]:
    """Of the gas's rate of turning, and the largest of its velocity over the rim's speed.

    Only cells a cell's width from the wall count: others may share a control volume.
    """
    x, y = np.meshgrid(result.coordinates["x"], result.coordinates["y"])
    inside = np.hypot(x, y) < 1 - 1.5 * (x[0, 1] - x[0, 0])
    x, y, u, v = (np.asarray(a)[inside] for a in (x, y, result["velocity_x"], result["velocity_y"]))
    rate = (x * v - y * u).sum() / (x * x + y * y).sum()
    return float(rate / SPIN - 1), float(np.hypot(u + SPIN * y, v - SPIN * x).max() / SPIN)


def slip_torque(case: Case) -> float:
    """On either cylinder of the job, by Navier-Stokes with first-order slip."""
    mu = case.gas.mu_ref
    return 4 * math.pi * mu * 0.1 / (1 - 1 / 2**2 + 2 * SLIP * (mu / 0.5) * (1 + 1 / 2**3))


def dense_plate(omega_tau: float, cells: int, end: float = 2 * math.pi) -> Case:
    """The job's plate with the layer's thickness as the unit of its depth."""
    mu = omega_tau / 2
    return job(
        "shaken_plate",
        {
            "gas.mu_ref": mu,
            "mesh": {"x": [0, 6 * math.sqrt(2 * mu)], "cells": [cells, 1]},
            "velocity": {"range": [-3.7, 3.7], "points": [16, 12]},
            "time": {"end": end, "snapshots": [end / 4, end / 2, 3 * end / 4]},
            "ensemble.realizations": 1,
        },
    )


def shaken_profiles(case: Case) -> np.ndarray:
    """The velocity on (t, x) from rest: Stokes's without slip, or that of free flight."""
    x = case.mesh.centres(0)[:, None]
    share = (np.arange(20000) + 0.5) / 20000
    profiles = []
    for t in case.time.outputs:
        age = t * share**2  # each change of the wall's speed spreads as a step would
        reach = 2 * np.sqrt(case.gas.mu_ref * age) if case.gas.collides else age
        step = erfc(x / reach) * (1 if case.gas.collides else 0.5)
        profiles.append(SHAKE * (step * np.cos(t - age) * 2 * t * share).mean(axis=1))
    return np.array(profiles)


def shaken_error(result: Result) -> float:
    """The largest at any place and stored time, over the largest velocity of the closed form."""
    exact = shaken_profiles(result.case)
    return float(np.abs(result["velocity_y"][:, 0] - exact).max() / np.abs(exact).max())


def taylor_green(reynolds: float, cells: int, end: float) -> Case:
    """Re = U / (k nu), for the wave number k = 1."""
    vortex = {
        "T": 1.0,
        "p": f"1 + {SWIRL}^2/4 * (cos(2*x) + cos(2*y))",
        "u": [f"{SWIRL}*sin(x)*cos(y)", f"-{SWIRL}*cos(x)*sin(y)"],
    }
    return case_of(
        gas={"R": 1.0, "mu_ref": SWIRL / reynolds, "T_ref": 1.0},
        mesh={"x": [0, 2 * math.pi], "y": [0, 2 * math.pi], "cells": cells},
        initial=[vortex],
        boundary={"default": {"type": "periodic"}},
        time={"end": end, "snapshots": np.linspace(0, end, 11)[1:-1].tolist()},
        ensemble={"realizations": 1},
    )


def viscosity_error(result: Result) -> float:
    """The vortex decays as exp(-2 nu t); nu is fitted over the stored times."""
    x, y = np.meshgrid(result.coordinates["x"], result.coordinates["y"])
    mode = result["velocity_x"] * np.sin(x) * np.cos(y)
    mode -= result["velocity_y"] * np.cos(x) * np.sin(y)
    slope = np.polyfit(result.coordinates["t"], np.log(mode.mean(axis=(1, 2))), 1)[0]
    return float(-slope / 2 / result.case.gas.mu_ref - 1)
