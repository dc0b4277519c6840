"""How kernels are compiled. All numba flags stand here."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types

from .layout import ROW_CLASSES, Constant, Packed
from .machine_code import MachineCode
from .pointers import PointerType
from .simd import lanes_type

# No "nnan" or "ninf": kernels detect a blow-up by comparisons that NaN must fail.
FLAGS: dict[str, Any] = {
    "fastmath": {"contract"},
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}

inline: Callable[[Any], Any] = numba.njit(forceinline=True, **FLAGS)
subroutine: Callable[[Any], Any] = numba.njit(forceinline=False, **FLAGS)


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


def machine_code(kernel: Any, kinds: tuple[Any, ...]) -> MachineCode:
    """Compile a `subroutine`, which returns an integer or nothing, for arguments of these kinds."""
    signature = tuple(map(_numba_type, kinds))
    kernel.compile(signature)
    compiled = kernel.overloads[signature]
    _, _, (object_file, _) = compiled.library.serialize_using_object_code()
    declared = (f.name for f in compiled.library._final_module.functions if f.is_declaration)
    imports = tuple(name for name in declared if not name.startswith("llvm."))
    return MachineCode(object_file, compiled.fndesc.llvm_func_name, imports)
