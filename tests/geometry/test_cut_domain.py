import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from cut_samples import (
    assert_sound,
    ball,
    block,
    case_with,
    circle,
    haste,
    polygon,
    together,
    wetted,
)

from sdv_mpi.errors import InputError
from sdv_mpi.geometry.cutting import cut_of
from sdv_mpi.model import Shape


def test_a_cut_is_kept_until_the_geometry_changes():
    case = case_with([circle((0.5, 0.5), 0.3)])
    assert cut_of(replace(case, seed=1)) is cut_of(case)
    periodic = case_with([circle((0.5, 0.5), 0.3)], periodic=(0,))
    assert cut_of(replace(case, boundaries=periodic.boundaries)) is not cut_of(case)


def test_cutting_imports_no_library_for_booleans_by_itself():
    code = "import sys, sdv_mpi.geometry.cutting; print({'shapely', 'manifold3d'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(("order", "body", "area"), [(1, 1, 1.15), (-1, 0, 0.65)])
def test_a_box_and_a_shape_share_their_surface(order, body, area):
    case = case_with([((0.0, 0.5), (0.25, 0.5)), block((0.25, 0.25), (0.7, 0.5))][::order])
    cut = assert_sound(case)
    assert cut.volume.sum() == pytest.approx(1 - 0.7 * 0.25)
    # Regular cells have no pieces, so only the shape's area is complete.
    assert wetted(case)[body] == pytest.approx(area)


@pytest.mark.parametrize("axes", [2, 3])
def test_overlapping_parts_of_one_shape_are_joined(axes):
    parts = block([0.2] * axes, [0.6] * axes), block([0.4] * axes, [0.8] * axes)
    cut = assert_sound(case_with([together(*parts)]))
    assert cut.volume.sum() == pytest.approx(1 - 2 * 0.4**axes + 0.2**axes)


def test_links_wrap_around_periodic_sides():
    case = case_with([circle((x, 0.5), 0.3) for x in (0.1, 1.1)], periodic=(0, 1))
    cut = assert_sound(case)
    links = cut.links
    assert cut.volume.sum() == pytest.approx(1 - np.pi * 0.09, rel=1e-3)
    assert (cut.pieces.surface >= 4).all()
    step = cut.centroid[links.high] - cut.centroid[links.low]
    periods = links.from_low - links.from_high - step
    assert np.abs(periods).max() == pytest.approx(1)
    assert np.allclose(periods, np.round(periods), atol=1e-14)
    assert max(np.abs(links.from_low).max(), np.abs(links.from_high).max()) < 0.25
    assert haste(case).max() <= 2 + 1e-8


@pytest.mark.parametrize("hollow", [False, True])
@pytest.mark.parametrize("overhang", [0.0, 0.5])
def test_an_axis_without_transport_has_no_faces(overhang, hollow):
    prism = block((0.3, 0.3, -overhang), (0.7, 0.7, 1 + overhang), 0.4, hollow, about=(0, 0, 1))
    case = case_with([prism], cells=(8, 8, 1), periodic=(2,))
    cut = assert_sound(case)
    assert cut.volume.sum() == pytest.approx(0.16 if hollow else 0.84)
    assert wetted(case) == pytest.approx([1.6])
    assert not cut.pieces.normal[:, 2].any() and (cut.links.axis < 2).all()


def test_a_tiny_pocket_of_gas_is_solid():
    pocket = circle((0.5, 0.5), 0.001)
    body = together(block((0.2, 0.2), (0.8, 0.8)), Shape(pocket.vertices, pocket.facets[:, ::-1]))
    assert assert_sound(case_with([body])).volume.sum() == pytest.approx(0.64, abs=1e-14)


def test_a_ramp_meets_the_sides_of_the_domain():
    case = case_with([polygon([(0.1, 0), (1, 0), (1, 0.45)])])
    assert assert_sound(case).volume.sum() == pytest.approx(1 - 0.9 * 0.45 / 2)
    assert wetted(case) == pytest.approx([np.hypot(0.9, 0.45)])
    assert haste(case).max() <= 2 + 1e-8


@pytest.mark.parametrize(
    ("bodies", "options", "message"),
    [
        ([circle((5, 5), 1)], {}, "'b0' lies outside the mesh.*millimetres.*`scale`"),
        ([ball((0, 0, 0), 300)], {}, "'b0' swallows the mesh.*no gas.*millimetres.*`scale`"),
        ([circle((0, 0), 300, hollow=True)], {}, "'b0' swallows the mesh.*millimetres"),
        ([circle((0.5, 0.5), 0.1), circle((0, 0), 300)], {}, "'b1' swallows the mesh"),
        ([circle((0.5, 0.5), 0.1), circle((0.5, 0.5), 0.3)], {}, "'b0' touches no gas.*hidden"),
        ([((0.25, 0.75),) * 2, circle((0.5, 0.5), 0.1)], {}, "'b1' touches no gas.*hidden"),
        ([block((0, 0), (0.6, 1)), block((0.5, 0), (1, 1))], {}, "leaves no gas"),
        ([circle((0.1, 0.5), 0.3)], {"periodic": (0,)}, "'b0' differs on.*xmin and xmax"),
        ([ball((0.5,) * 3, 0.3)], {"cells": (8, 8, 1), "periodic": (2,)}, "'b0' varies along z"),
    ],
)
def test_unsuitable_bodies_are_refused(bodies, options, message):
    with pytest.raises(InputError, match=message):
        cut_of(case_with(bodies, **options))
