"""File systems without locks, as every library in the process meets them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import netCDF4
import pytest
from commands import TUBE, assert_same, environment, succeeds

SHIM = """
#include <errno.h>
#include <stdlib.h>
int flock(int descriptor, int operation) { errno = atoi(getenv("LOCK_ERROR")); return -1; }
"""
JOBS = """
import sys
from pathlib import Path
import sdv_mpi
from sdv_mpi.cli.main import main

tube = sys.argv[1:]
assert main([*tube, "-M", "2", "--shard", "0/2", "-o", "even.nc"]) == 0
assert main([*tube, "-M", "4", "--shard", "0/2", "-o", "even.nc", "--resume"]) == 0
assert main(["merge", "even.nc", "odd.nc", "-o", "merged.nc"]) == 0
sdv_mpi.read("merged.nc").to_netcdf("copy.nc")
Path("cut.nc").write_bytes(Path("copy.nc").read_bytes()[:9000])
assert main(["show", "cut.nc"]) == 2
"""


@pytest.fixture(scope="module")
def shim(tmp_path_factory):
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("replacing flock needs Linux and a C compiler")
    library = tmp_path_factory.mktemp("shim") / "no_locks.so"
    build = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", library]
    subprocess.run(build, input=SHIM, text=True, check=True)
    return str(library)


@pytest.mark.parametrize(
    ("number", "first"),
    [(37, ""), (95, "import netCDF4"), (524, "import netCDF4")],
    ids=["NFS", "unsupported, HDF5 loaded first", "Cray, HDF5 loaded first"],
)
def test_results_are_written_read_resumed_and_merged(number, first, shim, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    succeeds(*TUBE, "-M", 4, "-o", "whole.nc")
    succeeds(*TUBE, "-M", 4, "--shard", "1/2", "-o", "odd.nc")
    variables = environment(LD_PRELOAD=shim, LOCK_ERROR=str(number))
    variables.pop("HDF5_USE_FILE_LOCKING", None)
    command = [sys.executable, "-c", first + JOBS, *TUBE, "-q"]
    ended = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert ended.returncode == 0 and "cut.nc is damaged" in ended.stderr, ended.stderr
    assert_same("copy.nc", "whole.nc")
    assert {Path(name).suffix for name in os.listdir()} == {".nc"}
    with netCDF4.Dataset("copy.nc", "a") as copy, netCDF4.Dataset("whole.nc") as whole:
        assert list(copy.variables) == list(whole.variables)
