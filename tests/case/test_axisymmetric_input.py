"""Axisymmetric cases: what is refused, round bodies, contours, and the stored case."""

import math

import numpy as np
import pytest
from commands import refusal

from sdv_mpi import InputError, load_case
from sdv_mpi.case.loader import parse_case
from sdv_mpi.case.writer import to_toml
from sdv_mpi.geometry.volumes import gas_volumes

CAN = """
gas = {R = 0.5, kn = 1.0}
mesh = {axisymmetric = true, x = [-2.0, 2.0], y = [0.0, 2.0], cells = [40, 20]}
initial = [{rho = 1.0, T = 1.0}]
boundary = {default = {type = "wall", T = 1.0}}
time = {steady = true}
"""
RADIAL = "{type='reservoir', rho=1, T=1, u=[0.5, 0.1]}"
CONE = "x,r\n-1,0.5\n1,1.5\n"


def solid_volume(case):
    return 16 * math.pi - gas_volumes(case).sum()


@pytest.mark.parametrize(
    ("changes", "key", "cause"),
    [
        (["mesh.y=[-1,2]"], "mesh.y", "cannot be negative"),
        (["mesh.y=[-2,-1]"], "mesh.y", "cannot be negative"),
        (["initial.u=[0,0.1]"], "initial[0].u", "radial velocity"),
        ([f"boundary.xmin={RADIAL}"], "boundary.xmin.u", "radial velocity"),
        ([f"boundary.default={RADIAL}"], "boundary.default.u", "radial velocity"),
        (["solid=[{x=[0,1], y=[0,1], T=1, u=[0,1]}]"], "solid[0].u", "radial velocity"),
        (["boundary.default={type='periodic'}"], "boundary.default", "a radius cannot"),
        (["mesh.y=[1,2]", "boundary.ymin.type='periodic'"], "boundary.ymin", "a radius cannot"),
        (["boundary.ymin={type='wall', T=1}"], "boundary.ymin", "is the axis"),
        (["mesh.z=[0,1]", "mesh.cells=4"], "mesh.axisymmetric", "not a 3D"),
        (["velocity.angles=7"], "velocity.angles", "even"),
        (["velocity.angles=8", "mesh.axisymmetric=false"], "velocity.angles", "only with"),
        (["solid=[{shape='sphere', centre=[0,1], radius=0.5, T=1}]"], "centre", "on the axis"),
        (["solid=[{shape='sphere', radius=0.5, translate=[0,1], T=1}]"], "translate", "3D"),
        (
            ["solid=[{shape='cylinder', ends=[[0,0],[1,0]], radius=0.5, rotate=10, T=1}]"],
            "rotate",
            "3D",
        ),
        (["solid=[{shape='polygon', points=[[0,1],[1,2]], close_at=1.5, T=1}]"], "points", "cuts"),
    ],
)
def test_bad_input_is_refused_with_its_key_and_cause(tmp_path, changes, key, cause):
    (tmp_path / "can.toml").write_text(CAN)
    message = refusal(tmp_path / "can.toml", *(w for c in changes for w in ("--set", c)))
    assert key in message and cause in message


def test_a_1d_mesh_is_refused(tmp_path):
    message = refusal("sod", "--set", "mesh.axisymmetric=true", "-o", tmp_path / "sod.nc")
    assert "mesh.axisymmetric" in message and "not a 1D" in message


def test_a_radial_stream_may_start_away_from_the_axis():
    stream = {"type": "reservoir", "rho": 1, "T": 1, "u": [0.0, -0.3]}
    assert parse_case(CAN, {"boundary.ymax": stream}).boundaries[3].state.u[1] == -0.3
    assert not parse_case(CAN, {"mesh.y": [1, 2], "boundary.xmin": stream}).mesh.has_axis


@pytest.mark.parametrize(
    ("body", "volume"),
    [
        ({"shape": "sphere", "centre": [0.13, 0, 0], "radius": 1.0}, 4 / 3),
        ({"shape": "cylinder", "ends": [[0.77, 0], [-0.23, 0]], "radius": 0.55}, 0.55**2),
        ({"shape": "circle", "centre": [0, 1], "radius": 0.5}, math.pi / 2),
        ({"shape": "polygon", "points": [[0, 0], [1, 1]], "close_at": 0}, 1 / 3),
        ({"x": [0, 1], "y": [1, 2]}, 3),
    ],
    ids=["sphere", "cylinder", "torus", "cone", "ring"],
)
def test_a_body_is_its_outline_turned_about_the_axis(body, volume):
    case = parse_case(CAN, {"solid": [body | {"T": 1}], "velocity.angles": 8})
    assert solid_volume(case) == pytest.approx(math.pi * volume, rel=1e-3)
    assert not any("axis" in note for note in case.notes)
    assert parse_case(to_toml(case)) == case and "ymin" not in to_toml(case)


def test_a_lopsided_body_across_the_axis_is_noted():
    body = {"shape": "circle", "centre": [0, 0.2], "radius": 1, "T": 1}
    assert any("part above the axis" in note for note in parse_case(CAN, {"solid": [body]}).notes)


@pytest.mark.parametrize("text", [CONE, "radius (m);z (m)\n1.5;1\n0.5;-1\n"])
@pytest.mark.parametrize(("close_at", "volume"), [(0, 13 / 6), (5, 8 - 13 / 6)])
def test_a_contour_is_closed_to_the_axis_or_outward(tmp_path, text, close_at, volume):
    (tmp_path / "can.toml").write_text(CAN)
    (tmp_path / "cone.csv").write_text(text)
    body = {"file": "cone.csv", "close_at": close_at, "T": 1}
    case = load_case(tmp_path / "can.toml", {"solid": [body]})
    assert solid_volume(case) == pytest.approx(math.pi * volume, rel=1e-6)
    assert parse_case(to_toml(case), name="can") == case
    changes = {"solid": [body | {"file": "old.csv"}], "solid.file": "cone.csv"}
    assert load_case(tmp_path / "can.toml", changes) == case


def test_a_contour_without_close_at_is_pointed_out(tmp_path):
    path, body = tmp_path / "can.toml", {"file": "cone.csv", "T": 1}
    path.write_text(CAN)
    (tmp_path / "cone.csv").write_text(CONE + "1.5,0.5\n")
    assert any("close_at" in note for note in load_case(path, {"solid": [body]}).notes)
    (tmp_path / "cone.csv").write_text(CONE + "1.5,0.5\n-1,0.5\n")
    with pytest.raises(InputError, match="open curve"):
        load_case(path, {"solid": [body | {"close_at": 0}]})


def test_spacing_refines_at_a_wall_and_not_at_the_axis():
    widths = parse_case(CAN, {"mesh.spacing": 0.05}).mesh.widths(1)
    assert widths[-1] == pytest.approx(0.05) and (np.diff(widths) < 1e-9).all()
