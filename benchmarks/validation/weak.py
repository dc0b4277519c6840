"""A weakly driven flow is in proportion to its drive, however weak."""

from __future__ import annotations

import numpy as np

from sdv_mpi import Result
from sdv_mpi.case.loader import parse_case
from sdv_mpi.model import Case

from .study import Run, Study, settings, table

DRIVES = ("wall speed", "temperature difference", "pressure difference")
NONLINEAR, STRENGTHS = (1e-2, 1e-3), (1e-4, 1e-6, 1e-8)
# What the others are compared with: linear to 0.005%, and far above round-off.
LINEAR = 1e-5
LIMIT = 1e-3
Response = dict[str, np.ndarray]


def box(drive: str, strength: float) -> Case:
    """A square of gas with rho, R and T of 1, and one side that differs from it by `strength`."""
    wall, vessel = {"type": "wall", "T": 1.0}, {"type": "reservoir", "p": 1.0, "T": 1.0}
    sides = {
        "wall speed": {"ymax": wall | {"u": [strength, 0.0]}},
        "temperature difference": {"ymax": wall | {"T": 1 + strength}},
        "pressure difference": {"xmin": vessel | {"p": 1 + strength}, "xmax": vessel},
    }
    return parse_case(
        "",
        {
            "gas": {"R": 1.0, "kn": 0.1},
            "mesh": {"x": [0.0, 1.0], "y": [0.0, 1.0], "cells": 12},
            "initial": [{"rho": 1.0, "T": 1.0}],
            "boundary": {"default": wall} | sides[drive],
            "time": {"steady": True},
            "ensemble": {"realizations": 1},
        },
        name="weak_drive",
    )


def departures(result: Result) -> Response:
    """The fields and the loads on all sides, less those of the gas at rest."""
    found = {name: result[name] for name in result.fields}
    for name in ("pressure", "shear_x", "shear_y", "heat_flux", "mass_flux"):
        found[f"load_{name}"] = np.hstack([side[name] for side in result.boundaries.values()])
    at_one = ("density", "temperature", "pressure", "load_pressure")
    return {name: values - (name in at_one) for name, values in found.items()}


def response(run: Run, drive: str, strength: float) -> Response:
    found = departures(run(box(drive, strength)))
    return {
        name: values / (abs(strength) if name.endswith("_mesh_error") else strength)
        for name, values in found.items()
    }


def odd_response(run: Run, drive: str, strength: float) -> Response:
    """The mean response to a drive and its reverse, in which second-order effects cancel."""
    forward, back = response(run, drive, strength), response(run, drive, -strength)
    return {name: (forward[name] + back[name]) / 2 for name in forward}


def change(found: Response, linear: Response) -> float:
    """The largest change of any quantity over its largest value, unless that is zero by law.

    A mesh error, which may be as small as round-off, is measured against its own quantity.
    """
    sizes = {name: np.abs(linear[name.removesuffix("_mesh_error")]).max() for name in linear}
    return max(
        float(np.abs(found[name] - linear[name]).max() / size)
        for name, size in sizes.items()
        if size > 1e-6
    )


def section(study: Study) -> str:
    linear = {drive: response(study.run, drive, LINEAR) for drive in DRIVES}
    rows = []
    for label, measure, strength, checked in (
        *((f"{strength:.0e}", response, strength, False) for strength in NONLINEAR),
        *((f"±{strength:.0e}", odd_response, strength, True) for strength in NONLINEAR),
        *((f"{strength:.0e}", response, strength, True) for strength in STRENGTHS),
    ):
        found = [change(measure(study.run, drive, strength), linear[drive]) for drive in DRIVES]
        verdict = study.check(max(found), LIMIT, percent=True)[1:] if checked else ["-", "-"]
        rows.append([label, *(f"{value:.3%}" for value in found), *verdict])
    return f"""\
A square of gas at Kn = 0.1 ({settings(box(DRIVES[0], LINEAR))}) has a sliding wall, a
warmer wall, or a reservoir at each end. The drive is in units of sqrt(R T), T or p. Every field,
normal stresses included, and every load on each face is taken less its value at rest, and divided
by the drive. The table gives the largest change from a drive of {LINEAR:.0e}, over that quantity's
largest value, for the worst quantity. A mesh error is measured against its own quantity.

{table(["drive", *DRIVES, "limit", "met"], rows)}

In the first two rows the flow itself is not linear: viscous heating, for one, grows as the square
of the wall's speed. The change there is in proportion to the drive. The ± rows average a drive and
its reverse, in which such terms cancel. What they leave is numerical: part of it comes from the
automatic velocity set, which follows the stated states.
"""
