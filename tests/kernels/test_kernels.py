"""Every kernel path against the plain transcription of the paper."""

import numpy as np
import pytest
from flows import OPEN, PERIODIC, WALL, box, fields
from paper_method import PaperMethod

from sdv_mpi.solver import regime
from sdv_mpi.solver.plan import Plan
from sdv_mpi.solver.sampling import Sampler, product

INF = float("inf")


def stirred(cells, kn, sampling, K, other_sides):
    """Unlike states that move along every axis, between a hot wall and a sliding one."""
    axes = len(cells)
    corner = dict.fromkeys("xyz"[:axes], (0.0, 0.5))
    return box(
        cells,
        kn,
        sampling,
        points=[21, 13, 11][axes - 1] + 3 * (sampling == "stratified"),
        reach=4.6,
        gas={"K": K, "omega": 0.81},
        initial=[
            {"rho": 1.0, "T": 1.0, "u": [0.2, -0.1, 0.15][:axes]},
            {"rho": 0.6, "T": 1.2, "u": [-0.1, 0.2, -0.2][:axes], **corner},
        ],
        boundary={"default": other_sides}
        if other_sides is OPEN
        else {
            "default": other_sides,
            "xmin": WALL | {"T": 1.3},
            "xmax": WALL | {"u": [0.0, 0.2, -0.1][:axes]},
        },
        time={"dt": 0.01, "end": 0.04},
    )


@pytest.mark.parametrize(
    ("cells", "kn", "sampling", "K", "other_sides"),
    [
        ([9], 0.02, "stratified", 2, WALL),
        ([9], 0.02, "fixed", 0, OPEN),
        ([9], INF, "lattice", 2, WALL),
        ([7, 4], 0.02, "stratified", 2, PERIODIC),
        ([7, 4], 0.02, "lattice", 2, WALL),
        ([4, 7], 2e-4, "fixed", 0, OPEN),
        ([5, 4], INF, "stratified", 2, OPEN),
        ([5, 4], INF, "fixed", 0, WALL),
        ([5, 4], INF, "lattice", 0, PERIODIC),
        ([3, 3, 2], 0.02, "lattice", 0, PERIODIC),
        ([3, 2, 3], 0.02, "stratified", 2, WALL),
        ([4, 3, 5], INF, "lattice", 0, WALL),
    ],
    ids=lambda value: value["type"] if isinstance(value, dict) else str(value),
)
def test_kernels_equal_the_paper(cells, kn, sampling, K, other_sides, monkeypatch):
    monkeypatch.setattr(regime, "RESOLVED", 0.0)  # no central face values, which the paper lacks
    case = stirred(cells, kn, sampling, K, other_sides)
    points = product(Sampler(case).draw(0))
    expected = PaperMethod(case, points.velocity, points.weight).run(0.01, 4).T
    found = fields(case)
    computed = [found.mass, *(found.mass * found.u), 2 * found.energy, *found.q]
    assert np.abs(found.q).max() > 1e-4
    np.testing.assert_allclose(computed, expected, rtol=0, atol=2e-11)
    assert Plan.of(case).streams == (kn == INF and other_sides is not PERIODIC)
