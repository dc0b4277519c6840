"""Central face values in time: they spare a vortex, and stay away from shocks."""

from dataclasses import replace

import numpy as np
import pytest
from flows import OPEN, PERIODIC, box, fields, finish

from sdv_mpi.model import Region, State
from sdv_mpi.solver import regime


def test_a_vortex_decays_at_the_true_viscosity():
    """Taylor and Green's, at Re = U / (nu k) = 100 on 32 x 32 cells."""
    speed, k, end = 0.05, 2 * np.pi, 2.0
    viscosity = speed / k / 100
    gas = {"mu_ref": viscosity, "T_ref": 1.0}
    case = box([32, 32], 1.0, reach=4.0, boundary={"default": PERIODIC}, time={"end": end})
    regions = []
    for x in case.mesh.centres(0):
        for y in case.mesh.centres(1):
            u = speed * np.sin(k * x) * np.cos(k * y), -speed * np.cos(k * x) * np.sin(k * y)
            density = 1 + speed**2 / 2 * (np.cos(2 * k * x) + np.cos(2 * k * y))
            regions.append(
                Region(State(density, 1.0, u), ((x - 0.01, x + 0.01), (y - 0.01, y + 0.01)))
            )
    case = replace(case, gas=replace(case.gas, **gas), initial=tuple(regions))
    energy = (fields(case).u ** 2).sum(axis=0).mean() / (speed**2 / 2)
    assert -np.log(energy) / (4 * k**2 * end) == pytest.approx(viscosity, rel=0.1)


@pytest.mark.parametrize("thin", [0.999, 0.5])
def test_plane_shocks_and_contacts_keep_the_limiter(thin, monkeypatch):
    initial = [{"rho": 1.0, "T": 1.0}, {"rho": thin, "T": 1.0, "x": [0.5, 1.0]}]
    case = box([60, 3], 1e-5, initial=initial, boundary={"default": OPEN}, time={"end": 0.2})
    found = finish(case).moments
    monkeypatch.setattr(regime, "RESOLVED", 0.0)
    np.testing.assert_allclose(found, finish(case).moments, rtol=0, atol=1e-6 * (1 - thin))
