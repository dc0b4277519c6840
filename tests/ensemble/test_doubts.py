"""Each way in which a result can mislead is named, with its cure; a sound one draws no warning."""

import warnings
from dataclasses import replace

import pytest
from commands import succeeds
from flows import OPEN, WALL, box

import sdv_mpi
from sdv_mpi.case.writer import to_toml
from sdv_mpi.ensemble.doubts import doubts

INF = float("inf")
ONE = {"ensemble": {"realizations": 1}}
INLET = {"type": "reservoir", "rho": 1.0, "T": 1.0, "u": [0.2, 0.0]}


def said(case):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sdv_mpi.run(case)
    return " ".join(str(w.message) for w in caught if w.category is RuntimeWarning)


def test_gas_at_the_edge_of_its_set_and_a_coarse_set():
    def with_velocities(**velocity):
        case = box([10], 0.1, "fixed", 24, time={"end": 0.02})
        return said(replace(case, velocity=replace(case.velocity, **velocity)))

    assert with_velocities() == ""
    assert "widen velocity.range" in with_velocities(range=((-1.8, 1.8),))
    assert "raise velocity.points to [20]" in with_velocities(points=(10,))


def test_cold_gas_at_one_end_of_a_hypersonic_range_is_not_said_to_be_cut_off():
    stream = {"rho": 1.0, "T": 1.0, "u": [27.0, 0.0]}
    tables = {
        "initial": [stream],
        "boundary": {"default": {"type": "reservoir"} | stream},
        "solid": [{"x": [1 / 3, 2 / 3], "y": [1 / 3, 2 / 3], "T": 1.0}],
    }
    assert "cuts off" not in said(box([12, 12], INF, velocity={}, **tables, **ONE))


def test_a_set_too_coarse_for_thin_gas():
    initial = [{"rho": 1.0, "T": 1.0}, {"rho": 1e-6, "T": 1.0, "x": [0.3, 1.0]}]
    tables = {"initial": initial, "boundary": {"default": OPEN}, "time": {"end": 0.12}} | ONE
    message = said(box([200], 1e-9, points=56, reach=12.0, **tables))
    assert "too coarse for the coldest gas" in message
    assert float(message.split("at density ")[1].split(")")[0]) < 0.01
    assert said(box([200], 1e-9, velocity={}, **tables)) == ""


def test_a_subsonic_open_outlet():
    def with_outlet(outlet):
        sides = {"default": WALL, "xmin": INLET, "xmax": outlet}
        return said(box([6, 4], 0.05, boundary=sides, time={"steady": True}, **ONE))

    assert "open side xmax" in with_outlet(OPEN)
    assert 'type = "reservoir"' in with_outlet(OPEN)
    assert with_outlet(INLET) == ""


def test_a_supersonic_open_outlet_is_sound():
    fast = INLET | {"u": [2.0]}
    tables = {"initial": [{"rho": 0.9, "T": 1.0, "u": [2.0]}], "velocity": {}} | ONE
    assert said(box([8], 0.05, boundary={"xmin": fast, "xmax": OPEN}, **tables)) == ""


def test_cells_that_grow_too_fast():
    assert "grow too fast along x: by 58%" in said(box([32], INF, mesh={"stretch": 1000}, **ONE))
    assert said(box([32], INF, mesh={"stretch": 8}, **ONE)) == ""


def test_a_drive_that_round_off_hides():
    def with_difference(difference):
        walls = {"xmin": WALL, "xmax": WALL | {"T": 1 + difference}}
        return said(box([8], 0.1, boundary=walls, time={"steady": True}, **ONE))

    assert "round-off hides" in with_difference(1e-13)
    assert with_difference(1e-8) == ""


def test_the_bias_of_the_papers_sampler():
    small = {"mesh.cells": 4, "time.dt": 0.01, "time.end": 0.01, "ensemble.realizations": 64}
    assert "--sampling lattice" in said(sdv_mpi.load_case("riemann2d", small))
    assert said(sdv_mpi.load_case("riemann2d", small | {"velocity.points": 80})) == ""


def test_dense_realizations_from_the_first_release():
    result = sdv_mpi.run(box([8], 1e-3, **ONE))
    assert doubts(result) == []
    result.tally.rows[0] = (*result.tally.rows[0][:-1], 1)
    assert "from release 1.0" in doubts(result)[0]


def test_the_summary_gives_the_imbalance(tmp_path):
    walls = {"xmin": WALL, "xmax": WALL | {"T": 1 + 1e-6}}
    case = box([8], 0.1, boundary=walls, time={"steady": True}, **ONE)
    (tmp_path / "plates.toml").write_text(to_toml(case), encoding="utf-8")
    out = succeeds(tmp_path / "plates.toml", "-o", tmp_path / "plates.nc").out
    printed = float(out.split("no mass crosses, energy ")[1].split()[0])
    cold, hot = (b["heat_flow"] for b in sdv_mpi.read(tmp_path / "plates.nc").boundaries.values())
    assert printed == pytest.approx(abs(cold + hot) / cold, rel=0.1, abs=1e-9)
    assert printed < 2e-6
