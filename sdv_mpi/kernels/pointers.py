"""Pointers, through which kernels reach all memory.

A pointer is a bare address, with no reference count. In checked mode (SDV_MPI_CHECKED=1) it also
carries the ends of the array that it came from, and any access outside them raises IndexError.
"""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from .layout import CHECKED
from .simd import INT32, intrinsic, lanes_type

Pointer = Any
ADDRESS = ir.IntType(64)


class PointerType(types.Type):
    def __init__(self, element: Any, name: str = "") -> None:
        self.element = element
        super().__init__(name=name or f"Pointer({element})")


@register_model(PointerType)
class PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        bare = manager.lookup(numba_type.element).get_data_type().as_pointer()
        machine_type = ir.LiteralStructType([bare, ADDRESS, ADDRESS]) if CHECKED else bare
        super().__init__(manager, numba_type, machine_type)


def bare_address(builder: Any, pointer: Any, offset: Any) -> Any:
    return builder.gep(builder.extract_value(pointer, 0) if CHECKED else pointer, [offset])


def spanning(builder: Any, address: Any, count: int) -> Any:
    """A pointer that may reach `count` elements from a bare address."""
    if not CHECKED:
        return address
    ends = [builder.ptrtoint(builder.gep(address, [ADDRESS(n)]), ADDRESS) for n in (0, count)]
    return cgutils.pack_struct(builder, [address, *ends])


def _within_same_array(builder: Any, address: Any, pointer: Any) -> Any:
    if not CHECKED:
        return address
    ends = [builder.extract_value(pointer, index) for index in (1, 2)]
    return cgutils.pack_struct(builder, [address, *ends])


def accessed(context: Any, builder: Any, pointer: Any, offset: Any, count: int = 1) -> Any:
    """The bare address of `count` elements that are about to be used. All access comes here."""
    address = bare_address(builder, pointer, offset)
    if CHECKED:
        wanted = spanning(builder, address, count)
        ends = [builder.extract_value(wanted, end) for end in (1, 2)]
        # Unchanged for any real address, but not linear: LLVM would else work out when a loop
        # fails, by a 128-bit division that it cannot link.
        first, last = (builder.or_(end, builder.ashr(end, ADDRESS(63))) for end in ends)
        below = builder.icmp_unsigned("<", first, builder.extract_value(pointer, 1))
        above = builder.icmp_unsigned(">", last, builder.extract_value(pointer, 2))
        with builder.if_then(builder.or_(below, above), likely=False):
            message = f"{context.fndesc.modname}.{context.fndesc.qualname} went outside an array"
            context.call_conv.return_user_exc(builder, IndexError, (message,))
    return address


@infer_global(operator.getitem)
class _Read(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        pointer, index = arguments
        if type(pointer) is PointerType and isinstance(index, types.Integer):
            return pointer.element(pointer, types.intp)
        return None


@infer_global(operator.setitem)
class _Write(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        pointer, index, _ = arguments
        if type(pointer) is PointerType and isinstance(index, types.Integer):
            return types.none(pointer, types.intp, pointer.element)
        return None


@lower_builtin(operator.getitem, PointerType, types.Integer)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.unpack_value(builder, signature.return_type, accessed(context, builder, *values))


@lower_builtin(operator.setitem, PointerType, types.Integer, types.Any)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> None:
    address = accessed(context, builder, values[0], values[1])
    context.pack_value(builder, signature.args[2], values[2], address)


@intrinsic
def at(_: Any, pointer: Any, offset: Any) -> Any:
    """The pointer `offset` elements further on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _within_same_array(builder, bare_address(builder, *values), values[0])

    return pointer(pointer, types.intp), generate


@intrinsic
def scalars(_: Any, pointer: Any) -> Any:
    """The same memory, seen as doubles."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = bare_address(builder, values[0], ADDRESS(0))
        doubles = builder.bitcast(address, ir.DoubleType().as_pointer())
        return _within_same_array(builder, doubles, values[0])

    return PointerType(types.float64)(pointer), generate


@intrinsic
def prefetch(_: Any, pointer: Any) -> Any:
    """Ask for the memory at a pointer to be brought into the L2 cache. Any address is harmless."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(bare_address(builder, values[0], ADDRESS(0)), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, INT32, INT32, INT32])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(fetch, [address, INT32(0), INT32(2), INT32(1)])
        return context.get_dummy_value()

    return types.none(pointer), generate


def _stack(element: Any) -> Any:
    @intrinsic(prefer_literal=True)
    def allocate(_: Any, count: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            item = context.get_data_type(element)
            block = cgutils.alloca_once(builder, ir.ArrayType(item, count.literal_value))
            return spanning(builder, builder.bitcast(block, item.as_pointer()), count.literal_value)

        return PointerType(element)(count), generate

    return allocate


# Small local arrays. Indexed in loops of constant length, they end up in registers.
local_lanes = _stack(lanes_type)
local_floats = _stack(types.float64)
local_ints = _stack(types.int64)
local_pointers = _stack(PointerType(lanes_type))
