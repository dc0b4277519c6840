"""The flows that both codes solve, in argon and SI units, and our case file for each."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

MASS, DIAMETER, OMEGA, T_REF = 6.63e-26, 4.17e-10, 0.81, 273.0  # Bird's variable hard sphere
R = 1.380649e-23 / MASS
GAS = {"R": R, "mu_ref": 2.11541e-05, "T_ref": T_REF, "omega": OMEGA}
SIZE = 0.1  # a body's diameter

Tables = dict[str, Any]


@dataclass(frozen=True)
class Body:
    """A round body in a stream. `reach` is upstream, downstream and sideways, in diameters."""

    rho: float
    T: float
    speed: float
    wall: float
    reach: tuple[int, int, int]
    sphere: bool = False

    def tables(self, across: int, realizations: int, growth: float = 1.15) -> Tables:
        """The upper half of the flow, with so many cells across the body."""
        before, behind, beside = (SIZE * each for each in self.reach)
        stream = {"rho": self.rho, "T": self.T, "u": [self.speed, 0.0]}
        mesh = {"x": [-before, behind], "y": [0.0, beside], "axisymmetric": self.sphere}
        mirror = {} if self.sphere else {"ymin": {"type": "symmetry"}}
        shape = {"shape": "sphere" if self.sphere else "circle", "centre": [0.0, 0.0]}
        return {
            "units": "SI",
            "gas": GAS | {"length": SIZE},
            "mesh": mesh | {"spacing": SIZE / across, "growth": growth},
            "initial": [stream],
            "boundary": {"default": {"type": "reservoir"} | stream} | mirror,
            "solid": [{"name": "body", "radius": SIZE / 2, "T": self.wall} | shape],
            "time": {"steady": True},
            "ensemble": {"realizations": realizations},
        }


@dataclass(frozen=True)
class Cavity:
    """A square metre of gas at the reference temperature, under a sliding lid."""

    knudsen: float  # by Bird's mean free path
    lid: float

    @property
    def rho(self) -> float:
        return MASS / (math.sqrt(2) * math.pi * DIAMETER**2 * self.knudsen)

    def tables(self, cells: int, realizations: int) -> Tables:
        wall = {"type": "wall", "T": T_REF}
        return {
            "units": "SI",
            "gas": GAS,
            "mesh": {"x": [0.0, 1.0], "y": [0.0, 1.0], "cells": cells},
            "initial": [{"rho": self.rho, "T": T_REF}],
            "boundary": {"default": wall, "ymax": wall | {"u": [self.lid, 0.0]}},
            "time": {"steady": True},
            "ensemble": {"realizations": realizations},
        }


BODIES = {
    "Mach 2 cylinder": Body(3.117062e-06, 200.0, 526.93, 200.0, (3, 4, 3)),
    "Mach 5 cylinder": Body(3.117062e-06, 200.0, 1317.33, 500.0, (3, 4, 3)),
    "Mach 2 sphere": Body(1.716353e-06, 273.0, 615.631, 273.0, (4, 4, 4), sphere=True),
}
CAVITY = Cavity(0.1, 10.0)
