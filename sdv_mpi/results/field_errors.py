"""The mesh's error in the fields, cell by cell."""

from __future__ import annotations

import numpy as np

from .contents import Arrays
from .fields import fields_of
from .mesh_error import Ladder
from .remap import local_mean, prolonged, restricted
from .tally import Tally

# Fields are of second order where they are smooth, and of first at shocks and corners.
ORDER = 1.3
# Ray effects are taken to be finer than this share of the cells along an axis.
RAY_SHARE = 1 / 16


def field_errors(tally: Tally, ladder: Ladder, mean: Arrays) -> Arrays:
    """For each of the `mean` fields, and shaped like it."""
    case, own, twice = tally.case, ladder.own, ladder.twice
    shape, factor = own.gas.shape, 1 / (ladder.ratio(twice) ** ORDER - 1)
    errors = {name: np.zeros((len(own.moments), *shape)) for name in fields_of(case, twice.moments)}

    def onto_twice(values: np.ndarray) -> np.ndarray:
        return restricted(values, own.gas, own.edges, twice.edges)

    known = (twice.gas > 0) & (onto_twice(np.ones(shape)) > 0)
    for time, moments in enumerate(own.moments):
        fine = fields_of(case, np.array([[onto_twice(moment) for moment in moments]]))
        coarse, single = (fields_of(case, trial.moments[time, None]) for trial in (twice, own))
        for name, error in errors.items():
            averaged = np.ma.filled(mean[name], 0).reshape(-1, *shape)[time]
            kept = _kept_roughness(onto_twice(averaged), onto_twice(single[name][0]), known)
            change = coarse[name][0] - fine[name][0]
            smooth = _smoothed(change, known)
            change = smooth + np.maximum(kept, len(tally) ** -0.5) * (change - smooth)
            # Where the change passes through zero the error need not, so neighbours count too.
            squares = (change**2 + local_mean(change**2, known, (1,) * len(shape))) / 2
            squares = prolonged(np.maximum(squares, 0), known, twice.edges, own.edges)
            error[time] = factor * np.sqrt(squares)
    return {name: error.reshape(mean[name].shape) for name, error in errors.items()}


def _kept_roughness(mean: np.ndarray, single: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The share of one realization's fine structure that the mean has too.

    A mesh smears the steps that single velocities leave, but these average out in the mean, and so
    do their errors. A shock or a wall's layer is in both.
    """
    near = (1,) * known.ndim
    in_mean, in_single = (
        local_mean((values - local_mean(values, known, near)) ** 2, known, _reach(known))
        for values in (mean, single)
    )
    rougher = (in_single > in_mean) & (in_mean >= 0)
    return np.sqrt(np.divide(in_mean, in_single, out=np.ones(known.shape), where=rougher))


def _smoothed(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    return local_mean(local_mean(values, known, _reach(known)), known, _reach(known))


def _reach(known: np.ndarray) -> tuple[int, ...]:
    return tuple(max(1, round(RAY_SHARE * cells)) for cells in known.shape[::-1])
