"""Where compiled kernels are kept, and how many processes share them."""

from __future__ import annotations

import contextlib
import fcntl
import functools
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core.caching import FunctionCache

from .layout import CHECKED


@functools.cache
def cache_folder() -> Path | None:
    """A writable folder for this source, numba and CPU, so that no stale or foreign code loads.

    numba alone would miss a change in any file but the entry point's own.
    """
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    host = (llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features())
    chosen = (os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES"))
    digest.update(repr((sys.version, numba.__version__, __file__, host, chosen, CHECKED)).encode())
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
def one_compiler(marker: Path) -> Iterator[None]:
    """Make other processes sleep until the first has compiled; without locks, each compiles."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            if not marker.exists():
                fcntl.flock(
                    stack.enter_context(marker.with_suffix(".lock").open("w")), fcntl.LOCK_EX
                )
                if marker.exists():
                    stack.close()
        yield
        with contextlib.suppress(OSError):
            marker.touch()


class KernelCache(FunctionCache):
    """numba's cache in a given folder. A full disk or a damaged file costs time, not the run."""

    def __init__(self, function: Any, folder: Path) -> None:
        config: Any = numba.config
        usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            super().__init__(function)
        finally:
            config.CACHE_DIR = usual

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import its whole library of implementations, which takes most of a
        # second and which kernels that use no arrays do not need.
        try:
            return self._load_overload(sig, target_context)
        except (OSError, EOFError, pickle.UnpicklingError):
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)
