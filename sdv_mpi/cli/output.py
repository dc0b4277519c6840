"""One job's claim on an output file, from the checks before the run to the cleaning after it."""

from __future__ import annotations

import fcntl
import os
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from ..errors import ComputationError, InputError
from ..results.checkpoint import Checkpoint
from ..results.files import has_locks, leftovers, replacing, temporary_beside
from ..results.result import Result

# A job that has just been killed may need a moment to let go of its lock.
LOCK_PATIENCE = 2.0
# Without locks, only its age tells that a temporary file's writer is dead. In seconds.
ABANDONED_AFTER = 3600.0


class Output:
    """The lock is the kernel's, so it ends with the process that holds it.

    Where a file system has no locks, two jobs can only repeat each other's work: every file is
    complete in itself and appears by renaming.
    """

    def __init__(self, path: Path, force: bool) -> None:
        self.path, self.force = path, force
        self.checkpoint = Checkpoint.beside(path)
        self.existed = False
        self._lock_path = self.checkpoint.folder / "lock"
        self._lock: int | None = None
        self._alone = False  # whether the lock keeps other jobs out

    @property
    def partial(self) -> Path:
        """Where a stopped run leaves the mean so far."""
        return self.checkpoint.folder / "partial.nc"

    def claim(self, size: int) -> None:
        """Make sure that about `size` bytes can be written, and keep other jobs out."""
        path = self.path
        try:
            if path.exists() and not path.is_file():
                raise InputError(f"cannot write {path}: it is not a regular file")
            if not path.parent.is_dir():
                raise InputError(f"cannot write {path}: there is no folder {path.parent}")
            self._take_lock()
            self.existed = path.exists()
            target = Path(os.path.realpath(path))
            self._remove_leftovers(target)
            temporary_beside(target).unlink()
            disk = shutil.disk_usage(target.parent)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from error
        if disk.total and disk.free < size:
            raise InputError(
                f"cannot write {path}: it needs about {size / 1e6:.3g} MB, and the disk has "
                f"{disk.free / 1e6:.3g} MB of space left"
            )

    def _take_lock(self) -> None:
        deadline = time.monotonic() + LOCK_PATIENCE
        while time.monotonic() < deadline:
            with suppress(FileNotFoundError):  # a finishing job removes both folder and file
                self.checkpoint.folder.mkdir(exist_ok=True)
                descriptor = os.open(self._lock_path, os.O_RDWR | os.O_CREAT, 0o666)
                self._alone = has_locks(descriptor)
                if not self._alone or _try_lock(descriptor, self._lock_path):
                    self._lock = descriptor
                    return
                os.close(descriptor)
            time.sleep(0.05)
        raise InputError(f"another job is writing {self.path}; wait for it, or use another -o")

    def _remove_leftovers(self, target: Path) -> None:
        for path in leftovers(target) + list(self.checkpoint.folder.glob(".*.tmp")):
            with suppress(FileNotFoundError):
                if self._alone or time.time() - path.stat().st_mtime > ABANDONED_AFTER:
                    path.unlink()

    def release(self) -> None:
        """Let go, and remove the checkpoint folder unless it holds work."""
        if self._lock is not None:
            with suppress(OSError):
                self._lock_path.unlink()
            os.close(self._lock)
            self._lock = None
            with suppress(OSError):
                self.checkpoint.folder.rmdir()

    def work_files(self) -> list[Path]:
        files = [self.checkpoint.finished, *self.checkpoint.states().values()]
        return [path for path in files + self.checkpoint.trial_states() if path.exists()]

    def discard_work(self) -> None:
        for path in (self.partial, *self.work_files()):
            path.unlink(missing_ok=True)

    def require_unused(self, resumable: bool) -> None:
        """Refuse to start afresh over a result or over unfinished work, unless forced."""
        if self.force:
            return
        if self.work_files():
            raise InputError(
                f"{self.checkpoint.folder} holds an unfinished run: use "
                f"{'--resume to continue it, or ' * resumable}--force to discard it"
            )
        if self.existed:
            extend = "--resume to extend it, " * resumable
            raise InputError(
                f"{self.path} exists: use --force to replace it, {extend}or another -o"
            )

    def publish(self, result: Result) -> None:
        """Write the result, and only then remove the checkpoint. Raises OSError."""
        from ..results.netcdf import write_netcdf

        with replacing(self.path, overwrite=self.force or self.existed) as temporary:
            write_netcdf(temporary, result)
        with suppress(OSError):
            self.discard_work()

    def rescue(self, result: Result, cause: str) -> ComputationError:
        """When nothing can be written beside the output, save the work elsewhere and say where."""
        places = [tempfile.gettempdir, lambda: os.path.expanduser("~")]
        if os.environ.get("SLURM_JOB_ID"):  # a node's own /tmp may not outlive the job
            places.reverse()
        for place in places:
            with suppress(OSError):
                spare = Path(place(), f"{self.path.stem}.rescued-{os.urandom(4).hex()}.nc")
                result.to_netcdf(spare)
                return ComputationError(
                    f"{cause}. The finished work is in {spare} on {os.uname().nodename} instead: "
                    f"make room, then move it to {self.path}"
                )
        return ComputationError(f"{cause}, nor anywhere else. --resume goes on from what was saved")


def _try_lock(descriptor: int, path: Path) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except OSError:
        return False
