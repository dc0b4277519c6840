"""Running a compiled kernel without numba, whose import would be half of a rank's start-up."""

from __future__ import annotations

import ctypes
import importlib
import pickle
from collections.abc import Callable
from typing import NamedTuple

import llvmlite
import llvmlite.binding as llvm

Word = int | float


class MachineCode(NamedTuple):
    object_file: bytes
    symbol: str
    imports: tuple[str, ...]  # the functions that it calls but does not hold


class _Raised(ctypes.Structure):
    """The start of numba's record of an exception."""

    _fields_ = (("pickled", ctypes.c_void_p), ("size", ctypes.c_int32))


def _engine(code: MachineCode) -> llvm.ExecutionEngine:
    if not all(hasattr(ctypes.pythonapi, name) for name in code.imports):
        # numba supplies some itself, such as Intel's vector library where that is installed.
        importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
    if tuple(map(int, llvmlite.__version__.split(".")[:2])) < (0, 45):
        llvm.initialize()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    return engine


def link(code: MachineCode, like: list[Word]) -> Callable[[list[Word]], int]:
    """The kernel as a function of words of these types.

    By numba's convention it takes places for its result and its exception first, and returns a
    status that is positive if it has raised.
    """
    kinds = (ctypes.c_double if isinstance(word, float) else ctypes.c_int64 for word in like)
    prototype = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, *kinds)
    engine = _engine(code)
    function = prototype(engine.get_function_address(code.symbol))
    function.engine = engine  # type: ignore[attr-defined]  # which owns the code

    def call(words: list[Word]) -> int:
        result, raised = ctypes.c_int64(), ctypes.POINTER(_Raised)()
        if function(ctypes.byref(result), ctypes.byref(raised), *words) > 0:
            kind, arguments, _ = pickle.loads(ctypes.string_at(raised[0].pickled, raised[0].size))
            raise kind(*arguments or ())
        return result.value

    return call
