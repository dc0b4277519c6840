"""How far molecules fly between walls."""

import numpy as np
import pytest
from flows import WALL, box

from sdv_mpi.geometry.passages import flights, slenderness

TANK = {"type": "reservoir", "rho": 1.0, "T": 1.0}


@pytest.mark.parametrize(
    ("floor", "flight"),
    [(WALL, 1.0), ({"type": "symmetry"}, 2.0), (WALL | {"accommodation": 0.6}, 1.25)],
)
def test_a_duct(floor, flight):
    sides = {"default": TANK, "ymin": floor, "ymax": WALL}
    case = box([5, 3], 1.0, mesh={"x": [0.0, 50.0]}, boundary=sides)
    along, across = flights(case)
    assert np.isinf(along).all()
    np.testing.assert_allclose(across, flight)
    assert slenderness(case)[1] == pytest.approx((50 / flight, flight))


def test_a_body_splits_a_gap():
    block = {"x": [0.25, 0.75], "y": [0.25, 0.5], "T": 1.0}
    across = flights(box([4, 4], 1.0, solid=[block]))[1].reshape(4, 4)
    assert across[:, 0].tolist() == [1.0] * 4
    assert across[:, 1].tolist() == [0.25, np.inf, 0.5, 0.5]
