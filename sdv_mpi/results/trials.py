"""One realization on the case's own mesh and on coarser ones: what the mesh's error comes from."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

# How many times as wide a trial's cells were meant to be, along each axis.
Factors = tuple[int, ...]
# A coarser mesh tells nothing unless its cells are this many times as wide.
LEAST_RATIO = 1.3
# The name under which the totals of all bodies together are kept; no body can have it.
ALL_BODIES = ""


@dataclass(frozen=True)
class Trial:
    """A solution on one mesh or, if there is a `failure`, the reason why there is none.

    `totals` holds each surface's totals on (times,), and `faces` counts its faces. `moments` are
    laid out as in Outcome, and `gas` is each cell's volume of gas; both are empty where only the
    totals are of use. A mesh is `pinched` if it has one cell across a gap between walls.
    """

    edges: tuple[np.ndarray, ...] = ()
    totals: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    faces: dict[str, int] = field(default_factory=dict)
    moments: np.ndarray = field(default_factory=lambda: np.zeros(0))
    gas: np.ndarray = field(default_factory=lambda: np.zeros(0))
    seconds: float = 0.0
    failure: str = ""
    pinched: bool = False

    @property
    def cells(self) -> tuple[int, ...]:
        return tuple(along.size - 1 for along in self.edges)


def label_of(factors: Factors) -> str:
    return "x".join(map(str, factors))


def packed(trials: Mapping[Factors, Trial]) -> dict[str, np.ndarray]:
    """Plain arrays, for a file: each trial's moments and gas, and the rest as bytes of JSON."""
    arrays = {}
    for factors, trial in sorted(trials.items()):
        small = {key: value for key, value in vars(trial).items() if key not in ("moments", "gas")}
        text = json.dumps(small, default=np.ndarray.tolist)
        arrays[f"about_{label_of(factors)}"] = np.frombuffer(text.encode(), np.int8)
        if trial.moments.size:
            arrays[f"moments_{label_of(factors)}"] = trial.moments
            arrays[f"gas_{label_of(factors)}"] = trial.gas
    return arrays


def unpacked(arrays: Mapping[str, np.ndarray]) -> dict[Factors, Trial]:
    trials = {}
    for label in (name.removeprefix("about_") for name in arrays if name.startswith("about_")):
        about = json.loads(arrays[f"about_{label}"].tobytes())
        edges = tuple(map(np.array, about["edges"]))
        totals = {
            surface: {name: np.array(values) for name, values in loads.items()}
            for surface, loads in about["totals"].items()
        }
        large = {key: arrays.get(f"{key}_{label}", np.zeros(0)) for key in ("moments", "gas")}
        about |= large | {"edges": edges, "totals": totals}
        trials[tuple(map(int, label.split("x")))] = Trial(**about)
    return trials
