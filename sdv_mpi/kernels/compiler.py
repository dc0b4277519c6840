"""How kernels are compiled and called. All numba flags stand here."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba import types

from .cache import KernelCache, cache_folder, one_compiler
from .layout import CHECKED, ROW_CLASSES, Constant, Packed
from .pointers import PointerType
from .simd import lanes_type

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


def _compile(function: FunctionType, signature: tuple[Any, ...]) -> Callable[..., Any]:
    # One cache file per variant: numba's shared index mixes up variants written at the same time.
    variant = FunctionType(function.__code__, function.__globals__)
    name = f"{function.__name__}_{hashlib.sha256(repr(signature).encode()).hexdigest()[:12]}"
    variant.__qualname__ = name
    dispatcher: Any = numba.njit(**FLAGS)(variant)
    folder = cache_folder()
    if folder is None:
        return dispatcher.compile(signature)
    dispatcher._cache = KernelCache(variant, folder)
    with one_compiler(folder / f"{name}.done"):
        return dispatcher.compile(signature)


def _flatten(value: Any) -> tuple[Any, Any]:
    """An argument as the machine code takes it, and a cheap description of its type."""
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise ValueError("kernels take contiguous arrays")
        address = value.ctypes.data
        kind = Packed if isinstance(value, Packed) else value.dtype
        return (address, address + value.nbytes) if CHECKED else address, kind
    if isinstance(value, tuple):
        values, kinds = zip(*map(_flatten, value), strict=True)
        return values, (type(value), kinds)
    if value is None or isinstance(value, Constant):
        return value, value
    return value, "float64" if isinstance(value, float) else "int64"


def _element_type(dtype: np.dtype) -> Any:
    if dtype.names:
        members = [_element_type(dtype[name]) for name in dtype.names]
        return types.BaseTuple.from_types(members, ROW_CLASSES[dtype])
    if dtype.shape:
        return types.UniTuple(_element_type(dtype.base), dtype.shape[0])
    return numba.from_dtype(dtype)


def _numba_type(kind: Any) -> Any:
    if kind is None:
        return types.none
    if kind is Packed:
        return PointerType(lanes_type)
    if isinstance(kind, np.dtype):
        return PointerType(_element_type(kind))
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
