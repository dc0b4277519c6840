"""The command line in one process: verbs, reports and refusals."""

import os
import re
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from commands import BOX, TUBE, assert_same, cli, environment, launch, refusal, succeeds

import sdv_mpi
from sdv_mpi.cli import dry_run, terminal
from sdv_mpi.ensemble import allocation, memory
from sdv_mpi.results.accuracy import estimated_error
from sdv_mpi.solver.realization import Realization


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_computing(monkeypatch):
    monkeypatch.setattr(Realization, "__init__", lambda *_: pytest.fail("it began to compute"))


def test_a_run_writes_one_file_that_equals_the_python_api():
    finished = succeeds(*TUBE, "-M", 5, "--seed", 3)
    assert os.listdir() == ["sod.nc"]
    result = sdv_mpi.read("sod.nc")
    assert (result.realizations, result.case.seed, result.ranks) == (5, 3, 1)
    assert "--seed 3" in result.history
    assert_same(result, sdv_mpi.run(result.case), tolerance=0)
    printed = float(re.search(r"density +(\S+)", finished.out)[1])
    assert printed == pytest.approx(np.sqrt(np.mean(result["density_stderr"] ** 2)), rel=0.06)
    assert "100% of 5 realizations" in finished.err and "\r" not in finished.err


def test_quiet_shows_no_progress_and_one_realization_has_no_error_bar():
    finished = succeeds(*TUBE, "-M", 1, "-q")
    assert finished.err == ""
    assert "too few realizations" in finished.out


def test_the_stored_case_reruns_as_it_is():
    succeeds(*TUBE, "-M", 3, "--sampling", "lattice", "--set", 'title=Rohr ü/"x"')
    Path("again.toml").write_text(succeeds("show", "sod.nc").out, encoding="utf-8")
    succeeds("again.toml")
    assert_same("sod.nc", "again.nc", tolerance=0)
    assert sdv_mpi.read("again.nc").case.title == 'Rohr ü/"x"'


def test_list_plot_and_compare():
    names = [line.split()[0] for line in succeeds("list").out.splitlines()]
    assert names == ["sod", "riemann1d", "cavity", "riemann2d"]
    succeeds(*TUBE)
    succeeds("plot", "sod.nc")
    assert Path("sod.png").read_bytes().startswith(b"\x89PNG")
    assert float(re.search(r"density +(\S+)", succeeds("compare", "sod.nc").out)[1]) > 0
    assert float(re.search(r"density +(\S+)", succeeds("compare", "sod.nc", "sod.nc").out)[1]) == 0


def test_an_existing_result_is_replaced_only_by_force():
    succeeds(*TUBE, "-M", 2)
    before = Path("sod.nc").read_bytes()
    assert "--force" in refusal(*TUBE, "-M", 3)
    assert Path("sod.nc").read_bytes() == before
    succeeds(*TUBE, "-M", 3, "--force")
    assert sdv_mpi.read("sod.nc").realizations == 3


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "CASE"),
        (["cavty"], "cavity"),
        (["sod", "--froce"], "--force"),
        (["plt", "sod.nc"], "did you mean plot"),
        (["sod", "-M", "0"], "at least 1"),
        (["sod", "--kn", "-1"], "gas.kn"),
        (["sod", "--kn", "nan"], "gas.kn: "),
        (["sod", "--kn", "0,5"], "decimal point"),
        (["sod", "--set", "mesh.cels=[3]"], "cells"),
        (["sod", "--set", "time.dt=0.1"], "unstable"),
        (["sod", "--seed", "1", "--set", "ensemble.seed=2"], "disagree"),
        (["sod", "--shard", "2/2"], "I/N"),
        (["sod", "--shard", "0/11"], "more than the 10"),
        (["sod", "--target-error", "nan"], "positive"),
        (["sod", "--target-error", "0.1", "--shard", "0/2"], "shards"),
        (["sod", "--target-error", "0.1", "--sampling", "fixed"], "needs an ensemble"),
        (["sod", "-o", "absent/sod.nc"], "no folder"),
        (["sod", "-o", "."], "name of a file"),
        (["sod", "-o", "x" * 243], "too long"),
        (["cavity", "--set", "mesh.cells=[3000,3000]", "--set", "velocity.points=500"], "memory"),
        (["plot", "absent.nc"], "absent.nc"),
        (["show", "absent.nc"], "absent.nc"),
        (["merge", "absent.nc", "-o", "all.nc"], "absent.nc"),
    ],
)
def test_bad_input_is_refused_at_once_and_leaves_nothing(words, cause, no_computing):
    assert cause in refusal(*words)
    assert os.listdir() == []


def test_force_replaces_neither_the_case_file_nor_what_is_no_file(no_computing):
    Path("tube.toml").write_text(succeeds("show", "sod").out)
    assert "case file" in refusal("tube.toml", "-o", "tube.toml", "--force")
    os.mkfifo("pipe")
    assert "not a regular file" in refusal("sod", "-o", "pipe", "--force")


def test_the_jobs_memory_limit_counts(monkeypatch, no_computing):
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "50")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "2")
    assert "SLURM job's limit on this node is 105 MB" in refusal("sod")


@pytest.mark.parametrize(
    ("node", "mebibytes"), [("login", 100), ("r2n09", 3000), ("r1n17", 3000), ("r1n9", None)]
)
def test_a_heterogeneous_jobs_limit_is_that_of_the_nodes_component(node, mebibytes, monkeypatch):
    job = {"HET_SIZE": "2", "CPUS_ON_NODE": "2", "MEM_PER_CPU": "50"}
    job |= {"JOB_NODELIST_HET_GROUP_0": "login", "MEM_PER_CPU_HET_GROUP_0": "50"}
    job |= {"JOB_NODELIST_HET_GROUP_1": "a,r[1-2]n[08-10,17]", "MEM_PER_NODE_HET_GROUP_1": "3000"}
    monkeypatch.setattr(os, "environ", {f"SLURM_{name}": value for name, value in job.items()})
    monkeypatch.setattr(allocation.socket, "gethostname", lambda: f"{node}.cluster")
    assert allocation.allocated_bytes() == (mebibytes and mebibytes * 2**20)


def test_control_group_limits_are_found_under_both_versions(tmp_path):
    limits = {"job/memory.max": "3000", "job/step/memory.max": "max", "other/memory.max": "1"}
    for name, text in (limits | {"memory/old/memory.limit_in_bytes": "2000"}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    Path("cgroup").write_text("5:cpu:/other\n4:memory:/old/task\n0::/job/step\n")
    assert memory.cgroup_limits(Path("cgroup"), tmp_path) == [2000, 3000]


def test_dry_run_reports_and_writes_nothing():
    report = succeeds(*TUBE, "--dry-run").out
    for line in (
        "Kn +inf",
        "time step +0.002",
        "steps +75",
        r"rank +about \d+ MB",
        "estimate +.* s",
    ):
        assert re.search(line, report), report
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("case", "basis"), [(TUBE, "over its first"), (BOX, "if it takes 50 steps")]
)
def test_dry_run_extrapolates_a_long_realization(case, basis, monkeypatch):
    monkeypatch.setattr(dry_run, "TRIAL_SECONDS", 0.0)
    assert basis in succeeds(*case, "--dry-run").out


def test_a_run_that_does_not_converge_says_so_everywhere():
    finished = cli(*BOX, "-M", 2, "--set", "time.max_steps=3")
    assert finished.status == 1
    assert "2 of 2 realizations did not converge" in finished.err
    with netCDF4.Dataset("cavity.nc") as root:
        assert root.converged == 0 and "NOT CONVERGED" in root.comment
        assert root["ensemble/converged"][:].tolist() == [0, 0]
    assert cli("merge", "cavity.nc", "-o", "all.nc").status == 1
    with pytest.warns(RuntimeWarning, match="did not converge"):
        assert not sdv_mpi.run(sdv_mpi.read("cavity.nc").case).converged


def test_values_that_are_not_finite_never_reach_a_file(monkeypatch):
    honest = Realization.outcome

    def outcome(self):
        outcome = honest(self)
        outcome.moments[0, 0, 5] = np.nan if self.index == 2 else 1
        return outcome

    monkeypatch.setattr(Realization, "outcome", outcome)
    finished = cli(*TUBE, "-q")
    assert finished.status == 1 and finished.err.startswith("error: realization 2 ")
    assert not Path("sod.nc").exists()
    assert sdv_mpi.read("sod.nc.checkpoint").realizations == 2


@pytest.mark.parametrize(("sampling", "target"), [("lattice", 2e-5), ("stratified", 0.04)])
def test_target_error_stops_at_the_first_size_that_meets_it(sampling, target):
    options = [*TUBE, "--sampling", sampling]
    assert "meets the target" in succeeds(*options, "-M", 4096, "--target-error", target).out
    result = sdv_mpi.read("sod.nc")
    assert estimated_error(result) < target
    assert 16 <= result.realizations == result.case.realizations < 4096
    succeeds(*options, "-M", result.realizations // 2, "-o", "half.nc")
    assert estimated_error(sdv_mpi.read("half.nc")) > target
    capped = succeeds(*options, "-M", 6, "--target-error", target, "--force")
    assert "above the target" in capped.err


def test_a_gas_at_rest_does_not_keep_a_target_error_run_going():
    succeeds(*BOX, "--set", "boundary.ymax.u=[0,0]", "--target-error", 0.001)
    assert sdv_mpi.read("cavity.nc").realizations == 16


def test_progress_lines_are_periodic_and_give_the_time_left(monkeypatch, capsys):
    now = 0.0
    monkeypatch.setattr(terminal.time, "monotonic", lambda: now)
    progress = terminal.ProgressLines("flow")
    for now in np.arange(0, 3600, 0.5):  # 40 s of compiling, then 10 s for each realization
        progress.update(100 + max(now - 40, 0) / 10, 816)
    lines = capsys.readouterr().err.splitlines()
    assert 10 < len(lines) < 40
    for line in lines[-3:]:
        spent, left = map(float, re.findall(r"([\d.]+) min", line))
        assert spent + left == pytest.approx(120, abs=0.11)


def test_progress_says_100_percent_once_while_the_meshs_trials_go_on(capsys):
    progress = terminal.ProgressLines("flow")
    for done in (0, 1, 2, 2, 2):
        progress.update(done, 2)
    assert capsys.readouterr().err.count("100%") == 1


def test_no_launcher_means_no_mpi_and_light_verbs_load_no_solver():
    def loaded(*words, **variables):
        report = "import atexit, sys\natexit.register(lambda: print(*sys.modules))"
        finished = launch(*words, prelude=report, **variables)
        assert finished.status == 0, finished.err
        return set(finished.out.splitlines()[-1].split())

    assert not loaded(*TUBE, SLURM_NTASKS="8") & {"mpi4py", "matplotlib"}
    assert not loaded("plot", "sod.nc", PMI_SIZE="2") & {"mpi4py", "numba"}
    for words in (["--help"], ["list"], ["show", "sod.nc"], ["slurm", "sod"]):
        assert not loaded(*words, PMI_SIZE="2") & {"mpi4py", "numba", "matplotlib"}


def test_show_writes_utf8_in_any_locale(tmp_path):
    Path("t.toml").write_text(succeeds("show", "sod", "--set", "title=流れ").out, encoding="utf-8")
    plain = environment(LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0")
    shown = subprocess.check_output([sys.executable, "-m", "sdv_mpi", "show", "t.toml"], env=plain)
    assert 'title = "流れ"' in shown.decode()


def test_the_public_names():
    assert all(callable(getattr(sdv_mpi, name)) for name in sdv_mpi.__all__)
    with pytest.raises(TypeError, match="load_case"):
        sdv_mpi.run("sod")
