"""A few states that stand for all those that a formula takes."""

from __future__ import annotations

import numpy as np

from ..geometry.profiles import States
from ..model import State
from .envelope import REACH

# Gas thinner than this share of a formula's densest counts as a vacuum.
VACUUM = 1e-6
# Samples are added until every state is within so many thermal speeds of one.
SAMPLE_GAP, MOST_FILLING = 0.5, 48


def samples_of(states: States, R: float) -> tuple[State, ...]:
    """The extremes, and enough states between them to cover the velocities of all."""
    gas = states.rho > VACUUM * states.rho.max()
    rest = (0.0,) * states.u.shape[1]
    samples = [] if gas.all() else [State(0.0, float(states.T[gas.argmin()]), rest)]
    if not gas.any():
        return tuple(samples)
    rho, T, u = (values[gas] for values in states)
    thermal = np.sqrt(R * T)
    measures = [rho, T, rho * T, np.linalg.norm(u, axis=1) / thermal]
    measures += [along + reach * thermal for along in u.T for reach in (-REACH, 0, REACH)]
    chosen = [int(pick(measure)) for measure in measures for pick in (np.argmin, np.argmax)]
    chosen = list(dict.fromkeys(chosen))

    def gap(index: int) -> np.ndarray:
        """How far each state's velocities reach beyond this one's, in its own thermal speeds."""
        return (np.linalg.norm(u - u[index], axis=1) + REACH * (thermal - thermal[index])) / thermal

    nearest = gap(chosen[0])
    for index in chosen[1:]:
        nearest = np.minimum(nearest, gap(index))
    for _ in range(MOST_FILLING):
        if nearest.max() < SAMPLE_GAP:
            break
        chosen.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, gap(chosen[-1]))
    samples += [State(float(rho[i]), float(T[i]), tuple(u[i].tolist())) for i in chosen]
    return tuple(dict.fromkeys(samples))
