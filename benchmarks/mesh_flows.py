"""The flows on which the estimate of the mesh's error is checked, each at any fineness n."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import tomlkit

from sdv_mpi.case.loader import parse_case
from sdv_mpi.model import Case

from .validation import plates
from .validation.study import job

WALL = {"type": "wall", "T": 1.0}
REST = [{"rho": 1.0, "T": 1.0}]
STEADY = {"steady": True}
SQUARE = {"x": [-0.5, 0.5], "y": [-0.5, 0.5]}
CIRCLE = {"shape": "circle", "centre": [0.0, 0.0], "radius": 0.5}
VESSELS = {
    side: {"type": "reservoir", "rho": rho, "T": 1.0}
    for side, rho in (("xmin", 1.02), ("xmax", 0.98))
}
# One lattice, the same on every mesh, so that the mesh's error is all that differs.
ONE = {"ensemble.realizations": 1}


@dataclass(frozen=True)
class Flow:
    """The answer is `exact`, or extrapolated from the `finest` n, its half and its quarter."""

    name: str
    case: Callable[[int], Case]
    load: tuple[str, str]
    meshes: tuple[int, ...]
    exact: float | None = None
    finest: int = 0


def _case(overrides: dict[str, Any] = ONE, **tables: Any) -> Case:
    return parse_case(tomlkit.dumps({"initial": REST, "time": STEADY} | tables), overrides)


def between_plates(name: str, delta: float) -> Callable[[int], Case]:
    def case(n: int) -> Case:
        cells = [n, 1] if name == "couette" else [n]
        mesh = {"mesh.cells": cells, "mesh.stretch": 1, "ensemble.realizations": 8}
        return job(name, mesh | {"gas.mu_ref": 0.5 / delta})

    return case


def duct(length: float) -> Callable[[int], Case]:
    vessels = {"xmin": {"type": "reservoir"} | REST[0], "xmax": {"type": "reservoir", "rho": 0.0}}
    return lambda n: _case(
        {"ensemble.realizations": 8},
        gas={"R": 1.0, "kn": math.inf},
        mesh={"x": [0, length], "y": [0, 1], "cells": [4 * n, n]},
        boundary={"default": WALL} | vessels,
    )


def cavity(kn: float, stretch: float = 1.0) -> Callable[[int], Case]:
    return lambda n: _case(
        gas={"R": 0.5, "kn": kn},
        mesh={"x": [0, 1], "y": [0, 1], "cells": [n, n], "stretch": stretch},
        boundary={"default": WALL, "ymax": WALL | {"u": [0.15, 0]}},
    )


def channel(kn: float) -> Callable[[int], Case]:
    return lambda n: _case(
        gas={"R": 0.5, "kn": kn, "length": 1.0},
        mesh={"x": [0, 4], "y": [0, 1], "cells": [2 * n, n]},
        boundary={"default": WALL} | VESSELS,
    )


def beam(kn: float) -> Callable[[int], Case]:
    """The tutorial's, in units of its gap."""
    return lambda n: _case(
        gas={"R": 0.5, "kn": kn, "length": 1.0},
        mesh={"x": [-6, 6], "y": [0, 8], "cells": [3 * n // 2, n]},
        boundary={"default": WALL},
        solid=[{"name": "beam", "x": [-2, 2], "y": [1, 2], "T": 1.1}],
    )


def in_stream(mach: float, kn: float, shape: dict[str, Any], **mesh: Any) -> Callable[[int], Case]:
    """A body of width 1, with n cells across it."""
    stream = {"rho": 1.0, "T": 1.0, "u": [mach * math.sqrt(5 / 3), 0.0]}
    return lambda n: _case(
        gas={"R": 1.0, "kn": kn, "length": 1.0},
        mesh={"x": [-2.5, 2.5], "y": [-2.5, 2.5], "spacing": 1 / n, "growth": 1 + 1.6 / n} | mesh,
        velocity={"points": [32, 24]},
        initial=[stream],
        boundary={"default": {"type": "reservoir"} | stream},
        solid=[{"name": "body", "T": 1.0} | shape],
        time=STEADY | {"tolerance": 1e-5},
    )


def sudden_heating(kn: float) -> Callable[[int], Case]:
    return lambda n: _case(
        gas={"R": 0.5, "kn": kn},
        mesh={"x": [0, 1], "cells": [n]},
        boundary={"default": WALL, "xmin": WALL | {"T": 2.0}},
        time={"end": 0.5},
    )


def reflected_shock(kn: float) -> Callable[[int], Case]:
    return lambda n: _case(
        gas={"R": 0.5, "kn": kn},
        mesh={"x": [0, 1], "cells": [n]},
        initial=[*REST, {"x": [0.5, 1.0], "rho": 0.125, "T": 0.8}],
        boundary={"default": WALL},
        time={"end": 0.4},
    )


def pipe(kn: float) -> Callable[[int], Case]:
    return lambda n: _case(
        gas={"R": 0.5, "kn": kn, "length": 1.0},
        mesh={"x": [0, 4], "y": [0, 1], "cells": [2 * n, n], "axisymmetric": True},
        boundary={"default": WALL} | VESSELS,
    )


def sphere(n: int) -> Case:
    return in_stream(1.2, 0.1, CIRCLE, y=[0, 2.5], axisymmetric=True)(n)


def pumped(n: int) -> Case:
    inlet = {"name": "inlet", "on": "xmin", "y": [0.25, 0.5], "type": "reservoir"} | REST[0]
    pump = {"name": "pump", "on": "ymax", "x": [0.5, 1.0], "sticking": 0.3} | WALL
    return _case(
        gas={"R": 0.5, "kn": 0.1},
        mesh={"x": [0, 1], "y": [0, 1], "cells": [n, n]},
        boundary={"default": WALL},
        patch=[inlet, pump],
    )


def shaken(n: int) -> Case:
    return _case(
        gas={"R": 0.5, "kn": 0.03},
        mesh={"x": [0, 1], "y": [0, 1], "cells": [n, n]},
        boundary={"default": WALL, "ymax": WALL | {"u": ["0.2*sin(3*t)", 0]}},
        time={"end": 0.4},
    )


def cube(n: int) -> Case:
    return _case(
        gas={"R": 0.5, "kn": 0.1},
        mesh={"x": [0, 1], "y": [0, 1], "z": [0, 1], "cells": n},
        velocity={"points": [16, 10, 10], "range": [-3.5, 3.5]},
        boundary={"default": WALL, "ymax": WALL | {"u": [0.15, 0, 0]}},
        time=STEADY | {"tolerance": 1e-5},
    )


def couette(delta: float, *meshes: int) -> Flow:
    stress = plates.DIFFERENCE * plates.COUETTE[delta]
    return Flow(f"Couette, δ = {delta}", between_plates("couette", delta), SHEAR, meshes, stress)


def fourier(delta: float, *meshes: int) -> Flow:
    flux = 0.5 * plates.DIFFERENCE / math.sqrt(math.pi) * plates.FOURIER[delta]
    return Flow(f"Fourier, δ = {delta}", between_plates("fourier", delta), HEATING, meshes, flux)


def clausing(length: int, transmission: float) -> Flow:
    flow = transmission / math.sqrt(2 * math.pi)
    return Flow(f"duct, L/H = {length}, Kn = inf", duct(length), OUTFLOW, (4, 8, 16), flow)


SHEAR, HEATING, OUTFLOW = ("xmin", "force_y"), ("xmin", "heat_flow"), ("xmax", "mass_flow")
LID, DRAG, HEAT = ("ymax", "force_x"), ("body", "force_x"), ("body", "heat_flow")
ACROSS = (6, 10, 16)
FLOWS = [
    couette(1, 4, 8),
    couette(10, 6, 12, 25),
    fourier(10, 5, 10, 20),
    clausing(10, 0.240557),
    clausing(100, 0.04709),
    Flow("cavity, Kn = inf", cavity(math.inf), LID, (8, 15, 30), finest=128),
    Flow("cavity, Kn = 1", cavity(1), LID, (8, 15, 30), finest=128),
    Flow("cavity, Kn = 0.075", cavity(0.075), LID, (8, 15, 30), finest=128),
    Flow("cavity, Kn = 0.01, stretched", cavity(0.01, 8), LID, (12, 20, 36), finest=128),
    Flow("channel, Kn = 0.3", channel(0.3), OUTFLOW, (6, 11, 20), finest=64),
    Flow("channel, Kn = 0.02", channel(0.02), OUTFLOW, (6, 11, 20), finest=80),
    Flow("beam's force, Kn = 1", beam(1), ("beam", "force_y"), (16, 32, 48), finest=128),
    Flow("beam's heat, Kn = 0.1", beam(0.1), ("beam", "heat_flow"), (16, 32, 48), finest=128),
    Flow("square's drag, Mach 2, Kn = 0.2", in_stream(2, 0.2, SQUARE), DRAG, ACROSS, finest=48),
    Flow("square's heat, Mach 2, Kn = 0.02", in_stream(2, 0.02, SQUARE), HEAT, ACROSS, finest=64),
    Flow("circle's drag, Mach 0.3, Kn = 0.1", in_stream(0.3, 0.1, CIRCLE), DRAG, ACROSS, finest=48),
    Flow("circle's heat, Mach 2, Kn = 0.05", in_stream(2, 0.05, CIRCLE), HEAT, ACROSS, finest=48),
    Flow("heated wall, Kn = 0.1", sudden_heating(0.1), HEATING, (10, 25, 60), finest=800),
    Flow("heated wall, Kn = 0.003", sudden_heating(0.003), HEATING, (20, 50, 150), finest=1600),
    Flow("shock on a wall", reflected_shock(0.01), ("xmax", "force_x"), (20, 50, 150), finest=1600),
    Flow("round pipe, Kn = 0.05", pipe(0.05), OUTFLOW, ACROSS, finest=64),
    Flow("sphere's drag, Mach 1.2, Kn = 0.1", sphere, DRAG, (5, 8, 12), finest=32),
    Flow("pump on a patch, Kn = 0.1", pumped, ("pump", "mass_flow"), (12, 20, 32), finest=128),
    Flow("shaken lid, Kn = 0.03", shaken, LID, (10, 16, 24), finest=96),
    Flow("cubic cavity, Kn = 0.1", cube, LID, (6, 8, 12), finest=28),
]
