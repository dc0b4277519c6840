"""Claimed standard errors against the real spread between seeds."""

import math

import numpy as np
import pytest

import sdv_mpi
from sdv_mpi.ensemble.doubts import doubts

CLOSE_SEED = 86
SMALL = {
    "sod": {"mesh.cells": [40], "time.dt": 1.5e-3},
    "cavity": {"mesh.cells": [6, 6], "velocity.points": 20, "velocity.range": [-4.5, 4.5]},
}


@pytest.mark.parametrize("sampling", ["stratified", "lattice"])
@pytest.mark.parametrize("name, kn", [("sod", math.inf), ("sod", 0.1), ("cavity", math.inf)])
def test_the_claimed_error_is_the_real_spread(name, kn, sampling):
    overrides = {"gas.kn": kn, "velocity.sampling": sampling, "ensemble.realizations": 8}
    results = [
        sdv_mpi.run(sdv_mpi.load_case(name, SMALL[name] | overrides | {"ensemble.seed": seed}))
        for seed in range(40)
    ]
    for field in ("density", "velocity_x", "temperature"):
        spread = np.var([result[field] for result in results], axis=0, ddof=1).mean()
        claimed = np.mean([result[f"{field}_stderr"] ** 2 for result in results])
        assert 1 / 1.3 < math.sqrt(claimed / spread) < 1.3, field
        mean = np.mean([result[field] for result in results], axis=0)
        for result in results:
            real, claim = map(np.linalg.norm, (result[field] - mean, result[f"{field}_stderr"]))
            assert real < 3 * claim, (field, result.case.seed)


def test_independent_shifts_that_lie_close_together_are_named():
    def run(seed, shifts):
        lattices = {"sampling": "lattice", "shifts": shifts}
        ensemble = {"seed": seed, "realizations": 8}
        case = sdv_mpi.load_case("sod", SMALL["sod"] | {"velocity": lattices, "ensemble": ensemble})
        return sdv_mpi.run(case)

    with pytest.warns(RuntimeWarning, match="shifts lie close together"):
        close = run(CLOSE_SEED, "independent")
    sound = run(CLOSE_SEED, "spread")
    assert close["density_stderr"].mean() < sound["density_stderr"].mean() / 2
    assert not any("close together" in doubt for doubt in doubts(sound))
