"""The boundary faces of a stretched box with a body, against plain geometry."""

import numpy as np
import pytest
from flows import box

from sdv_mpi.geometry.cells import cell_widths
from sdv_mpi.geometry.faces import boundary_faces
from sdv_mpi.geometry.volumes import solid_mask


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_faces_enclose_the_gas(dimensions):
    body = {"name": "block", "T": 1.0} | dict.fromkeys("xyz"[:dimensions], (0.25, 0.5))
    case = box([8] * dimensions, 1.0, mesh={"stretch": [2.0] * dimensions}, solid=[body])
    faces, solid = boundary_faces(case), solid_mask(case)
    assert solid.any() and not solid[faces.cell].any()
    assert set(faces.surface) == set(range(2 * dimensions + 1))

    # Gauss's theorem, for a constant and for the position.
    outward = faces.area[:, None] * faces.normal
    volume = cell_widths(case.mesh).prod(axis=0)[~solid].sum()
    np.testing.assert_allclose(outward.sum(axis=0), 0, atol=1e-14)
    np.testing.assert_allclose(outward.T @ faces.centre, volume * np.eye(dimensions), atol=1e-14)
