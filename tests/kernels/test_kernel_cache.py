"""Compiled kernels are cached once, never stale or foreign, and right on narrower CPUs."""

import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

# Streams a small gas, and says whether this process needed numba.
SCRIPT = """
import json, sys
sys.path.insert(0, sys.argv[1])
from flows import box, finish
from sdv_mpi.kernels import cache
initial = [{"rho": 1.0, "T": 1.0}, {"rho": 0.5, "T": 1.2, "x": [0.0, 0.5]}]
moments = finish(box([8], float("inf"), initial=initial, time={"end": 0.1})).moments
report = {"compiled": "numba" in sys.modules, "folder": str(cache.cache_folder())}
print(json.dumps(report | {"moments": moments.tolist()}))
"""


def start(**environment):
    command = [sys.executable, "-c", SCRIPT, str(Path(__file__).parents[1])]
    return subprocess.Popen(command, env=os.environ | environment, stdout=subprocess.PIPE)


def report(process):
    output, _ = process.communicate(timeout=300)
    assert process.returncode == 0
    return json.loads(output)


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    """A cache that three processes found empty at the same time, and their reports."""
    folder = tmp_path_factory.mktemp("kernels")
    return folder, [report(p) for p in [start(NUMBA_CACHE_DIR=str(folder)) for _ in range(3)]]


def test_processes_that_start_together_share_the_compiling(cache):
    folder, reports = cache
    assert any(r["compiled"] for r in reports)
    assert reports[0]["moments"] == reports[1]["moments"] == reports[2]["moments"]
    assert len(list(folder.rglob("*.kernel"))) == 3
    assert not report(start(NUMBA_CACHE_DIR=str(folder)))["compiled"]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86 CPU")
def test_an_avx2_node_gets_its_own_code_and_the_same_result(cache):
    folder, (native, *_) = cache
    narrow = report(
        start(NUMBA_CACHE_DIR=str(folder), NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="")
    )
    assert narrow["compiled"]
    assert narrow["folder"] != native["folder"]
    np.testing.assert_allclose(narrow["moments"], native["moments"], rtol=0, atol=1e-13)


def test_a_damaged_cache_is_mended(cache):
    folder, (native, *_) = cache
    for code in folder.rglob("*stream*.kernel"):
        code.write_bytes(code.read_bytes()[:100])
    mended, again = (report(start(NUMBA_CACHE_DIR=str(folder))) for _ in range(2))
    assert mended["moments"] == native["moments"]
    assert mended["compiled"] and not again["compiled"]


def test_an_unwritable_cache_falls_back_to_the_temporary_folder(tmp_path):
    (tmp_path / "file").touch()
    code = "from sdv_mpi.kernels.cache import cache_folder; print(cache_folder())"
    places = {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "below"), "TMPDIR": str(tmp_path)}
    folder = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | places, text=True
    )
    assert folder.startswith(str(tmp_path / f"sdv_mpi-{os.getuid()}"))
