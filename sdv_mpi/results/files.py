"""Writing a file so that a crash or a full disk never leaves half of it."""

from __future__ import annotations

import errno
import fcntl
import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(path: Path, overwrite: bool = True) -> Iterator[Path]:
    """Give a name to write to beside `path`, and rename it to `path` once it is on disk.

    Whoever holds the old file open keeps reading the old file. Without `overwrite`, a file that
    has appeared meanwhile raises FileExistsError.
    """
    path = Path(os.path.realpath(path))
    temporary = temporary_beside(path)
    try:
        yield temporary
        _flush(temporary)
        if not overwrite and path.exists():
            raise FileExistsError(f"{path} has appeared since this run began")
        temporary.replace(path)
        with suppress(OSError):  # some file systems cannot flush a folder
            _flush(path.parent)
    finally:
        temporary.unlink(missing_ok=True)


def temporary_beside(path: Path) -> Path:
    """A new, empty file that no other writer has."""
    temporary = path.with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")
    temporary.touch(exist_ok=False)
    return temporary


def leftovers(path: Path) -> list[Path]:
    """The temporary files of writers of `path`, live or killed."""
    return list(path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.tmp"))


def has_locks(descriptor: int) -> bool:
    """Whether an open file's file system has `flock`. Those without fail with various numbers."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        fcntl.flock(descriptor, fcntl.LOCK_UN)
    except OSError as error:
        return error.errno in (errno.EAGAIN, errno.EACCES)
    return True


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
