"""Central face values in time: they spare a vortex, and stay away from shocks."""

from dataclasses import replace

import numpy as np
import pytest
from flows import OPEN, box, finish

from benchmarks.validation import devices
from sdv_mpi import run
from sdv_mpi.solver import regime


def test_a_vortex_decays_at_the_true_viscosity():
    """Taylor and Green's, at Re = U / (nu k) = 100 on 32 x 32 cells."""
    vortex = replace(devices.taylor_green(100, 32, 8.0), error_estimate=False)
    assert abs(devices.viscosity_error(run(vortex))) < 0.05


@pytest.mark.parametrize("thin", [0.999, 0.5])
def test_plane_shocks_and_contacts_keep_the_limiter(thin, monkeypatch):
    initial = [{"rho": 1.0, "T": 1.0}, {"rho": thin, "T": 1.0, "x": [0.5, 1.0]}]
    case = box([60, 3], 1e-5, initial=initial, boundary={"default": OPEN}, time={"end": 0.2})
    found = finish(case).moments
    monkeypatch.setattr(regime, "RESOLVED", 0.0)
    np.testing.assert_allclose(found, finish(case).moments, rtol=0, atol=1e-6 * (1 - thin))
