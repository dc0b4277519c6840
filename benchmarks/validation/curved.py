"""Cases with shaped bodies, and the closed forms that they are judged by."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import tomlkit
from scipy.special import erfc

from sdv_mpi import Result
from sdv_mpi.case.loader import parse_case
from sdv_mpi.model import Case

STREAM = {"rho": 1.0, "T": 1.0}
PLATE = [[-0.5, -0.005], [0.5, -0.005], [0.5, 0.005], [-0.5, 0.005]]
BODIES: dict[str, dict[str, Any]] = {
    "circle": {"shape": "circle", "centre": [0.013, 0.007], "radius": 0.5},
    "inclined plate": {"shape": "polygon", "points": PLATE, "rotate": -25.0},
    "sphere": {"shape": "sphere", "centre": [0.013, 0.007, 0.0], "radius": 0.5},
    "tilted cube": dict.fromkeys("xyz", (-0.3, 0.3)) | {"rotate": [20.0, 30.0, 10.0]},
}


def case_of(**tables: Any) -> Case:
    return parse_case(tomlkit.dumps({"time": {"steady": True}} | tables))


def axes_of(body: str) -> str:
    return "xyz" if body in ("sphere", "tilted cube") else "xy"


def free_stream(body: str, across: int, accommodation: float = 1.0, realizations: int = 8) -> Case:
    """A body about 1 across in a collisionless stream. Nothing returns, so the box is small."""
    axes = axes_of(body)
    stream = STREAM | {"u": [2.0, 0.0, 0.0][: len(axes)]}
    half = 0.5 + 2 / across
    return case_of(
        gas={"R": 1.0, "kn": math.inf},
        mesh=dict.fromkeys(axes, (-half, half)) | {"cells": across + 4},
        initial=[stream],
        boundary={"default": {"type": "reservoir"} | stream},
        solid=[{"name": "body", "T": 1.0, "accommodation": accommodation} | BODIES[body]],
        time={"steady": True, "tolerance": 1e-3},
        ensemble={"realizations": realizations},
    )


def free_molecular_loads(case: Case) -> tuple[np.ndarray, float]:
    """The force and heat on a convex body: Schaaf and Chambre's formulas, over its facets."""
    solid, stream, R = case.solids[0], case.initial[0].state, case.gas.R
    corners = solid.shape.vertices[solid.shape.facets]
    edges = corners[:, 1:] - corners[:, :1]
    outward = (
        np.cross(edges[:, 0], edges[:, 1]) / 2
        if corners.shape[2] == 3
        else edges[:, 0, ::-1] * [1, -1]
    )
    area = np.linalg.norm(outward, axis=1)
    inward, u, theta = -outward / area[:, None], np.array(stream.u), R * stream.T
    speed, share, wall = inward @ u, solid.wall.accommodation, R * solid.wall.state.T
    arriving = erfc(-speed / math.sqrt(2 * theta)) / 2
    mass = speed * arriving + math.sqrt(theta / (2 * math.pi)) * np.exp(-(speed**2) / (2 * theta))
    pressure = (2 - share) * (speed * mass + theta * arriving) + share * mass * math.sqrt(
        math.pi * wall / 2
    )
    shear = share * mass[:, None] * (u - speed[:, None] * inward)
    energy = mass * (u @ u + (4 + case.gas.K) * (theta - wall)) + theta * speed * arriving
    force = area @ (pressure[:, None] * inward + shear)
    return stream.rho * force, float(stream.rho * share * area @ energy / 2)


def load_errors(result: Result) -> tuple[float, float]:
    """Of the force as a vector, and of the heat, each relative to the closed form."""
    force, heat = free_molecular_loads(result.case)
    loads = result.boundaries["body"]
    ours = np.array([loads[f"force_{axis}"] for axis in "xyz"[: force.size]])
    return float(np.linalg.norm(ours - force) / np.linalg.norm(force)), float(
        loads["heat_flow"] / heat - 1
    )


def annulus(cells: int, kn: float, realizations: int = 4) -> Case:
    """Gas between a circle of radius 0.4 at T = 1.1 and one of radius 1 at T = 1."""
    circle = {"shape": "circle", "centre": [0.0, 0.0]}
    return case_of(
        gas={"R": 1.0, "kn": kn, "length": 1.0},
        mesh={"x": [-1.07, 1.03], "y": [-1.04, 1.06], "cells": cells},
        initial=[STREAM],
        boundary={"default": {"type": "wall", "T": 1.0}},
        solid=[
            {"name": "outer", "radius": 1.0, "hollow": True, "T": 1.0} | circle,
            {"name": "inner", "radius": 0.4, "T": 1.1} | circle,
        ],
        ensemble={"realizations": realizations},
    )


def cylinder(
    gas: dict, stream: dict, diameter: float, wall: float, spacing: float, reach: tuple
) -> Case:
    """The upper half of a round cylinder's flow. `reach` is upstream, downstream and sideways."""
    before, behind, beside = (diameter * each for each in reach)
    return case_of(
        units="SI",
        gas=gas | {"length": diameter},
        mesh={"x": [-before, behind], "y": [0.0, beside], "spacing": spacing * diameter},
        initial=[stream],
        boundary={"default": {"type": "reservoir"} | stream, "ymin": {"type": "symmetry"}},
        solid=[
            {
                "name": "body",
                "shape": "circle",
                "centre": [0.0, 0.0],
                "radius": diameter / 2,
                "T": wall,
            }
        ],
        time={"steady": True, "tolerance": 1e-4},
        ensemble={"realizations": 2},
    )


def sparta_cylinder() -> Case:
    gas = {"R": 208.242685, "mu_ref": 2.11541e-05, "T_ref": 273.0, "omega": 0.81}
    stream = {"rho": 3.117062e-06, "T": 200.0, "u": [1317.33, 0.0]}
    return cylinder(gas, stream, 0.1, 500.0, 1 / 24, (3, 4, 3))


def lofthouse_cylinder(molecules: float, spacing: float = 1 / 32) -> Case:
    gas = {"R": 208.24, "mu_ref": 5.0697e-5, "T_ref": 1000.0, "omega": 0.734}
    stream = {"rho": molecules * 6.63e-26, "T": 200.0, "u": [2624.0, 0.0]}
    return replace(cylinder(gas, stream, 0.3048, 500.0, spacing, (3, 2, 3)), realizations=1)
