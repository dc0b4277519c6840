"""The estimate of the mesh's error: is it right, what is said of it, and does it last."""

import math
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from commands import assert_same, cli, launch, succeeds
from flows import WALL, box

import sdv_mpi
from benchmarks.validation import plates
from sdv_mpi.case.writer import to_toml
from sdv_mpi.ensemble import worker
from sdv_mpi.ensemble.coarsening import coarsened
from sdv_mpi.ensemble.doubts import doubts
from sdv_mpi.ensemble.ladder import ladder, trial_problem
from sdv_mpi.errors import ComputationError
from sdv_mpi.results.checkpoint import Checkpoint
from sdv_mpi.results.main_loads import main_loads
from sdv_mpi.results.remap import restricted
from sdv_mpi.solver.plan import Plan
from sdv_mpi.solver.realization import Realization
from sdv_mpi.solver.schedule import is_stretched

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

LID = {"default": WALL, "ymax": WALL | {"u": [0.2, 0.0]}}
HOT = {"default": WALL, "xmin": WALL | {"T": 1.5}}
BLOCK = {"name": "block", "x": [0.25, 0.5], "y": [0.25, 0.5], "T": 1.2}


def asking(case, realizations=1):
    return replace(case, error_estimate=True, realizations=realizations)


def cavity(cells, kn=0.1, realizations=1, **tables):
    tables = {"boundary": LID, "time": {"steady": True}} | tables
    return asking(box(cells, kn, reach=4.0, **tables), realizations)


def mesh_errors(result):
    groups = (result.fields, result.all_bodies, *result.boundaries.values())
    return [name for arrays in groups for name in arrays if name.endswith("_mesh_error")]


@pytest.mark.parametrize("cells", [5, 10, 20])
def test_the_estimate_is_near_the_error_of_a_known_heat_flux(cells):
    case = plates.job("fourier", {"mesh.cells": [cells], "mesh.stretch": 1, "gas.mu_ref": 0.05})
    result = sdv_mpi.run(asking(case, 4))
    wall = result.boundaries["xmin"]
    error = abs(plates.heat_flux(result) / plates.FOURIER[10] - 1)
    assert 1 / 3 < wall["heat_flow_mesh_error"] / wall["heat_flow"] / error < 3


@pytest.mark.parametrize("sampling", ["lattice", "fixed"])
def test_a_transients_fields_are_off_by_about_their_estimates(sampling):
    tables = {"boundary": HOT, "time": {"end": 0.4, "snapshots": [0.0, 0.2]}}
    coarse, fine = (
        sdv_mpi.run(asking(box([cells], 0.05, sampling, 32, **tables))) for cells in (21, 168)
    )
    for name in ("density", "velocity_x", "temperature", "heat_flux_x"):
        error = coarse[name] - fine[name].reshape(3, 21, 8).mean(axis=2)
        ratios = np.linalg.norm(coarse[f"{name}_mesh_error"], axis=1)[1:] / np.linalg.norm(
            error[1:], axis=1
        )
        assert ratios.min() > 1 / 3 and ratios.max() < 3, name
        assert coarse[f"{name}_mesh_error"][0].max() < 1e-12


@pytest.mark.parametrize(("cells", "axis"), [([6, 32], "x"), ([32, 6], "y")])
def test_the_advice_names_the_coarse_axis(cells, axis):
    sides = {"default": WALL, "xmin": WALL | {"T": 1.2}, "ymin": WALL | {"T": 1.2}}
    said = " ".join(doubts(sdv_mpi.run(cavity(cells, 0.04, boundary=sides))))
    assert f"refine {axis} by about" in said


def test_every_field_and_total_has_one_and_the_summary_gives_both(tmp_path):
    path = tmp_path / "block.toml"
    path.write_text(to_toml(cavity([16, 16], realizations=4, solid=[BLOCK])))
    out = succeeds(path, "-o", tmp_path / "block.nc").out
    result = sdv_mpi.read(tmp_path / "block.nc")
    for name in (name.removesuffix("_stderr") for name in result.fields if "_stderr" in name):
        assert (result[f"{name}_mesh_error"].mask == result[name].mask).all()
        assert result[f"{name}_mesh_error"].min() > 0
    for loads in (*result.boundaries.values(), result.all_bodies):
        for name in ("force_x", "force_y", "torque_z", "heat_flow", "mass_flow"):
            assert loads[f"{name}_mesh_error"].shape == () and loads[f"{name}_mesh_error"] >= 0
    block = result.boundaries["block"]
    both = f"+- {block['heat_flow_stderr']:.2g} (sampling) +- {block['heat_flow_mesh_error']:.2g}"
    assert f"{both} (mesh); the mesh dominates" in out
    succeeds("plot", tmp_path / "block.nc")
    assert "mesh_error" not in succeeds("compare", *[tmp_path / "block.nc"] * 2).out


def test_noisy_velocities_call_for_a_larger_ensemble(tmp_path):
    path = tmp_path / "noisy.toml"
    path.write_text(
        to_toml(asking(box([64], 1.0, "stratified", 24, boundary=HOT, time={"end": 0.3}), 4))
    )
    assert "sampling dominates" in (out := succeeds(path, "-o", tmp_path / "noisy.nc").out)
    assert "-M 16" in out


def test_loads_that_vanish_or_are_side_effects_are_not_main():
    centred = BLOCK | {"x": [0.375, 0.625], "y": [0.375, 0.625]}
    result = sdv_mpi.run(cavity([16, 16], 1.0, 4, boundary={"default": WALL}, solid=[centred]))
    assert {load.name for load in main_loads(result.case, result.boundaries)} == {"heat_flow"}
    assert doubts(result) == []
    at_rest = sdv_mpi.run(cavity([8, 8], 1.0, boundary={"default": WALL}))
    assert doubts(at_rest) == []


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (cavity([3, 8]), "too few cells along x"),
        (cavity([16, 8], solid=[BLOCK]), "under three cells along y"),
        (asking(box([8], 1e-4, boundary=HOT, time={"end": 0.05})), "more with each finer mesh"),
    ],
)
def test_a_mesh_too_coarse_to_judge_gets_no_number(case, reason):
    result = sdv_mpi.run(case)
    assert mesh_errors(result) == []
    (said,) = [doubt for doubt in doubts(result) if "too coarse to judge" in doubt]
    assert reason in said


def test_a_failure_on_a_coarser_mesh_does_not_fail_the_run(monkeypatch):
    advance = Realization.advance

    def fragile(realization, seconds):
        if realization.problem.case.mesh.cells[0] < 12:
            raise ComputationError("realization 0 blew up: lower time.cfl")
        return advance(realization, seconds)

    monkeypatch.setattr(Realization, "advance", fragile)
    result = sdv_mpi.run(asking(box([12], 0.1, boundary=HOT)))
    assert result.converged and mesh_errors(result) == []
    assert "the flow blew up" in " ".join(doubts(result))


def test_a_target_under_the_meshs_error_is_called_pointless():
    case = asking(box([8], 0.1, points=32, boundary=HOT), 16)
    for target, pointless in ((1e-3, True), (0.2, False)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            sdv_mpi.run(case, target_error=target)
        assert any("pointless" in str(warning.message) for warning in caught) == pointless


@pytest.fixture
def small(tmp_path, monkeypatch):
    """Leaves a case file, and its result from one unbroken run."""
    monkeypatch.chdir(tmp_path)
    Path("small.toml").write_text(to_toml(cavity([12, 10], realizations=4)))
    succeeds("small.toml", "-o", "whole.nc")
    assert mesh_errors(sdv_mpi.read("whole.nc"))


def test_it_survives_extending_and_merging(small):
    succeeds("small.toml", "-M", 2)
    succeeds("small.toml", "--resume")
    assert_same("small.nc", "whole.nc")
    assert "already complete" in succeeds("small.toml", "--resume").out
    assert "it comes with realization 0" in succeeds("small.toml", "--shard", "1/2").out
    succeeds("small.toml", "--shard", "0/2")
    succeeds("merge", "small.shard-1-of-2.nc", "small.shard-0-of-2.nc", "-o", "merged.nc")
    assert_same("merged.nc", "whole.nc")


def test_it_can_be_added_to_a_finished_result(small):
    succeeds("small.toml", "--set", "mesh.error_estimate=false")
    assert mesh_errors(sdv_mpi.read("small.nc")) == []
    succeeds("small.toml", "--resume")
    assert_same("small.nc", "whole.nc")


def test_a_stop_on_a_coarser_mesh_keeps_its_work(small, monkeypatch):
    work, steps = worker.Worker.work, []

    def stopping(self, limit):
        worked = work(self, limit)
        self.stop.requested = self.task == (4, 1) and self.realization is not None
        return worked

    with monkeypatch.context() as patch:
        patch.setattr(worker.Worker, "work", stopping)
        assert "stopped" in cli("small.toml").err
    assert Checkpoint.beside(Path("small.nc")).state((4, 1)).exists()
    advance = Realization.advance

    def watched(realization, seconds):
        steps.append((realization.problem.case.mesh.cells, realization.run.steps))
        return advance(realization, seconds)

    monkeypatch.setattr(Realization, "advance", watched)
    succeeds("small.toml", "--resume")
    assert steps[0][0] == (3, 10) and steps[0][1] > 0
    assert_same("small.nc", "whole.nc")
    assert not Path("small.nc.checkpoint").exists()


def test_spare_ranks_give_the_same(small):
    succeeds("small.toml", "-M", 1, "-o", "alone.nc")
    finished = launch("small.toml", "-M", 1, ranks=3)
    assert finished.status == 0, finished.err
    assert_same("small.nc", "alone.nc")


@pytest.mark.parametrize("cells", [[24, 36], [20, 28], [44, 52]])
@pytest.mark.parametrize("factor", [2, 4])
def test_a_coarser_mesh_keeps_boxes_regions_and_patches_in_place(cells, factor):
    patch = {"name": "warm", "on": "ymin", "x": [0.5, 0.75], "type": "wall", "T": 1.1}
    initial = [{"rho": 1.0, "T": 1.0}, {"rho": 2.0, "T": 1.0, "y": [0.75, 1.0]}]
    case = cavity(cells, solid=[BLOCK], patch=[patch], initial=initial)
    coarse = coarsened(case, (factor, factor))
    for edges, count in zip(coarse.mesh.edges, cells, strict=True):
        assert all(np.isclose(edges, place, atol=1e-14).any() for place in (0.25, 0.5, 0.75))
        assert 0.7 < (len(edges) - 1) * factor / count < 1.4
    assert not is_stretched(coarse)


def test_a_stretched_mesh_stays_smooth_and_a_given_step_grows_with_the_cells():
    case = box([45], 0.1, mesh={"stretch": 8}, time={"end": 0.1, "dt": 1e-4})
    coarse = coarsened(case, (2,))
    growth = np.abs(np.diff(np.log(coarse.mesh.widths(0))))
    assert growth.max() < 2.2 * np.abs(np.diff(np.log(case.mesh.widths(0)))).max()
    assert coarse.time.dt / 1e-4 == pytest.approx(coarse.mesh.widths(0)[0] / case.mesh.widths(0)[0])


@pytest.mark.parametrize(
    "case",
    [
        cavity([60, 60], 1.0),
        asking(sdv_mpi.load_case("sod", {"mesh.cells": [101]})),
        asking(sdv_mpi.load_case("riemann2d", {"mesh.cells": [47, 53]})),
    ],
)
def test_no_coarser_mesh_takes_more_memory_or_another_path(case):
    plan = Plan.of(case)
    for factors in ladder(case)[1:]:
        coarse = trial_problem(case, factors).plan
        assert coarse.memory_bytes < plan.memory_bytes and coarse.streams == plan.streams


def test_averages_over_cells_that_do_not_nest_are_exact_for_a_slope():
    fine, coarse = (
        (np.linspace(0, 1, n + 1), np.linspace(0, 2, m + 1)) for n, m in ((9, 7), (5, 3))
    )

    def slope(edges):
        x, y = ((along[1:] + along[:-1]) / 2 for along in edges)
        return 2 * x + math.pi * y[:, None]

    np.testing.assert_allclose(
        restricted(slope(fine), np.ones((7, 9)), fine, coarse), slope(coarse)
    )
