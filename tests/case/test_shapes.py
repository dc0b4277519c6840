"""Shapes given by their keys."""

import math
import re
import subprocess
import sys

import numpy as np
import pytest
from shape_samples import ROOM, case_with, measures, shape_of

from sdv_mpi.case.loader import parse_case
from sdv_mpi.case.shapes.primitives import normals
from sdv_mpi.case.writer import first_difference, to_toml
from sdv_mpi.errors import InputError

TRIANGLE = [[0, 0], [1, 0], [0, 1]]
CIRCLE = {"shape": "circle", "radius": 1}
SPHERE = {"shape": "sphere", "radius": 1}
ROD = {"shape": "cylinder", "ends": [[-1, 0, 0], [1, 0, 0]], "radius": 1}


@pytest.mark.parametrize(
    ("dimensions", "keys", "area", "shadow", "tolerance"),
    [
        (2, CIRCLE, 2 * math.pi, lambda d: 2, 2e-4),
        (3, SPHERE, 4 * math.pi, lambda d: math.pi, 5e-4),
        (3, ROD, 6 * math.pi, lambda d: math.pi * abs(d[0]) + 4 * np.hypot(d[1], d[2]), 5e-4),
    ],
)
def test_round_shapes_are_true_and_symmetric(dimensions, keys, area, shadow, tolerance):
    shape = shape_of(dimensions, **keys)
    assert measures(shape)[0] > 0
    assert measures(shape)[1] == pytest.approx(area, rel=tolerance)
    views = np.c_[np.eye(dimensions), np.random.default_rng(0).normal(size=(dimensions, 300))]
    views /= np.linalg.norm(views, axis=0)
    shadows = np.abs(normals(shape.vertices[shape.facets]) @ views).sum(axis=0) / 2
    assert shadows == pytest.approx(shadow(views), rel=tolerance)
    assert np.abs(shape.vertices).max() == 1
    for mirror in 1 - 2 * np.eye(dimensions):
        assert set(map(tuple, shape.vertices * mirror)) == set(map(tuple, shape.vertices))


def test_a_shape_is_scaled_then_turned_then_moved():
    flat = case_with(2, x=[0, 2], y=[0, 1], scale=0.5, rotate=90, translate=[1, 1.5])
    assert flat.solids[0].box == ((0.5, 1), (1.5, 2.5))
    solid = case_with(3, x=[0, 1], y=[0, 0.5], z=[0, 0.25], rotate=[90, 0, 90])
    assert solid.solids[0].box == ((0, 0.25), (0, 1), (0, 0.5))


def test_a_hollow_box_without_a_range_is_a_duct_through_the_domain():
    assert shape_of(2, y=[-1, 1], hollow=False) is None
    duct = case_with(2, y=[-1, 1], hollow=True, u=[1, 0]).solids[0]
    assert duct.shape.hollow
    assert duct.box[0][0] < -2 < 2 < duct.box[0][1]


def test_a_polygon_is_the_same_either_way_round_and_closed_or_not():
    one = case_with(2, shape="polygon", points=TRIANGLE)
    other = case_with(2, shape="polygon", points=[[1, 0], [0, 0], [0, 1], [1, 0]])
    assert one == other
    assert first_difference(one, other) is None
    assert measures(one.solids[0].shape)[0] == 0.5


@pytest.mark.parametrize(
    ("dimensions", "keys"),
    [
        (2, CIRCLE | {"hollow": True, "scale": [1, 0.5]}),
        (2, {"shape": "polygon", "points": [[x / 20, x**2 / 400] for x in range(20)]}),
        (2, {"x": [0, math.inf], "rotate": 10}),
        (3, ROD | {"scale": [3, 1, 1], "u": [1, 0, 0]}),
    ],
)
def test_a_shape_is_written_as_typed_and_loads_back(dimensions, keys):
    case = case_with(dimensions, **keys)
    assert parse_case(to_toml(case)) == case
    moved = parse_case(to_toml(case), {"solid.body.translate": [0.1] * dimensions})
    assert first_difference(case, moved) == "solid.body.translate"


def test_setting_a_shape_drops_the_keys_of_the_old_one():
    changes = {"solid.body.shape": "circle", "solid.body.radius": 1}
    assert case_with(2, changes, x=[0, 1], y=[0, 1]) == case_with(2, **CIRCLE)


@pytest.mark.parametrize(
    ("dimensions", "keys", "message"),
    [
        (2, SPHERE, "a sphere needs a 3D mesh"),
        (2, {"radius": 1}, "radius: does not apply to a box"),
        (2, CIRCLE | {"centre": [2.8, 2.8]}, "'body' lies outside the mesh"),
        (2, CIRCLE | {"radius": 3}, "swallows the whole mesh"),
        (3, SPHERE | {"radius": 4}, "swallows the whole mesh"),
        (3, SPHERE | {"centre": [5, 0, 0], "hollow": True}, "swallows the whole mesh"),
        (3, ROD | {"u": [1, 0, 0]}, "u: is not along the wall of 'body'"),
        (3, ROD | {"rotate": 30}, "rotate: needs three angles"),
        (2, {"shape": "polygon", "points": [*TRIANGLE, [1, 1]]}, "itself at (0.5, 0.5)"),
        (2, {"shape": "polygon", "points": [[0, 0], [1, 1], [2, 2]]}, "on one line"),
        (2, CIRCLE | {"file": "a.dat"}, "shape: is an alternative to solid[0].file"),
    ],
)
def test_a_wrong_shape_is_refused(dimensions, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        case_with(dimensions, **keys)


def test_a_circle_loads_no_geometry_library():
    script = f"""
import sys
from sdv_mpi.case.loader import parse_case
parse_case({ROOM!r}, {{"solid": [{CIRCLE | {"T": 1}}]}})
print(sorted({{"shapely", "trimesh", "manifold3d"}} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
