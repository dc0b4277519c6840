"""How large the errors are, next to what there is to see."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .labels import quantity
from .result import Result

# A field is uniform if its variation is below any of these shares: of its standard error, of the
# flow's strongest relative variation, or of its own magnitude.
NOISE, FAINT, ROUND_OFF = 2.0, 1e-3, 1e-9
# Under this share of the strongest, a variation within the mesh's error is taken to be that error.
WEAK = 0.1


@dataclass(frozen=True)
class Accuracy:
    """RMS figures over the gas cells and output times. `variation` is about each time's mean."""

    error: float
    variation: float
    magnitude: float
    uniform: bool

    @property
    def relative(self) -> float:
        """The error over the variation; a uniform field has none, so over its magnitude."""
        reference = self.magnitude if self.uniform else self.variation
        return self.error / reference if reference > 0 else 0.0


def accuracies(result: Result, ending: str = "_stderr") -> dict[str, Accuracy]:
    """One entry for each quantity, its components taken together; none without error bars."""
    if f"density{ending}" not in result:
        return {}
    times = max(len(result.case.time.outputs), 1)
    squares: dict[str, np.ndarray] = {}
    for name, values in result.fields.items():
        if name + ending in result:
            error = np.mean(result[name + ending] ** 2)
            noise = np.mean(result.fields.get(f"{name}_stderr", 0.0) ** 2)
            variance = values.reshape(times, -1).var(axis=1).mean()
            stem = quantity(name)[0]
            squares[stem] = squares.get(stem, 0) + np.array([error, noise, variance])

    density, temperature, pressure = (
        abs(float(result[name].mean())) for name in ("density", "temperature", "pressure")
    )
    speed = math.sqrt(2 * result.case.gas.R * temperature)
    magnitudes = {
        "density": density,
        "velocity": speed,
        "temperature": temperature,
        "pressure": pressure,
        "heat_flux": pressure * speed,
        "stress": pressure,
    }
    figures = {name: (*np.sqrt(pair).tolist(), magnitudes[name]) for name, pair in squares.items()}
    strongest = max((spread / size for *_, spread, size in figures.values() if size), default=0)
    floor = max(FAINT * strongest, ROUND_OFF)

    def is_uniform(error: float, noise: float, variation: float, size: float) -> bool:
        made_by_mesh = min(NOISE * error, WEAK * strongest * size)
        return variation <= max(NOISE * noise, made_by_mesh, floor * size)

    return {
        name: Accuracy(error, variation, size, is_uniform(error, noise, variation, size))
        for name, (error, noise, variation, size) in figures.items()
    }


def estimated_error(result: Result, ending: str = "_stderr") -> float:
    """The largest relative error of density, velocity and temperature; inf if it is unknown."""
    known = accuracies(result, ending)
    if not known:
        return math.inf
    return max(known[name].relative for name in ("density", "velocity", "temperature"))
