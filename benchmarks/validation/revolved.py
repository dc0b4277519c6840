"""Axisymmetric cases, and the closed forms that they are judged by."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from sdv_mpi import Result
from sdv_mpi.geometry.volumes import gas_volumes, regular_mask
from sdv_mpi.model import Case

from . import ducts
from .curved import case_of
from .study import job

GAS = {"rho": 1.0, "T": 1.0}
VESSEL = {"type": "reservoir"} | GAS
VACUUM = {"type": "reservoir", "rho": 0.0}
MIRROR = {"type": "wall", "T": 1.0, "accommodation": 0.0}
ROUND = {"axisymmetric": True, "error_estimate": False}
FREE = {"R": 1.0, "kn": math.inf}
# Matuda's values for a tube, by its length over its radius.
TRANSMISSION = {2: 0.514231, 10: 0.190942, 100: 0.025276}


def uniform(speed: float, sampling: str = "lattice", **tables: Any) -> Case:
    """One realization of a gas that has no reason to change."""
    stream = GAS | {"u": [speed, 0.0]}
    mesh = {"x": [0.0, 2.0], "y": [0.0, 1.0], "cells": [8, 6], "stretch": 1.3}
    defaults = {
        "gas": {"R": 1.0, "kn": 0.05} | tables.pop("gas", {}),
        "mesh": ROUND | mesh | tables.pop("mesh", {}),
        "velocity": {"sampling": sampling} | tables.pop("velocity", {}),
        "initial": [stream],
        "boundary": {"default": VESSEL | stream} | tables.pop("boundary", {}),
        "time": {"end": 0.2},
        "ensemble": {"realizations": 1},
    }
    return case_of(**defaults | tables)


def departure(result: Result) -> float:
    """The largest change of any field of a `uniform` case."""
    start = {"density": 1, "temperature": 1, "pressure": 1}
    start["velocity_x"] = result.case.initial[0].state.u[0]
    return max(float(np.abs(v - start.get(name, 0)).max()) for name, v in result.fields.items())


def burst(**tables: Any) -> Case:
    """A hot, moving core in a smooth pipe that is periodic along its length."""
    core = {"rho": 3.0, "T": 1.5, "u": [0.5, 0.0], "x": [0.5, 1.25], "y": [0.0, 0.5]}
    sides = {"default": {"type": "periodic"}, "ymax": MIRROR}
    defaults = {"initial": [GAS, core], "boundary": sides, "time": {"end": 0.5, "snapshots": [0]}}
    return uniform(0.0, **defaults | tables)


def drifts(result: Result) -> np.ndarray:
    """The relative change of mass, axial momentum and energy from the first snapshot."""
    rho, u, v, p = (result[name] for name in ("density", "velocity_x", "velocity_y", "pressure"))
    energy = rho * (u**2 + v**2) / 2 + p * (3 + result.case.gas.K) / 2
    volumes = gas_volumes(result.case).reshape(rho.shape[1:])
    totals = np.array([(each * volumes).sum(axis=(1, 2)) for each in (rho, rho * u, energy)])
    return totals[:, -1] / totals[:, 0] - 1


def momentum_imbalance(result: Result) -> float:
    """The axial forces on all surfaces together, over that on the bodies."""
    total = sum(loads["force_x"] for loads in result.boundaries.values())
    return float(total / result.all_bodies["force_x"])


def dip(result: Result) -> float:
    """How far the cells on the axis lie from a + b r^2 + c r^4 through the next three, at most."""
    mesh = result.case.mesh
    whole = regular_mask(result.case).reshape(mesh.shape)[:4].all(axis=0)
    rows = np.hstack(
        [np.ma.filled(result[name], 0)[:4, whole] for name in ("density", "temperature")]
    )
    squares = (mesh.centres(1)[:4] / mesh.centres(1)[0]) ** 2
    expected = np.polyval(np.polyfit(squares[1:], rows[1:], 2), squares[0])
    return float(np.abs(rows[0] / expected - 1).max())


def free_tube(
    length: float, cells: list[int], realizations: int, angles: int = 16, **mesh: Any
) -> Case:
    """From a vessel into vacuum, without collisions."""
    return case_of(
        gas=FREE,
        mesh=ROUND | {"x": [0.0, length], "y": [0.0, 1.0], "cells": cells} | mesh,
        velocity={"angles": angles},
        initial=[GAS],
        boundary={"xmin": VESSEL, "xmax": VACUUM, "ymax": {"type": "wall", "T": 1.0}},
        time={"steady": True, "tolerance": 1e-5},
        ensemble={"realizations": realizations},
    )


def transmission(result: Result) -> float:
    return float(result.boundaries["xmax"]["mass_flow"]) / math.sqrt(math.pi / 2)


def orifice(cells: int, realizations: int, **velocity: Any) -> Case:
    """A hole of radius 1 in a thin wall, from a vessel into vacuum, without collisions.

    It has so many `cells` along its radius. They grow beyond its rim, and downstream.
    """
    growing = (np.geomspace(1, 5, 2 * cells + 1) - 1).tolist()
    y = [*np.arange(cells) / cells, *(1 + edge for edge in growing)]
    return case_of(
        gas=FREE,
        mesh=ROUND | {"x": growing, "y": [float(edge) for edge in y]},
        velocity=velocity,
        initial=[GAS],
        boundary={"default": VACUUM},
        patch=[{"name": "orifice", "on": "xmin", "y": [0.0, 1.0]} | VESSEL],
        time={"steady": True, "tolerance": 1e-3},
        ensemble={"realizations": realizations},
    )


def plume_density(x: np.ndarray, r: np.ndarray) -> np.ndarray:
    """The solid angle of the orifice over 4 pi, as an integral around its rim."""
    cosine = np.cos((np.arange(400) + 0.5) * np.pi / 400)[:, None, None]
    distance = np.sqrt(x**2 + 1 + r**2 - 2 * r * cosine)
    return np.mean((1 - r * cosine) / (distance * (distance + x)), axis=0) / 2


def plume_error(result: Result) -> np.ndarray:
    """Relative, in density, beyond two radii from the orifice and up to 75 degrees."""
    x, r = np.meshgrid(result.coordinates["x"], result.coordinates["y"])
    seen = (np.hypot(x, r) > 2) & (np.arctan2(r, x) < math.radians(75))
    return np.ma.array(result["density"] / plume_density(x, r) - 1, mask=~seen)


def free_sphere_drag(case: Case) -> float:
    """Schaaf and Chambre's formula for a diffuse sphere."""
    stream, sphere = case.initial[0].state, case.solids[0]
    s = stream.u[0] / math.sqrt(2 * case.gas.R * stream.T)
    coefficient = (2 * s**2 + 1) / (math.sqrt(math.pi) * s**3) * math.exp(-(s**2))
    coefficient += (4 * s**4 + 4 * s**2 - 1) / (2 * s**4) * math.erf(s)
    coefficient += 2 / (3 * s) * math.sqrt(math.pi * sphere.wall.state.T / stream.T)
    return coefficient * stream.rho * stream.u[0] ** 2 / 2 * math.pi * sphere.box[1][1] ** 2


def quarter_sphere() -> Case:
    """jobs/sphere.toml in 3D. A fixed grid is its own mirror image, so the planes save work."""
    stream = job("sphere").initial[0].state
    u = [stream.u[0], 0.0, 0.0]
    mesh = {"axisymmetric": False, "z": [0.0, 0.4], "spacing": 0.1 / 12, "growth": 1.3}
    ranges = [[-1400.0, 1900.0], [-1500.0, 1500.0], [-1500.0, 1500.0]]
    changes = {"initial.u": u, "boundary.default.u": u, "solid.centre": [0.0, 0.0, 0.0]}
    changes |= {f"boundary.{side}.type": "symmetry" for side in ("ymin", "zmin")}
    velocity = {"sampling": "fixed", "range": ranges, "points": [24, 18, 18]}
    return job("sphere", changes | {"mesh": mesh, "velocity": velocity})


def long_tube(delta: float, *drives: float, angles: int = 16, **resolution: Any) -> Case:
    case = ducts.channel(delta, *drives, **resolution, **ROUND)
    return replace(case, velocity=replace(case.velocity, angles=angles))


def reduced_flow(result: Result) -> float:
    """W of jobs/tube.toml."""
    return 2 * float(result.boundaries["xmax"]["mass_flow"]) / math.sqrt(math.pi)


def thrust(result: Result) -> float:
    return float(sum(result.boundaries[side]["force_x"] for side in ("xmax", "ymax")))
