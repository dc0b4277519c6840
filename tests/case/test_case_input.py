"""Case files as people save and type them: the same case, or one message with the cause."""

import codecs
import math
import re
import tracemalloc

import pytest
from case_samples import BOX, body

from sdv_mpi.case.loader import load_case, parse_case, parse_override
from sdv_mpi.errors import InputError

SAME_CASE = {
    "utf-8 with a mark": BOX.encode("utf-8-sig"),
    "utf-16": BOX.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + BOX.encode("utf-16-be"),
    "utf-16 without a mark": BOX.encode("utf-16-le"),
    "utf-32": BOX.encode("utf-32"),
    "windows-1252": BOX.encode("cp1252"),
    "crlf": BOX.replace("\n", "\r\n").encode(),
    "cr": BOX.replace("\n", "\r").encode(),
    "integers for floats": BOX.replace(".0", "").encode(),
    "floats for integers": BOX.replace("[10, 8]", "[1e1, 8.0]").encode(),
    "capitals": BOX.replace('"wall"', '"Wall "').encode(),
    "a table for an array": BOX.replace("[[initial]]", "[initial]").encode(),
}


@pytest.mark.parametrize("variant", SAME_CASE)
def test_a_file_saved_another_way_is_the_same_case(variant, tmp_path):
    path = tmp_path / "case.toml"
    path.write_bytes(SAME_CASE[variant])
    case = load_case(path)
    assert case == parse_case(BOX)
    assert any("Windows-1252" in note for note in case.notes) == (variant == "windows-1252")


@pytest.mark.parametrize(
    ("old", "new", "cure"),
    [
        ("R = 0.5", "R = 0,5", "point, not a comma"),
        ("R = 0.5", "R = 2,1e-5  # viscosity, 1.", "point, not a comma"),
        ("x = [0.0, 1.0]", "x = [0,0, 1,0]", "point, not a comma"),
        ("x = [0.0, 1.0]", "x = [0, 1,5]", "point, not a comma"),
        ("x = [0.0, 1.0]", "x = [0,05; 1,5]", "point, not a comma"),
        ("u = [0.25, 0.0]", "u = [0,25, 0]", "point, not a comma"),
        ("kn = 1.0", "kn = 1.", "digit after"),
        ("kn = 1.0", "kn = 1.e-3", "digit after"),
        ("x = [0.0, 1.0]", "x = [0.,1.]", "digit after"),
        ("R = 0.5", "R = .5", "digit before"),
        ("u = [0.25, 0.0]", "u = [-.25,0]", "digit before"),
        ("R = 0.5", "R = 1/2", "no arithmetic"),
        ("R = 0.5", "R = 5d-1", "exponent with e"),
        ("kn = 1.0", "kn = Inf", "as inf"),
        ("rho = 1.0", "rho = 1.0 kg/m3", "without a unit"),
        ("u = [0.25, 0.0]", "u = [\u22120.25, 0.0]", "plain minus"),
        ("u = [0.25, 0.0]", "u = [0.25 0.0]", "with commas"),
        ('type = "wall"', "type = wall", "in quotes"),
        ('type = "wall"', "type = \u201cwall\u201d", "straight quotes"),
        ("steady = true", "steady = True", "lower case"),
        ("[mesh]", "[gas]", "given twice"),
    ],
)
def test_a_slip_is_given_its_line_and_its_cure(old, new, cure):
    line = BOX[: BOX.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=rf"line {line}\b.*{cure}"):
        parse_case(BOX.replace(old, new, 1))


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("gas.kn=0,5", "gas.kn: .*point, not a comma"),
        ("gas.kn=.5", "gas.kn: .*digit before"),
        ("mesh.x=[0,1.]", "mesh.x: .*digit after"),
        ("mesh.cells=[3,3", "mesh.cells: .*not TOML"),
        ("gas.kn", "expected KEY=VALUE"),
    ],
)
def test_a_slip_on_the_command_line_is_given_its_cure(assignment, message):
    with pytest.raises(InputError, match=message):
        parse_case(BOX, dict([parse_override(assignment)]))


REFUSED = [
    ({"gass.R": 1}, "gass: unknown key; did you mean gas?"),
    ({"mesh.cell": 4}, "mesh.cell: unknown key; did you mean cells?"),
    ({"initial.t": 4}, "initial[0].t: unknown key; did you mean T?"),
    ({"boundary.top.type": "open"}, "boundary.top: unknown key; choose from default, xmin"),
    ({"boundary.ymax.type": "wal"}, "boundary.ymax.type: unknown value 'wal'; did you mean wall?"),
    ({"gas.name": "argone"}, "gas.name: unknown value 'argone'; did you mean argon?"),
    ({"gas.name": "Ar"}, "gas.name: unknown value 'Ar'; did you mean argon?"),
    ({"gas.name": "hydrogen"}, "gas.name: unknown value 'hydrogen'; choose from argon, helium"),
    ({"gas.name": "xenon"}, "gas.name: unknown value 'xenon'; choose from argon, helium"),
    ({"gas.R": None}, "gas.R: is missing"),
    ({"gas.kn": None}, "gas.kn: is missing"),
    ({"gas.R": -1}, "gas.R: must be positive"),
    ({"gas.R": True}, "gas.R: must be a number"),
    ({"gas.R": "0.5"}, "gas.R: must be a number, not the text '0.5'; drop the quotes"),
    ({"gas.R": 10**400}, "gas.R: is beyond"),
    ({"gas.kn": 0}, "gas.kn: must be positive"),
    ({"gas.kn": math.nan}, "gas.kn: is NaN"),
    ({"gas.kn": 1, "gas.mu_ref": 1}, "gas.kn: is an alternative to gas.mu_ref"),
    ({"gas.gamma": 2}, "gas.gamma: must be from"),
    ({"gas.K": -1}, "gas.K: must be from 0"),
    ({"initial": [{"rho": 0}, {"rho": 1, "T": 1}]}, "gas.kn: refers to the first [[initial]]"),
    ({"mesh.cells": [4, 4, 4]}, "mesh.cells: has 3 entries, but the mesh is 2D"),
    ({"mesh.cells": 0}, "mesh.cells: must be at least 1"),
    ({"mesh.cells": 2.5}, "mesh.cells: must be a whole number"),
    ({"mesh.cells": 10**12}, "cannot fit in memory"),
    ({"mesh.cells": 10**6}, "mesh.cells: makes 1e+12 cells; such a mesh cannot fit in memory"),
    ({"mesh.x": [1, 0]}, "mesh.x: must run from low to high"),
    ({"mesh.x": [0, math.inf]}, "mesh.x: must be finite"),
    ({"mesh.x": [0, 0.5, 1]}, "mesh.x: lists the edges of 2 cells, but mesh.cells asks for 10"),
    ({"mesh.x": [1e16, 1e16 + 4]}, "mesh.x: has cells so thin"),
    ({"mesh.y": None, "mesh.z": [0, 1]}, "mesh.y: is missing"),
    ({"mesh.stretch": 0.5}, "mesh.stretch: is the largest cell over the smallest"),
    ({"initial": None}, "initial: is missing"),
    ({"initial.T": None}, "initial[0]: needs two of rho, T and p, but has only rho"),
    ({"initial.T": -2}, "initial[0].T: must be positive"),
    ({"initial.rho": -1}, "initial[0].rho: must be at least 0"),
    ({"initial.u": [0, math.nan]}, "initial[0].u: is NaN"),
    ({"initial.u": 1}, "initial[0].u: needs one component for each axis"),
    ({"initial": [{"rho": 1, "T": 2, "p": 1.1}]}, "initial[0]: rho, T and p disagree"),
    ({"initial.x": [0, 0.5]}, "initial: no state covers the cell at x = 0.55, y = 0.125"),
    ({"initial.x": [2, 3]}, "initial[0].x: [2, 3] lies outside the mesh"),
    ({"initial.z": [0, 1]}, "initial[0].z: the mesh has no z axis"),
    ({"initial.rho": 0, "gas.kn": math.inf}, "initial: there is no gas"),
    ({"initial": [{"rho": 1, "T": 1}, {"rho": 0}]}, "initial: there is no gas"),
    ({"initial.3.T": 1}, "initial.3.T: no entry 3"),
    ({"boundary.default": None}, "boundary.xmin: is missing"),
    ({"boundary.zmin.type": "open"}, "boundary.zmin: the mesh has no z axis"),
    ({"boundary.xmin.type": "periodic"}, "boundary.xmax: must be periodic, because xmin is"),
    ({"boundary.ymax.u": [0, 1]}, "boundary.ymax.u: the wall at ymax moves along its normal"),
    ({"boundary.default.u": [1, 0]}, "boundary.default.u: the wall at xmin moves along its normal"),
    ({"boundary.ymax.rho": 1}, 'boundary.ymax.rho: does not apply to type "wall"'),
    ({"boundary.ymax.T": None}, "boundary.ymax.T: is missing"),
    ({"boundary.ymax.T": [1, 0]}, "boundary.ymax.T: must be positive"),
    ({"boundary.ymax.accommodation": 1.5}, "boundary.ymax.accommodation: must be from 0 to 1"),
    ({"solid": [body(x=[0.21, 0.24])]}, "solid[0].x: the body 'block' vanishes"),
    ({"solid": [body(x=[0, 1], y=[0, 1.9])]}, "solid: the bodies fill the whole domain"),
    ({"solid": [body(name="inner"), body()]}, "solid[0]: the body 'inner' vanishes behind"),
    ({"solid": [body(u=[1, 0])]}, "solid[0].u: a face of 'block' moves along its normal"),
    ({"solid": [body(T=[1, 2])]}, "solid[0].T: must be one number"),
    ({"solid": [body(name="xmin")]}, "solid[0].name: another body or a side is already called"),
    ({"solid": [body(name="a/b"), body(name="a_b")]}, "solid[1].name: another body"),
    ({"solid": [body(name=" ")]}, "solid[0].name: must be from 1"),
    (
        {"velocity.range": [-2, 2]},
        "velocity.range: [-2, 2] cuts off 4.55% of the gas of initial[0]",
    ),
    ({"velocity.range": [-5, 5], "boundary.ymax.T": [2, 9]}, "gas of boundary.ymax (high end)"),
    ({"velocity.range": [-6, 7], "boundary.ymin.type": "symmetry"}, "symmetric about 0 along y"),
    ({"velocity.points": 1}, "velocity.points: must be at least 2"),
    ({"velocity.points": 10**5}, "velocity.points: makes 1e+10 velocities"),
    (
        {"boundary.ymax.T": 1e-12, "velocity.focus": []},
        "velocity.points: resolving the coldest state",
    ),
    ({"time.steady": False}, "time.end: is missing"),
    ({"time.steady": True, "time.end": 1}, "time.end: is an alternative to time.steady"),
    ({"time.dt": 1, "time.cfl": 1}, "time.dt: is an alternative to time.cfl"),
    ({"time.end": 1, "time.snapshots": [2]}, "time.snapshots: must lie from 0 to time.end"),
    ({"time.snapshots": [2]}, "time.snapshots: need time.end"),
    ({"time.tolerance": 1e6}, "time.tolerance: is relative"),
    ({"ensemble.realizations": 0}, "ensemble.realizations: must be at least 1"),
    ({"ensemble.seed": -1}, "ensemble.seed: must be at least 0"),
    ({"gas": 3}, "gas: must be a table"),
    ({"mesh.cells.0": 3}, "mesh.cells.0: mesh.cells is not a table"),
]


@pytest.mark.parametrize(("overrides", "message"), REFUSED, ids=[row[1] for row in REFUSED])
def test_a_wrong_case_is_refused_with_its_key_and_cause(overrides, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_case(BOX, overrides)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BOX.encode() + b"#" * 1_000_000, "over 1 MB"),
        (b"\x89HDF\r\n\x1a\n", "is a result"),
        (b"\x81\x8d\0binary", "not text"),
        (b"", "the case is empty"),
        (b"a = " + b"[" * 5000, "too long or deep"),
    ],
    ids=["large", "result", "binary", "empty", "nested"],
)
def test_a_file_that_is_no_case_is_refused(content, message, tmp_path):
    path = tmp_path / "wrong.toml"
    path.write_bytes(content)
    with pytest.raises(InputError, match=rf"wrong\.toml: .*{message}"):
        load_case(path)


def test_an_unknown_case_is_given_the_nearest_name(tmp_path):
    with pytest.raises(InputError, match=r"did you mean cavity\?"):
        load_case("cavty")
    (tmp_path / "nozzle.toml").write_text(BOX, encoding="utf-8")
    with pytest.raises(InputError, match=r"did you mean .*nozzle\.toml\?"):
        load_case(tmp_path / "nozzle")
    with pytest.raises(InputError, match="cannot be read"):
        load_case(tmp_path)


def test_loading_a_huge_mesh_takes_no_memory_for_its_cells():
    tracemalloc.start()
    case = parse_case(BOX, {"mesh.cells": 40_000, "solid": [body()]})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert case.mesh.cells == (40_000, 40_000)
    assert peak < 20e6
