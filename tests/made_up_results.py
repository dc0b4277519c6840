"""Results built from given moments, for what does not depend on the solver."""

import numpy as np

from sdv_mpi.case.loader import parse_case
from sdv_mpi.results.result import Result
from sdv_mpi.results.tally import Tally, moments_shape
from sdv_mpi.solver.outcome import Outcome, moment_names

CLOSED = """
gas = {R = 0.5, kn = 1.0}
velocity = {range = [-4.0, 4.0], points = 8, sampling = "stratified"}
initial = [{rho = 1.0, T = 1.0}]
boundary = {default = {type = "wall", T = 1.0}}
time = {steady = true}
"""
BLOCK = {"name": "block", "x": [0.7, 0.9], "y": [0.1, 0.2], "T": 1.0}
CIRCLE = {"name": "disc", "shape": "circle", "centre": [0.42, 0.53], "radius": 0.2, "T": 1.0}
SPHERE = CIRCLE | {"name": "ball", "shape": "sphere", "centre": [0.42, 0.53, 0.46]}


def with_bodies(*bodies, dimensions=2, **overrides):
    """A closed unit square of ten cells a side. It is a cube if a body is a sphere."""
    if any(body.get("shape") == "sphere" for body in bodies):
        dimensions = 3
    mesh = {axis: [0, 1] for axis in "xyz"[:dimensions]} | {"cells": [10] * dimensions}
    changes = {"mesh": mesh, "solid": list(bodies), "ensemble.realizations": 3}
    return parse_case(CLOSED, changes | overrides)


def moments_of_beams(velocity, g, h):
    """Raw moments on (moment, *cells) of molecules with `velocity` on (axis, beam).

    `g` and `h` are on (beam, *cells).
    """
    axes = dict(zip("xyz", velocity, strict=False))

    def total(weight, values):
        return np.tensordot(weight * np.ones(len(values)), values, 1)

    def energy(weight):
        return (total(weight * (velocity**2).sum(axis=0), g) + total(weight, h)) / 2

    moments = {"mass": total(1, g), "energy": energy(1)}
    for a, along in axes.items():
        moments |= {f"momentum_{a}": total(along, g), f"energy_flux_{a}": energy(along)}
        moments |= {f"momentum_flux_{a}{b}": total(along * other, g) for b, other in axes.items()}
    return np.array([moments[name] for name in moment_names(len(velocity))])


def result_of(case, all_moments, fluxes=None):
    """One realization for each entry of `all_moments`, the same at every output time."""
    tally = Tally.empty(case)
    for index, moments in enumerate(all_moments):
        own = np.zeros(tally.fluxes_shape) if fluxes is None else fluxes(tally.fluxes_shape)
        outcome = Outcome(np.broadcast_to(moments, moments_shape(case)), own, 7, 0.0, True, 0.0)
        tally.add(index, outcome, 0.5)
    return Result.of(tally)


def random_result(case):
    random = np.random.default_rng(1)

    def moments():
        g = random.random((5, *case.mesh.shape))
        return moments_of_beams(random.normal(size=(case.mesh.dimensions, 5)), g, g)

    return result_of(case, [moments() for _ in range(case.realizations)], random.random)
