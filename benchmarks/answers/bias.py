"""How far SPARTA's cheaper settings leave its loads from those of its finest."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from . import sparta
from .flows import BODIES
from .sparta import Settings

HEADER = ["flow", "cells across", "step, µs", "particles", "drag", "heat"]
# Settings with their blocks, the finest last.
LADDERS = {
    "Mach 2 cylinder": [
        (Settings(16, 4e-6, 20_000, 2e-3), 120),
        (Settings(24, 4e-6, 20_000, 2e-3), 120),
        (Settings(40, 2e-6, 100_000, 2e-3), 20),
    ],
    "Mach 5 cylinder": [
        (Settings(16, 2.5e-6, 20_000, 1e-3), 80),
        (Settings(24, 2.5e-6, 20_000, 1e-3), 80),
        (Settings(40, 1.25e-6, 100_000, 1e-3), 16),
    ],
    "Mach 2 sphere": [
        (Settings(16, 8e-6, 30_000, 2e-3), 100),
        (Settings(16, 4e-6, 30_000, 2e-3), 70),
        (Settings(32, 3e-6, 100_000, 2e-3), 20),
    ],
}


def rows(label: str, executable: Path) -> list[list[str]]:
    """The finest row has the loads themselves, in N and W."""
    samples = [
        sparta.run(executable, BODIES[label], settings, blocks)
        for settings, blocks in LADDERS[label]
    ]
    finest, found = samples[-1], []
    for (settings, _), sample in zip(LADDERS[label], samples, strict=True):
        gaps = sample.mean / finest.mean - 1
        noise = np.hypot(sample.stderr, finest.stderr) / finest.mean
        loads = [f"{gap:+.2%} ± {error:.2%}" for gap, error in zip(gaps, noise, strict=True)]
        if sample is finest:
            loads = [f"{load:.4g}" for load in finest.mean]
        sizes = [str(settings.across), f"{1e6 * settings.step:g}", f"{settings.particles:,}"]
        found.append([label, *sizes, *loads])
    return found
