"""Where compiled kernels are kept, and how many processes share them."""

from __future__ import annotations

import contextlib
import fcntl
import functools
import hashlib
import importlib.util
import marshal
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import llvmlite.binding

from .layout import CHECKED
from .machine_code import MachineCode

DIGEST_BYTES = 32


@functools.cache
def cache_folder() -> Path | None:
    """A writable folder for this source, numba and CPU, so that no stale or foreign code loads."""
    digest, numba = hashlib.sha256(), importlib.util.find_spec("numba")
    assert numba and numba.origin
    numba_version = Path(numba.origin).with_name("_version.py")
    for source in [*sorted(Path(__file__).parent.glob("*.py")), numba_version]:
        digest.update(source.read_bytes())
    host = (llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features())
    chosen = [os.environ.get(f"NUMBA_{key}") for key in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")]
    digest.update(repr((sys.version, __file__, host, chosen, CHECKED)).encode())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in (
        Path(os.environ.get("NUMBA_CACHE_DIR") or home, "sdv_mpi"),
        Path(tempfile.gettempdir(), f"sdv_mpi-{os.getuid()}"),
    ):
        folder = root / digest.hexdigest()[:16]
        with contextlib.suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code: never load it from a folder that someone else made.
            if root.stat().st_uid == os.getuid():
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


@contextlib.contextmanager
def _one_compiler(lock: Path) -> Iterator[None]:
    """Make other processes sleep until the first has compiled; without locks, each compiles."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            fcntl.flock(stack.enter_context(lock.open("w")), fcntl.LOCK_EX)
        yield


def _read(path: Path) -> MachineCode | None:
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        digest, content = stored[:DIGEST_BYTES], stored[DIGEST_BYTES:]
        if hashlib.sha256(content).digest() == digest:
            return MachineCode(*marshal.loads(content))
    return None


def _write(path: Path, code: MachineCode) -> None:
    content = marshal.dumps(tuple(code))
    with contextlib.suppress(OSError):
        path.write_bytes(hashlib.sha256(content).digest() + content)


def kept(variant: str, compiled: Callable[[], MachineCode]) -> MachineCode:
    """A variant's code. A full disk, or a damaged or half-written file, costs time, not the run."""
    if (folder := cache_folder()) is None:
        return compiled()
    path = folder / f"{variant}.kernel"
    if code := _read(path):
        return code
    with _one_compiler(path.with_suffix(".lock")):
        if not (code := _read(path)):
            _write(path, code := compiled())
    return code
