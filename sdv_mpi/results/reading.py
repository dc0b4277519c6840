"""Opening a stored result."""

from __future__ import annotations

import os
from pathlib import Path

from ..errors import InputError
from .checkpoint import Checkpoint, DamagedFile
from .result import Result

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
    try:
        path.stat()
        readable = is_result(path)
    except OSError as error:
        unfinished = Checkpoint.beside(path)
        hint = f"; its run is unfinished, in {unfinished.folder}" * unfinished.finished.is_file()
        raise InputError(f"cannot read {path}: {error.strerror}{hint}") from error
    if not readable:
        raise InputError(f"{path} is not an sdv_mpi result")
    if path.is_dir():
        return Result.of(Checkpoint(path).load_finished())

    from .netcdf import read_netcdf

    try:
        return Result(**vars(read_netcdf(path)))
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, LookupError, AttributeError) as error:
        raise DamagedFile(path, getattr(error, "strerror", None) or error) from error
