"""Whole runs beside those of an earlier checkout, each with its own defaults."""

from __future__ import annotations

import statistics
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..validation.hypersonic import square
from ..validation.study import ROOT
from .commands import loads, timed
from .flows import GAS, Tables

HEADER = ["case", "earlier, s", "now, s", "times faster", "drag differs", "heat differs"]
BRIEFLY = ("-M", "1", "--set", "time.tolerance=0.05")
CUBE = str(ROOT / "jobs" / "cavity3d.toml")
SOUND = 263.466  # m/s, in argon at 200 K


@dataclass(frozen=True)
class Run:
    case: Tables | str
    surface: str
    options: tuple[str, ...] = ()
    long: bool = False  # so that one round will do


def block(mach: float, realizations: int) -> Tables:
    """The validation's square cylinder, faster."""
    x, y = (list(map(float, edges)) for edges in square().mesh.edges)
    stream = {"rho": 3.117062e-06, "T": 200.0, "u": [SOUND * mach, 0.0]}
    return {
        "units": "SI",
        "gas": GAS,
        "mesh": {"x": x, "y": y},
        "initial": [stream],
        "boundary": {"default": {"type": "reservoir"} | stream, "ymin": {"type": "symmetry"}},
        "solid": [{"name": "block", "x": [-0.05, 0.05], "y": [0.0, 0.05], "T": 500.0}],
        "time": {"steady": True},
        "ensemble": {"realizations": realizations},
    }


def dense_cavity() -> Tables:
    """UGKS2D's example."""
    wall = {"type": "wall", "T": 1.0}
    return {
        "gas": {"R": 0.5, "omega": 0.81, "mu_ref": 0.041541889, "T_ref": 1.0},
        "mesh": {"x": [0.0, 1.0], "y": [0.0, 1.0], "cells": 33},
        "initial": [{"rho": 1.0, "T": 1.0}],
        "boundary": {"default": wall, "ymax": wall | {"u": [0.15, 0.0]}},
        "time": {"steady": True},
        "ensemble": {"realizations": 8},
    }


RUNS = {
    "`cavity`, M = 200": Run("cavity", "ymax", long=True),
    "Kn 0.075 cavity, M = 8": Run(dense_cavity(), "ymax"),
    "Mach 10 block, M = 4": Run(block(10, 4), "block"),
    "Mach 25 block, M = 2": Run(block(25, 2), "block", long=True),
    "32^3 cavity, M = 8": Run(CUBE, "ymax", ("--set", 'velocity.points="auto"'), long=True),
}


def row(label: str, checkout: Path, rounds: int) -> list[str]:
    run = RUNS[label]
    for tree in (checkout, ROOT):  # compiles
        timed(run.case, *run.options, *BRIEFLY, tree=tree)
    turns = [
        [timed(run.case, *run.options, tree=tree) for tree in (checkout, ROOT)]
        for _ in range(1 if run.long else rounds)
    ]
    old, new = (statistics.median(cpu for cpu, _ in runs) for runs in zip(*turns, strict=True))
    before, after = (np.array(loads(result, run.surface)) for _, result in turns[0])
    gaps = [f"{gap:+.2%}" for gap in after / before - 1]
    return [label, f"{old:.1f}", f"{new:.1f}", f"{old / new:.1f}", *gaps]
