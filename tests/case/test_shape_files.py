"""Geometry files as people have them: the same shape, or one message with the cause."""

import gzip
import re
import struct

import numpy as np
import pytest
from shape_samples import (
    ROOM,
    binary_stl,
    case_with,
    cube,
    measures,
    obj,
    ply,
    rows,
    saved,
    shape_of,
    sparta,
    text_stl,
)

from sdv_mpi.case.loader import load_case, parse_case
from sdv_mpi.case.writer import first_difference, to_toml
from sdv_mpi.cli.arguments import parse_arguments
from sdv_mpi.cli.request import requested_case
from sdv_mpi.errors import InputError
from sdv_mpi.results.checkpoint import Checkpoint

CUBE = cube((0.1, 0.2, 0.3), 0.5).round(9)
UNIT = cube()
MIXED = np.where(np.arange(12)[:, None, None] % 3, CUBE, CUBE[:, ::-1])[::-1]
NEEDLES = np.array([CUBE[0, [0, 0, 1]], [[0, 0, 0], [0.1, 0.2, 0.3], [0.3, 0.6, 0.9]]])
SAME_CUBE = {
    "text.stl": text_stl(CUBE),
    "windows.STL": text_stl(CUBE).upper().replace("\n", "\r\n").encode("utf-16"),
    "two solids.stl": text_stl(CUBE[:5]) + text_stl(CUBE[5:]),
    "solid.stl": binary_stl(CUBE, b"solid part"),
    "padded.stl": binary_stl(CUBE, b"solid part") + bytes(70),
    "inward.stl": binary_stl(CUBE[:, ::-1]),
    "mixed.stl": binary_stl(MIXED),
    "repeats.stl": binary_stl(np.r_[CUBE, CUBE[:3]]),
    "needles.stl": binary_stl(np.r_[CUBE, NEEDLES]),
    "packed.stl.gz": gzip.compress(binary_stl(CUBE), mtime=0),
    "cube.obj": obj(CUBE),
    "cube.ply": ply(CUBE),
    "data.cube": sparta(CUBE),
}

UPPER = np.array([[x, 0.2 * x * (1 - x)] for x in np.linspace(0, 1, 11)]).round(6)
LOWER = UPPER * [1, -0.5]
FOIL = np.r_[UPPER[::-1], LOWER[1:]]
SELIG = rows("", FOIL)
LEDNICER = f"NACA 0012\n 11. 11.\n\n{rows('', UPPER)}\n{rows('', LOWER)}"
SEGMENTS = np.stack([FOIL[1:], FOIL[:-1]], axis=1)
SAME_FOIL = {
    "selig.dat": f"NACA 0012\n{SELIG}",
    "lednicer.dat": LEDNICER,
    "uncounted.dat": rows("", UPPER) + rows("", LOWER),
    "open and reversed.txt": rows("", FOIL[:0:-1]),
    "header.csv": ("x,y\r\n" + SELIG.replace(" ", ",").replace("\n", "\r\n")).encode("utf-8-sig"),
    "german.csv": "Flügel\nx;y\n".encode("cp1252") + SELIG.translate({32: 59, 46: 44}).encode(),
    "tabs.txt": SELIG.replace(" ", "\t").replace(".", ",").encode("utf-16"),
    "swapped.csv": "y (m),x (m)\n" + rows("", FOIL[:, ::-1]).replace(" ", ", "),
    "flat.txt": SELIG.replace("\n", " 0\n"),
    "data.foil": sparta(SEGMENTS),
}


@pytest.mark.parametrize("name", SAME_CUBE)
def test_a_cube_saved_another_way_is_the_same(name, tmp_path):
    shape = shape_of(3, file=saved(tmp_path, name, SAME_CUBE[name]))
    assert shape == shape_of(3, file=saved(tmp_path, "clean.stl", binary_stl(CUBE)))
    assert measures(shape) == pytest.approx((0.125, 1.5), rel=1e-14)


@pytest.mark.parametrize("name", SAME_FOIL)
def test_an_outline_saved_another_way_is_the_same(name, tmp_path):
    case = case_with(2, file=saved(tmp_path, name, SAME_FOIL[name]))
    assert case.solids == case_with(2, shape="polygon", points=FOIL).solids
    assert not any("inward" in note for note in case.notes)


def test_sparta_normals_that_point_inward_are_noted(tmp_path):
    for dimensions, corners in ((2, SEGMENTS), (3, CUBE)):
        path = saved(tmp_path, "data.in", sparta(corners[:, ::-1]))
        assert "hollow = true" in case_with(dimensions, file=path).notes[0]


A, B, C = UNIT[0]
PARTS = {
    "apart": ([UNIT, cube((-1.5, 0, 0))], 2, 12),
    "overlapping": ([UNIT, cube((0.5, 0.5, 0.5))[:, ::-1]], 1.875, 10.5),
    "face to face": ([UNIT, cube((-1, 0, 0))], 2, 10),
    "face to face, other diagonal": ([UNIT, cube((-1, -1, 0)) * [1, -1, 1]], 2, 10),
    "edge to edge": ([UNIT, cube((-1, -1, 0))], 2, 12),
    "a block of eight": ([cube(np.subtract(low, 1)) for low in np.ndindex(2, 2, 2)], 8, 24),
    "a cavity": ([UNIT, cube((0.25, 0.25, 0.25), 0.5)], 0.875, 7.5),
    "an island": ([cube((-1, -1, -1), 2), cube((-0.5,) * 3), cube(side=0.25)], 7.015625, 30.375),
    "flush inside": ([UNIT, cube((0, 0.25, 0.25), 0.5)], 1, 6),
    "a junction": ([UNIT[1:], [[A, (A + B) / 2, C], [(A + B) / 2, B, C]]], 1, 6),
    "a seam": ([UNIT[1:], UNIT[:1] + 2e-7], 1, 6),
}


@pytest.mark.parametrize("name", PARTS)
def test_parts_make_one_body(name, tmp_path):
    parts, volume, area = PARTS[name]
    corners = np.concatenate(parts)
    for order in (np.arange(len(corners)), np.random.default_rng(1).permutation(len(corners))):
        shape = shape_of(3, file=saved(tmp_path, "parts.stl", binary_stl(corners[order])))
        assert measures(shape) == pytest.approx((volume, area), rel=1e-6)


def test_outlines_make_one_body(tmp_path):
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    loops = [square, square / 4 + 0.125, square + 0.5]
    segments = np.concatenate([np.stack([loop[1:], loop[:-1]], axis=1) for loop in loops])
    shape = shape_of(2, file=saved(tmp_path, "loops.txt", rows("", np.concatenate(loops))))
    assert measures(shape) == (1.6875, 7)
    assert shape == shape_of(2, file=saved(tmp_path, "data.loops", sparta(segments)))


def test_a_face_that_is_not_convex_is_covered_once(tmp_path):
    ell = np.array([[2, 1], [1, 1], [1, 2], [0, 2], [0, 0], [2, 0]]) / 2
    faces = [range(1, 7), range(7, 13)]
    faces += [[i + 1, (i + 1) % 6 + 1, (i + 1) % 6 + 7, i + 7] for i in range(6)]
    text = rows("v ", [[*point, z] for z in (0, 1) for point in ell]) + rows("f ", faces)
    assert measures(shape_of(3, file=saved(tmp_path, "ell.obj", text))) == (0.75, 5.5)


REFUSED = {
    "empty.stl": (3, b"", "is empty"),
    "cut.stl": (3, binary_stl(CUBE, b"solid")[:-60], "truncated: it holds 10 of its 12"),
    "cut text.stl": (3, text_stl(CUBE)[:-45], "truncated: it stops at line 83"),
    "cut.ply": (3, ply(CUBE)[:-30], "truncated"),
    "cut.surf": (3, sparta(CUBE)[:-30], "truncated: it holds 10 of its 12"),
    "cut.obj": (3, obj(CUBE)[:-6], "line 48: expected 3 numbers"),
    "hole.stl": (3, binary_stl(CUBE[1:]), "3 edges are open, such as that from (0.1, "),
    "sheet.stl": (3, binary_stl(np.r_[CUBE[:1], CUBE[:1, ::-1]]), "has no thickness"),
    "nan.stl": (3, binary_stl(np.r_[CUBE, CUBE[:1] * np.nan]), "triangle 13 has a coordinate"),
    "huge.stl": (3, bytes(80) + struct.pack("<I", 5_000_001), "the limit is 5 million"),
    "huge.ply": (3, ply(CUBE).replace("face 12", "face 6000000"), "the limit is 5 million"),
    "far.stl": (3, binary_stl(CUBE * 1000), "may be in millimetres"),
    "part.step": (3, "ISO-10303-21;", "needs an .stl"),
    "flat.stl": (2, text_stl(CUBE), "a 2D mesh needs two columns"),
    "cut.dat": (2, rows("", FOIL[:-5]), "truncated: the aerofoil stops at (0.5, -0.025)"),
    "cut lednicer.dat": (2, LEDNICER[:-5], "announces 11 + 11 points"),
    "word.csv": (2, "0,0\n1,0\n1,n/a\n0,1", "line 3, '1,n/a'"),
    "crossed.csv": (2, "0,0\n1,1\n1,0\n0,1", "itself at (0.5, 0.5)"),
    "open.surf": (2, sparta(SEGMENTS[1:]), "has a hole: it stops at (0.9, 0.018)"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_wrong_file_is_refused(name, tmp_path):
    dimensions, content, message = REFUSED[name]
    with pytest.raises(InputError, match=rf"solid\[0\].*{re.escape(message)}"):
        case_with(dimensions, file=saved(tmp_path, name, content))


@pytest.fixture
def case_file(tmp_path):
    saved(tmp_path, "wing.dat", SELIG)
    body = 'solid = [{name = "wing", file = "wing.dat", rotate = -10, T = 1.0}]'
    return saved(tmp_path, "flight.toml", ROOM + body)


def test_a_changed_file_is_named_before_the_mesh_that_follows_from_it(case_file, tmp_path):
    before = load_case(case_file, {"mesh.spacing": 0.1})
    saved(tmp_path, "wing.dat", rows("", FOIL * 1.1))
    after = load_case(case_file, {"mesh.spacing": 0.1})
    assert first_difference(before, after) == "solid.wing.file"


def test_a_resumed_run_does_without_the_file(case_file, tmp_path, monkeypatch, capsys):
    case = load_case(case_file)
    monkeypatch.chdir(tmp_path)
    Checkpoint(tmp_path / "flight.nc.checkpoint").save_state(case, 0, {}, 0.0)
    (tmp_path / "wing.dat").unlink()
    with pytest.raises(InputError, match=r"wing\.dat does not exist"):
        load_case(case_file)
    assert requested_case(parse_arguments(["flight.toml", "--resume"])) == case
    assert "taken from the earlier run" in capsys.readouterr().err


def test_a_large_surface_travels_in_the_case(tmp_path):
    angles = np.linspace(0, 6.28, 70_000)
    path = saved(tmp_path, "ring.txt", rows("", np.c_[np.cos(angles), np.sin(angles)]))
    case = case_with(2, file=path, rotate=5)
    text = to_toml(case)
    (tmp_path / "ring.txt").unlink()
    assert len(text) > 1e6
    assert load_case(saved(tmp_path, "case.toml", text)) == case
    with pytest.raises(InputError, match="stored_surface: is damaged"):
        parse_case(text[:5000] + text[6000:])
