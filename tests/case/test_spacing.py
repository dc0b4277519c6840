"""Meshes made from mesh.spacing."""

import re

import numpy as np
import pytest
from shape_samples import ROOM, case_with

from sdv_mpi.case.loader import parse_case
from sdv_mpi.case.writer import to_toml
from sdv_mpi.errors import InputError

CIRCLE = {"shape": "circle", "radius": 0.25}


def steepest(widths):
    return np.exp(np.abs(np.diff(np.log(widths))).max())


def test_cells_are_fine_over_a_body_and_at_a_wall_and_grow_between():
    wall = {"type": "wall", "T": 1}
    changes = {"mesh.spacing": [0.02, 0.01], "mesh.largest": 0.15, "boundary.ymin": wall}
    case = case_with(2, changes, **CIRCLE)
    for axis, spacing in enumerate([0.02, 0.01]):
        widths = case.mesh.widths(axis)
        assert widths[np.abs(case.mesh.centres(axis)) < 0.26] == pytest.approx(spacing)
        assert 0.12 < widths.max() < 0.15 + 1e-9
        assert 1.1 < steepest(widths) < 1.15 + 1e-6
    assert case.mesh.widths(1)[0] == pytest.approx(0.01)
    assert case.mesh.widths(0) == pytest.approx(case.mesh.widths(0)[::-1])
    assert parse_case(to_toml(case)) == case


@pytest.mark.parametrize("seed", range(8))
def test_the_faces_of_boxes_are_cell_faces(seed):
    spans = np.sort(np.random.default_rng(seed).uniform(-2, 2, 6)).reshape(3, 2)
    boxes = [{"x": span, "y": [0, 0.013], "T": 1} for span in spans]
    case = parse_case(ROOM, {"solid": boxes, "mesh.spacing": 0.1, "mesh.growth": 1.2})
    assert [solid.box for solid in case.solids] == [(tuple(span), (0, 0.013)) for span in spans]
    assert max(steepest(case.mesh.widths(axis)) for axis in (0, 1)) < 1.2 + 1e-5


def test_an_axis_with_nothing_to_resolve_is_uniform_and_listed_edges_stay():
    mesh = parse_case(ROOM, {"mesh.spacing": 0.5, "mesh.y": [0, 1, 3]}).mesh
    assert mesh.edges == (tuple(np.linspace(-2, 2, 9)), (0, 1, 3))


def test_cells_replace_spacing():
    text = ROOM.replace("cells = 8", "spacing = 0.1, growth = 1.1")
    assert parse_case(text, {"mesh.cells": 8}) == parse_case(ROOM)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mesh.spacing": 0.1, "mesh.cells": 4}, "spacing: is an alternative to mesh.cells"),
        ({"mesh.growth": 1.1}, "growth: applies only with mesh.spacing"),
        ({"mesh.spacing": 0.1, "mesh.largest": 0.05}, "largest: must be at least mesh.spacing"),
        ({"mesh.spacing": 1e-9}, "cannot fit in memory"),
    ],
)
def test_a_wrong_spacing_is_refused(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        case_with(2, changes, **CIRCLE)
