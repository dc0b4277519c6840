"""The cost of each kind of step in two versions, which take short turns so that drift cancels."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from ..speed.steps import LATTICE, STEPS
from .versions import Version

KINDS = {label: overrides | {"time.end": 100.0} for label, overrides in STEPS.items()} | {
    "sweep, colliding": LATTICE,
    "sweep, collisionless": {},
}
HEADER = ["step", "old, ms", "new, ms", "new / old", "quartiles", "rounds", "turns", "met"]
LIMIT = 1.03
TURN_SECONDS = 0.03
# Where its arrays happen to lie changes a step's cost, so each round allocates them anew.
ROUNDS = 4


def take_turns(old: Version, new: Version, overrides: dict[str, Any], seconds: float) -> np.ndarray:
    """Shape (turns, 2): the CPU seconds of a step, old and new."""
    for version in (old, new):
        version.ask("start", "cavity", overrides)
    # Iterations differ in cost, so steady runs take one a turn and stay abreast.
    length = TURN_SECONDS if "time.end" in overrides else 0.0
    costs, deadline = [], time.monotonic() + seconds
    while time.monotonic() < deadline:
        costs.append([old.ask("turn", length), new.ask("turn", length)])
        costs.append([new.ask("turn", length), old.ask("turn", length)][::-1])
    return np.array(costs)


def compare(old: Version, new: Version, label: str, seconds: float) -> tuple[list[str], bool]:
    rounds = [take_turns(old, new, KINDS[label], seconds / ROUNDS) for _ in range(ROUNDS)]
    costs = np.concatenate(rounds)
    low, ratio, high = np.percentile(costs[:, 1] / costs[:, 0], [25, 50, 75])
    medians = [np.median(turns[:, 1] / turns[:, 0]) for turns in rounds]
    cells = [
        *(f"{1e3 * cost:.3g}" for cost in np.median(costs, axis=0)),
        f"{ratio:.3f}",
        f"{low:.3f} to {high:.3f}",
        f"{min(medians):.3f} to {max(medians):.3f}",
        str(len(costs)),
    ]
    return cells, bool(ratio <= LIMIT)
