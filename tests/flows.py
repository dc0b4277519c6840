"""Small cases, and one realization's fields, for the tests of the solver."""

from types import SimpleNamespace

import numpy as np
import tomlkit

from sdv_mpi.case.loader import parse_case
from sdv_mpi.solver.outcome import moment_names
from sdv_mpi.solver.realization import Problem, Realization

WALL = {"type": "wall", "T": 1.0}
PERIODIC = {"type": "periodic"}
OPEN = {"type": "open"}


def box(cells, kn, sampling="lattice", points=16, reach=5.0, **tables):
    """A unit box of gas at rest between walls; `tables` replace the case file's own."""
    document = {
        "gas": {"R": 0.5, "kn": kn} | tables.pop("gas", {}),
        "mesh": dict.fromkeys("xyz"[: len(cells)], (0.0, 1.0))
        | {"cells": cells, "error_estimate": False}
        | tables.pop("mesh", {}),
        "velocity": {"range": [-reach, reach], "points": points, "sampling": sampling},
        "initial": [{"rho": 1.0, "T": 1.0}],
        "boundary": {"default": WALL},
        "time": {"steady": True, "tolerance": 1e-9},
    }
    return parse_case(tomlkit.dumps(document | tables))


def finish(case, index=0):
    realization = Realization(Problem(case), index)
    assert realization.advance(np.inf)
    return realization.outcome()


def fields(case, outcome=None, output=-1):
    """The moments by name, with u, RT and q, each indexed [z, y, x]."""
    outcome = outcome or finish(case)
    axes = "xyz"[: case.mesh.dimensions]
    raw = dict(zip(moment_names(len(axes)), outcome.moments[output], strict=True))
    rho, energy = raw["mass"], raw["energy"]
    u = np.array([raw[f"momentum_{a}"] for a in axes]) / rho
    flux = np.array([[raw["momentum_flux_" + "".join(sorted(a + b))] for b in axes] for a in axes])
    speed_squared = (u**2).sum(axis=0)
    q = np.array([raw[f"energy_flux_{a}"] for a in axes]) - (flux * u).sum(axis=1)
    q += u * (rho * speed_squared - energy)
    RT = (2 * energy / rho - speed_squared) / (3 + case.gas.K)
    return SimpleNamespace(**raw, u=u, RT=RT, q=q, outcome=outcome)
