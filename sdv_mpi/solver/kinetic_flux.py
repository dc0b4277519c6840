"""What a Maxwellian carries through a face, and its derivatives: the predictor's gas model.

A state is a row of rho, u, RT. Its relative change is d rho / rho, du / sqrt(RT), dRT / RT.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..kernels.layout import COPY


def units_of(states: np.ndarray) -> np.ndarray:
    units = np.repeat(np.sqrt(states[:, -1:]), states.shape[1], axis=1)
    units[:, [0, -1]] = states[:, [0, -1]]
    return units


def jacobian(function: Callable[..., np.ndarray], states: np.ndarray, *rest: object) -> np.ndarray:
    """Derivatives by the relative changes, exact to round-off by complex steps."""
    units, steps = units_of(states), 1e-20j * np.eye(states.shape[1])
    return np.stack([function(states + units * step, *rest).imag * 1e20 for step in steps], axis=-1)


def conserved(states: np.ndarray, freedom: float) -> np.ndarray:
    energy = ((states[:, 1:-1] ** 2).sum(axis=1) + freedom * states[:, -1]) / 2
    return states[:, :1] * np.column_stack([np.ones(len(states)), states[:, 1:-1], energy])


def _erfc(values: np.ndarray) -> np.ndarray:
    """For real values or complex steps. scipy's takes longer to import than runs spend here."""
    real = values.real
    plain = np.fromiter(map(math.erfc, real.tolist()), float, len(real))
    return plain - (values - real) * (2 / math.sqrt(math.pi) * np.exp(-(real**2)))


def _halves(states: np.ndarray, normal: np.ndarray) -> tuple[np.ndarray, ...]:
    """u.n, the share of molecules that move along n, and that share times their mean xi.n."""
    speed, theta = (states[:, 1:-1] * normal).sum(axis=1), states[:, -1]
    share = _erfc(-speed / np.sqrt(2 * theta)) / 2
    tail = np.sqrt(theta / (2 * np.pi)) * np.exp(-(speed**2) / (2 * theta))
    return speed, share, speed * share + tail


def half_moments(states: np.ndarray, freedom: float, normal: np.ndarray) -> np.ndarray:
    """The mass, momentum and energy of the molecules that move along `normal`."""
    velocity, theta = states[:, 1:-1], states[:, -1]
    speed, share, mass = _halves(states, normal)
    tail = mass - speed * share
    momentum = velocity * share[:, None] + normal * tail[:, None]
    energy = share * ((velocity**2).sum(axis=1) + freedom * theta) + speed * tail
    return states[:, :1] * np.column_stack([share, momentum, energy / 2])


def half_flux(states: np.ndarray, freedom: float, normal: np.ndarray) -> np.ndarray:
    """What those molecules carry along it."""
    velocity, theta = states[:, 1:-1], states[:, -1]
    speed, share, mass = _halves(states, normal)
    momentum = velocity * mass[:, None] + normal * (theta * share)[:, None]
    energy = mass * ((velocity**2).sum(axis=1) + (freedom + 1) * theta) + theta * speed * share
    return states[:, :1] * np.column_stack([mass, momentum, energy / 2])


def returned_flux(
    states: np.ndarray, freedom: float, faces: np.ndarray, emitted: np.ndarray
) -> np.ndarray:
    """What boundary faces, which emit the states `emitted`, send back into gas in `states`."""
    normal = faces["normal"][:, : states.shape[1] - 2]
    arriving = half_flux(states, freedom, normal)
    mirrored = arriving.copy()
    mirrored[:, 1:-1] -= 2 * normal * (arriving[:, 1:-1] * normal).sum(axis=1, keepdims=True)
    if (adiabatic := faces["adiabatic"] > 0).any():
        mass, momentum, energy = arriving[:, 0], arriving[:, 1:-1], arriving[:, -1]
        wall, emitted = emitted[:, 1:-1], emitted.astype(states.dtype)
        own_frame = 2 * energy - (wall * (2 * momentum - mass[:, None] * wall)).sum(axis=1)
        emitted[adiabatic, -1] = (own_frame / ((freedom + 1) * mass + 1e-100) + 1e-6)[adiabatic]
    leaving = half_flux(emitted, freedom, -normal)
    returning = arriving[:, 0] / np.where(faces["diffuse"] > 0, leaving[:, 0], 1.0)
    returned = (faces["source"] + faces["diffuse"] * returning)[:, None] * leaving
    returned += faces["specular"][:, None] * mirrored
    copied = (faces["beyond"] == COPY)[:, None]
    return np.where(copied, half_flux(states, freedom, -normal), returned)
