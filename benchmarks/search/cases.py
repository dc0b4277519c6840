"""Random, ordinary cases: small, with default settings, and a function of their number alone."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import tomlkit

Keys = dict[str, Any]
SOUND = math.sqrt(5 / 3)


class Draw:
    def __init__(self, seed: int, number: int) -> None:
        self.random = np.random.default_rng([seed, number])

    def decades(self, low: float, high: float) -> float:
        return float(f"{math.exp(self.random.uniform(math.log(low), math.log(high))):.3g}")

    def one_of(self, *options: Any) -> Any:
        return options[self.random.integers(len(options))]

    def chance(self, probability: float) -> bool:
        return bool(self.random.random() < probability)

    def knudsen(self, lowest: float = 1e-4) -> float:
        return math.inf if self.chance(0.2) else self.decades(lowest, 100)

    def wall(self, **keys: Any) -> Keys:
        shiny = {"accommodation": self.decades(0.01, 1)} if self.chance(0.2) else {}
        return {"type": "wall", "T": 1.0} | shiny | keys

    def mesh(self, *extents: float, most: int = 14) -> Keys:
        cells = [int(self.random.integers(most // 2, most + 1)) for _ in extents]
        ends = {axis: [0.0, extent] for axis, extent in zip("xyz", extents, strict=False)}
        return ends | {"cells": cells} | ({"stretch": 2.0} if self.chance(0.3) else {})


def plates(draw: Draw) -> Keys:
    """Couette and Fourier flow, with a periodic axis."""
    hot = draw.wall(T=1 + draw.decades(1e-6, 3) * draw.chance(0.6))
    sliding = draw.wall(u=[0.0, SOUND * draw.decades(1e-6, 3)])
    mesh = draw.mesh(1.0, 1.0, most=32)
    mesh["cells"][1] = draw.one_of(1, 1, 4)
    return {
        "mesh": mesh,
        "boundary": {"xmin": hot, "xmax": sliding, "default": {"type": "periodic"}},
    }


def cavity(draw: Draw) -> Keys:
    """A lid or a hot wall, up to a Reynolds number of about 1000, some with a block or in 3D."""
    solid, kn = draw.chance(0.12), draw.knudsen()
    speed = draw.decades(1e-6, min(2.0, 1000 * kn)) * draw.chance(0.8)
    T = 1 + draw.decades(1e-6, 1) * (not speed or draw.chance(0.3))
    extents = (draw.decades(0.2, 10), 1.0, 1.0)[: 2 + solid]
    lid = draw.wall(u=[speed, 0.0, 0.0][: len(extents)], T=T)
    keys: Keys = {"kn": kn, "mesh": draw.mesh(*extents, most=5 if solid else 16)}
    keys["boundary"] = {
        "default": {"type": "wall", "T": 1.0} if solid else draw.wall(),
        "ymax": lid,
    }
    if not solid and draw.chance(0.3):
        keys["solid"] = [{"x": [0.3 * extents[0], 0.6 * extents[0]], "y": [0.3, 0.6], "T": T}]
    return keys


def duct(draw: Draw) -> Keys:
    """Driven by pressure or creep, from a part in a million to vacuum, whole or halved."""
    outlet = draw.one_of(1 - draw.decades(1e-6, 0.5), draw.decades(1e-6, 0.5), 0.0, 1.0)
    T = 1 + draw.decades(1e-6, 1) * (outlet == 1)
    wall, length = draw.wall(T=[1.0, T]), draw.decades(1, 1000)
    mesh = draw.mesh(length, 1.0, most=10)
    mesh["cells"][0] *= 3
    # A fast jet of dense gas is not steady.
    lowest = max(1e-4, 0.01 * math.sqrt((1 - outlet) / length))
    sides = {
        "xmin": {"type": "reservoir", "rho": 1.0, "T": 1.0},
        "xmax": {"type": "reservoir", "rho": outlet / T, "T": T},
        "ymin": draw.one_of(wall, {"type": "symmetry"}),
        "ymax": wall,
    }
    return {"kn": draw.knudsen(lowest), "mesh": mesh, "boundary": sides}


def slit(draw: Draw) -> Keys:
    """Two tanks and the hole between them."""
    outlet = draw.one_of(1 - draw.decades(1e-6, 0.5), draw.decades(1e-6, 0.5), 0.0)
    tank = {"type": "reservoir", "rho": 1.0, "T": 1.0}
    sides = {"xmin": tank, "xmax": tank | {"rho": outlet}, "ymin": {"type": "symmetry"}}
    return {
        "kn": draw.knudsen(max(1e-4, 0.02 * math.sqrt(1 - outlet))),
        "mesh": {"x": [0.0, 6.0], "y": [0.0, 3.0], "cells": [18, 9]},
        "initial": [{"rho": 1.0, "T": 1.0}, {"rho": outlet, "T": 1.0, "x": [3.0, 6.0]}][
            : draw.one_of(1, 2)
        ],
        "boundary": sides | {"ymax": {"type": "wall", "T": 1.0}},
        "solid": [{"x": [8 / 3, 10 / 3], "y": [1.0, 3.0], "T": 1.0}],
    }


def body(draw: Draw) -> Keys:
    """A block in a stream, from creeping flow to Mach 25."""
    mach = draw.one_of(draw.decades(1e-6, 1), draw.decades(1, 25))
    stream = {"rho": 1.0, "T": 1.0, "u": [SOUND * mach, 0.0]}
    sides = {"default": {"type": "reservoir"} | stream}
    if mach > 2 and draw.chance(0.5):
        sides["xmax"] = {"type": "open"}
    halved = mach < 8 and draw.chance(0.5)
    if halved:
        sides["ymin"] = {"type": "symmetry"}
    block = {"x": [0.0, 1.0], "y": [-0.5, 0.5], "T": draw.one_of(1.0, 1 + mach**2 / 10)}
    return {
        # Above a Reynolds number of about 50 a subsonic wake sheds vortices.
        "kn": draw.knudsen(max(1e-4, min(mach, 0.2) / 20)),
        "mesh": {
            "x": [-2.0, 4.0],
            "y": [0.0 if halved else -2.5, 2.5],
            "cells": [12, 5 if halved else 10],
        },
        "initial": [stream],
        "boundary": sides,
        "solid": [block],
    }


def tube(draw: Draw) -> Keys:
    """In time: a burst, into thin gas or vacuum, or streams that meet or part."""
    speed = draw.one_of(
        0.0, 0.0, SOUND * draw.decades(1e-6, 1), SOUND * draw.decades(1, 25)
    ) * draw.one_of(-1, 1)
    right = {"rho": draw.one_of(draw.decades(1e-6, 1), draw.decades(1e-6, 1), 0.0)}
    right |= {"T": draw.decades(0.3, 3), "u": [-speed], "x": [0.5, 1.0]}
    ends = draw.one_of({"type": "open"}, draw.wall(), {"type": "symmetry"}, {"type": "periodic"})
    return {
        "mesh": draw.mesh(1.0, most=80),
        "initial": [{"rho": 1.0, "T": 1.0, "u": [speed]}, right],
        "boundary": {"default": ends},
        "time": {"end": 0.3 / (1 + abs(speed))},
    }


def blast(draw: Draw) -> Keys:
    """In time: a square of gas bursts in a closed box, or a stream starts past a block."""
    keys = body(draw) if draw.chance(0.4) else None
    if keys and keys["initial"][0]["u"][0] < 8:
        return keys | {"time": {"end": 3 / (1 + keys["initial"][0]["u"][0])}}
    outside = {"rho": draw.one_of(draw.decades(1e-6, 1), 0.0), "T": 1.0}
    return {
        "mesh": draw.mesh(1.0, 1.0, most=12),
        "initial": [
            {"rho": 1.0, "T": 1.0},
            outside | {"x": [0.4, 1.0]},
            outside | {"y": [0.4, 1.0]},
        ],
        "boundary": {"default": draw.one_of(draw.wall(), {"type": "symmetry"})},
        "time": {"end": 0.3},
    }


FAMILIES = (plates, cavity, duct, body, slit, tube, duct, cavity, body, blast)


def random_case(seed: int, number: int) -> str:
    """A case file's text."""
    draw, family = Draw(seed, number), FAMILIES[number % len(FAMILIES)]
    keys = family(draw)
    kn = keys.pop("kn") if "kn" in keys else draw.knudsen()
    gas = {"R": 1.0, "kn": kn, "length": 1.0, "K": draw.one_of(0, 0, 2), "omega": 0.75}
    document = {"title": family.__name__, "gas": gas, "initial": [{"rho": 1.0, "T": 1.0}]}
    return tomlkit.dumps(
        document | {"time": {"steady": True}, "ensemble": {"realizations": 1}} | keys
    )
