"""The paper's study at a size that suits a test: its case files, its accuracy and its command."""

import math
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import sdv_mpi
from sdv_mpi.analysis.compare import compare
from sdv_mpi.case.writer import first_difference

ROOT = Path(__file__).parents[2]
JOBS = ROOT / "jobs" / "paper"
SMALL = {
    "sod": {"mesh.cells": [200], "time.dt": 2.5e-4},
    "riemann1d": {"mesh.cells": [200], "time.dt": 2.5e-4},
    "cavity": {"mesh.cells": [20, 20]},
    "riemann2d": {"mesh.cells": [24, 24], "time.dt": 2e-3},
}
# The paper's coarse grid for riemann2d is too coarse, which is its point.
pytestmark = pytest.mark.filterwarnings("ignore:.*coarse:RuntimeWarning")


def run(case, overrides):
    return sdv_mpi.run(sdv_mpi.load_case(case, overrides))


@pytest.mark.parametrize("path", sorted(JOBS.glob("*.toml")), ids=lambda path: path.stem)
def test_a_job_is_the_built_in_case_with_other_velocities(path):
    job, built_in = sdv_mpi.load_case(path), sdv_mpi.load_case(path.stem.split("-")[0])
    if job.velocity.sampling == "fixed":
        assert job.velocity.range == built_in.velocity.range
        time = replace(job.time, tolerance=built_in.time.tolerance)
        job = replace(job, velocity=built_in.velocity, time=time)
    else:
        assert job.realizations == built_in.realizations
    assert first_difference(job, built_in) is None


@pytest.mark.parametrize(
    "name, ensemble_limit, fine_limit", [("sod", 0.018, 0.005), ("riemann1d", 0.018, 0.007)]
)
def test_shock_tubes_at_the_papers_settings(name, ensemble_limit, fine_limit):
    assert compare(run(name, {}))["density"].rms < ensemble_limit
    assert compare(run(JOBS / f"{name}-fine.toml", {}))["density"].rms < fine_limit


@pytest.mark.parametrize("name", SMALL)
def test_ensembles_remove_ray_effects_and_lattices_do_it_sooner(name):
    fine = run(name, SMALL[name] | {"velocity.sampling": "fixed", "velocity.points": 200})

    def error(job, overrides):
        return compare(run(JOBS / f"{name}-{job}.toml", SMALL[name] | overrides), fine)["density"]

    stratified = error("ensemble", {"ensemble.realizations": 32})
    lattice = error("ensemble", {"ensemble.realizations": 8, "velocity.sampling": "lattice"})
    assert lattice.rms < stratified.rms < error("coarse", {}).rms
    assert lattice.rms < error("coarse", {}).rms / 5


@pytest.mark.parametrize("name", ["cavity", "riemann2d"])
def test_planar_cases_converge_to_the_exact_solution(name):
    def error(cells):
        overrides = {"mesh.cells": [cells, cells], "time.cfl": 0.9, "ensemble.realizations": 16}
        return compare(run(name, overrides | {"velocity.sampling": "lattice"}))["density"]

    coarse, fine = error(12), error(24)
    assert math.log2(coarse.rms / fine.rms) > 0.8
    assert fine.relative < 0.04


def test_the_study_prints_its_tables_draws_its_pictures_and_keeps_its_runs(tmp_path):
    for path in JOBS.glob("cavity-*.toml"):
        small = path.read_text().replace("[60, 60]", "[8, 8]").replace("241", "61")
        (tmp_path / path.name).write_text(small)
    script = f"""
from pathlib import Path
from benchmarks.study import figures, runs, tables
folder = Path({str(tmp_path)!r})
flow = runs.Flow("cavity", 2, (1, 1), dict(stratified=(1, 2), lattice=(8,)), 1)
studies = [runs.Runner(folder, jobs=folder, compile_afresh=False).study(flow) for _ in range(2)]
print(tables.all_tables(studies[1:]))
figures.draw_all(studies[1:], folder)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("running cavity-fine") == 1
    extended = sdv_mpi.read(tmp_path / "cavity-stratified-0-M2.nc")
    assert extended.realizations == 2
    printed = done.stdout.split("M = 2 |")[1].split("|")[0]
    assert float(printed) == pytest.approx(compare(extended)["density"].rms, rel=0.05)
    assert (tmp_path / "ray-effects.png").stat().st_size > 10_000


@pytest.mark.skipif(
    not (shutil.which("pvbatch") and shutil.which("xvfb-run")), reason="needs ParaView and xvfb"
)
def test_the_paraview_script_animates_snapshots_and_hides_a_body(tmp_path):
    from matplotlib.image import imread

    body = {"solid": [{"name": "block", "x": [0.25, 0.75], "y": [0.25, 0.75], "T": 2.0}]}
    small = {"mesh.cells": [12, 12], "time.dt": 2e-3, "time.snapshots": [0.1]}
    run("riemann2d", small | body | {"ensemble.realizations": 1}).to_netcdf(tmp_path / "flow.nc")
    script = ROOT / "docs" / "paraview_flow.py"
    # Without -noreset the server may be restarting when ParaView connects for the second time.
    display = ["xvfb-run", "-a", "-s", "-noreset -screen 0 1280x1024x24"]
    command = [*display, "pvbatch", script, "flow.nc", "frame.png", "--animate"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=200)
    first, last = (imread(path)[..., :3] for path in sorted(tmp_path.glob("frame.*.png")))
    assert abs(first - last).mean() > 0.005
    assert (last[300:400, 400:480] == 1).all()
    assert last[60:120, 200:600].mean() < 0.7
