"""How kernels are compiled, cached and called. All numba flags stand here."""

from __future__ import annotations

import contextlib
import fcntl
import functools
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite.binding
import numba
import numpy as np
from numba import types

from .layout import Constant, Packed
from .simd import PointerType, lanes_type

# No "nnan" or "ninf": kernels detect a blow-up by comparisons that NaN must fail.
FLAGS: dict[str, Any] = {
    "fastmath": {"contract"},
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}

INTERNAL: dict[str, Any] = FLAGS | {"no_cpython_wrapper": True}

inline: Callable[[Any], Any] = numba.njit(forceinline=True, **INTERNAL)
subroutine: Callable[[Any], Any] = numba.njit(forceinline=False, **INTERNAL)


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
    digest.update(repr((sys.version, numba.__version__, __file__, host, chosen)).encode())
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
def _one_compiler(marker: Path) -> Iterator[None]:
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


def _compile(function: FunctionType, signature: tuple[Any, ...]) -> Callable[..., Any]:
    # One cache file per variant: numba's shared index mixes up variants written at the same time.
    variant = FunctionType(function.__code__, function.__globals__)
    name = f"{function.__name__}_{hashlib.sha256(repr(signature).encode()).hexdigest()[:12]}"
    variant.__qualname__ = name
    dispatcher = numba.njit(**FLAGS)(variant)
    folder = cache_folder()
    if folder is None:
        return dispatcher.compile(signature)
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
        with _one_compiler(folder / f"{name}.done"):
            return dispatcher.compile(signature)
    except (OSError, EOFError, pickle.UnpicklingError):
        # A full disk or a damaged file must not stop a run: forget the entry, and compile.
        with contextlib.suppress(OSError):
            for entry_file in folder.rglob(f"*{name}*.nb?"):
                entry_file.unlink()
        with contextlib.suppress(OSError):
            return dispatcher.compile(signature)
        return numba.njit(**FLAGS)(variant).compile(signature)
    finally:
        config.CACHE_DIR = usual


def _flatten(value: Any) -> tuple[Any, Any]:
    """An argument as the machine code takes it, and a cheap description of its type."""
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise ValueError("kernels take contiguous arrays")
        return value.ctypes.data, Packed if isinstance(value, Packed) else value.dtype
    if isinstance(value, tuple):
        values, kinds = zip(*map(_flatten, value), strict=True)
        return values, (type(value), kinds)
    if value is None or isinstance(value, Constant):
        return value, value
    return value, "float64" if isinstance(value, float) else "int64"


def _numba_type(kind: Any) -> Any:
    if kind is None:
        return types.none
    if kind is Packed:
        return PointerType(lanes_type)
    if isinstance(kind, np.dtype):
        return PointerType(numba.from_dtype(kind))
    if isinstance(kind, tuple):
        return types.NamedTuple([_numba_type(member) for member in kind[1]], kind[0])
    return types.IntegerLiteral(int(kind)) if isinstance(kind, Constant) else getattr(types, kind)


def entry(function: Any) -> Callable[..., Any]:
    """Make a kernel callable from Python. Each variant is compiled when it is first needed."""
    variants: dict[Any, Callable[..., Any]] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        values, (_, kinds) = _flatten(arguments)
        if kinds not in variants:
            variants[kinds] = _compile(function, tuple(map(_numba_type, kinds)))
        return variants[kinds](*values)

    return call
