import numpy as np
from cut_samples import assert_sound, ball, block, case_with, circle, wetted
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from sdv_mpi.errors import InputError
from sdv_mpi.geometry.carving.grid import area_vectors

NUDGES = st.sampled_from([0, 0, 0, 1e-16, -1e-15, 1e-13, -1e-11, 1e-8, -1e-5, 0.01, -0.037])
TURNS = st.sampled_from([0, 0, 1e-14, 1e-9, 1e-4, 0.3, np.pi / 4, np.pi / 2, 2.0])


@st.composite
def bodies(draw, axes, may_be_hollow):
    low = np.array([draw(st.integers(-1, 5)) / 8 + draw(NUDGES) for _ in range(axes)])
    size = np.array([draw(st.integers(0, 5)) / 8 + draw(NUDGES) for _ in range(axes)])
    size = np.maximum(np.abs(size), 1e-6)
    hollow = may_be_hollow and bool(size.min() > 0.1) and draw(st.booleans())
    if draw(st.integers(0, 2)):
        about = draw(st.sampled_from([(0, 0, 1), (1, 1, 0), (1, 2, 3)]))
        return block(low, low + size, draw(TURNS), hollow, about)
    if axes == 2:
        return circle(low, size[0], hollow, draw(st.sampled_from([3, 4, 8, 40])))
    return ball(low, size[0], hollow, draw(st.integers(0, 1)))


@st.composite
def cases(draw):
    axes = draw(st.sampled_from([2, 3]))
    found = [draw(bodies(axes, i == 0)) for i in range(draw(st.integers(1, 3)))]
    if not draw(st.integers(0, 3)):
        found.insert(draw(st.integers(0, len(found))), ((0.25, 0.5),) * axes)
    return case_with(found, stretch=draw(st.sampled_from([1.0, 1.0, 1.5])))


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(cases())
def test_any_shapes_give_closed_control_volumes(case):
    try:
        cut = assert_sound(case)
    except InputError:
        reject()
    pieces, links, axes = cut.pieces, cut.links, case.mesh.dimensions

    # Closing must only have moved round-off: the pieces are still those of their facets.
    drawn = np.zeros(pieces.normal.shape)
    np.add.at(drawn, cut.facet_piece, -area_vectors(cut.facets))
    vector = pieces.area[:, None] * pieces.normal
    assert np.abs(drawn - vector)[cut.facet_piece].max() < 1e-10
    assert all(wetted(case)[i] > 0 for i, solid in enumerate(case.solids) if solid.shape)

    # The divergence of x is the number of axes, which ties volumes to areas and centres.
    flux = np.zeros(len(cut.volume))
    along = np.arange(len(links.axis)), links.axis
    np.add.at(flux, links.low, links.area * links.from_low[along])
    np.add.at(flux, links.high, -links.area * links.from_high[along])
    flat = ~np.isin(np.arange(len(vector)), cut.facet_piece)
    cell = np.append(pieces.cell[flat], pieces.cell[cut.facet_piece])
    arm = np.vstack([pieces.centre[flat], cut.facets.mean(axis=1)]) - cut.centroid[cell]
    np.add.at(flux, cell, (np.vstack([vector[flat], -area_vectors(cut.facets)]) * arm).sum(axis=1))
    assert np.abs(flux / axes - cut.volume)[cut.irregular].max() < 1e-10

    # In 3D a sliver can defeat the booleans, and its cell is then reported instead of parted.
    assert axes == 3 or not cut.leaks.any()
