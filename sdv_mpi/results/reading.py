"""Opening a stored result."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from .checkpoint import Checkpoint, DamagedFile
from .contents import Contents
from .result import Result, loads_of

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_result(path: Path) -> bool:
    """Whether the path looks like a result file or a checkpoint folder."""
    if path.is_dir():
        return Checkpoint(path).finished.is_file()
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(HDF5_SIGNATURE)) == HDF5_SIGNATURE


def read(path: str | os.PathLike[str]) -> Result:
    """Open a result file, or the mean so far in the checkpoint folder of an unfinished run."""
    path = Path(path)
    _require_result(path)
    if path.is_dir():
        return Result.of(Checkpoint(path).load_finished())

    from .netcdf import read_netcdf

    with _naming_damage(path):
        return Result(**vars(_with_all_loads(read_netcdf(path))))


def _with_all_loads(stored: Contents) -> Contents:
    """Older files have no torques and no net loads, but their sums give both."""
    if stored.case.mesh.dimensions == 1 or all("torque_z" in b for b in stored.boundaries.values()):
        return stored
    boundaries, all_bodies = loads_of(stored.tally)
    boundaries = {name: boundaries[name] | loads for name, loads in stored.boundaries.items()}
    return replace(stored, boundaries=boundaries, all_bodies=all_bodies)


@contextmanager
def opened_part(path: Path) -> Iterator[Contents]:
    """Only what a merge needs. Of a result file, one group's sum at a time is in memory."""
    _require_result(path)
    if path.is_dir():
        yield Contents({}, {}, Checkpoint(path).load_finished())
        return

    from .netcdf import open_ensemble

    with _naming_damage(path), open_ensemble(path) as part:
        yield part


def _require_result(path: Path) -> None:
    try:
        path.stat()
        readable = is_result(path)
    except OSError as error:
        unfinished = Checkpoint.beside(path)
        hint = f"; its run is unfinished, in {unfinished.folder}" * unfinished.finished.is_file()
        raise InputError(f"cannot read {path}: {error.strerror}{hint}") from error
    if not readable:
        raise InputError(f"{path} is not an sdv_mpi result")


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, LookupError, AttributeError) as error:
        raise DamagedFile(path, getattr(error, "strerror", None) or error) from error
