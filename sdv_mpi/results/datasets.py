"""Opening NetCDF files, whatever their names and whether or not the file system has locks.

HDF5 locks every file that it opens, and fails where it cannot. Results need no lock, since they
appear by renaming and never change. HDF5 reads the variable that says so only as it loads, so a
program that loaded it earlier reads through memory, and writes in another process.
"""

from __future__ import annotations

import errno
import mmap
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from .files import has_locks

os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

import netCDF4

FILL_VALUE = netCDF4.default_fillvals["f8"]
WRITE_FAILED = "the write failed; the disk may be full or over quota"


@contextmanager
def reading(path: Path) -> Iterator[Any]:
    with path.open("rb") as file:
        try:
            root = netCDF4.Dataset(_name(path, file))
        except OSError:
            if has_locks(file.fileno()):
                raise
            image = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            unused = f"{os.urandom(8).hex()}.nc"  # the library refuses the name of a real file
            root = netCDF4.Dataset(unused, memory=image)
        with root:
            yield root


class NoLocks(OSError):
    """HDF5 insists on a lock that the file system cannot give."""


@contextmanager
def writing(path: Path) -> Iterator[Any]:
    """Fill an existing file."""
    with path.open("rb") as file:
        try:
            root = netCDF4.Dataset(_name(path, file), "w")
        except OSError as error:
            if has_locks(file.fileno()):
                raise
            raise NoLocks(error.errno, error.strerror) from error
        with root:
            yield root


def call_without_locks(function: Callable[..., None], *arguments: Any) -> None:
    """Call a function in a new process, whose HDF5 takes no locks. Raises OSError if it fails.

    Writing through memory would be simpler, but gives a file that no NetCDF tool can edit.
    """
    program = "import pickle, sys; call, *rest = pickle.load(sys.stdin.buffer); call(*rest)"
    variables = {
        "HDF5_USE_FILE_LOCKING": "FALSE",
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
    }
    with subprocess.Popen(
        [sys.executable, "-c", program],
        stdin=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | variables,
    ) as child:
        assert child.stdin is not None
        pickle.dump((function, *arguments), child.stdin, protocol=5)
    if child.returncode:
        raise OSError(errno.EIO, WRITE_FAILED)


def _name(path: Path, file: IO[bytes]) -> str:
    name = os.path.realpath(path)
    garbled = "\\" in name or not name.isprintable()  # by the library, if not rejected
    return f"/dev/fd/{file.fileno()}" if garbled else name
