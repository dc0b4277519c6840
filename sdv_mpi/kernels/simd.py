"""Eight doubles as one numba value.

Kernels are written on `Lanes`, so they are vector code by construction: LLVM maps a value to
one AVX-512 register, two AVX2 ones or four NEON ones.
"""

from __future__ import annotations

import operator
import platform
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from .layout import WIDTH

# Untyped, as an intrinsic's Python signature starts with an argument that callers do not pass.
intrinsic: Any = extending.intrinsic

Lanes = Any

VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
INT32 = ir.IntType(32)
FLUSH_DENORMALS = 0x8040


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


lanes_type = LanesType()


@register_model(LanesType)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)


def _spread(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == lanes_type:
        return value
    scalar = context.cast(builder, value, numba_type, types.float64)
    first = builder.insert_element(VECTOR(ir.Undefined), scalar, INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(INT32, WIDTH)([0] * WIDTH))


def _generator(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code for an operation on lanes, with any scalar argument spread over them."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair) for pair in pairs))

    return generate


def _unary(emit: Callable[..., Any], result: Any = lanes_type) -> Any:
    return intrinsic(lambda _, x: (result(x), _generator(emit)))


def _binary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, x, y: (lanes_type(x, y), _generator(emit)))


def _define_arithmetic(operators: tuple[Any, Any], instruction: str) -> None:
    generate = _generator(lambda b, x, y: getattr(b, instruction)(x, y, flags=["contract"]))
    for operation in operators:
        type_callable(operation)(
            lambda _: lambda x, y: lanes_type if lanes_type in (x, y) else None
        )
        for pair in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
            lower_builtin(operation, *pair)(generate)


_define_arithmetic((operator.add, operator.iadd), "fadd")
_define_arithmetic((operator.sub, operator.isub), "fsub")
_define_arithmetic((operator.mul, operator.imul), "fmul")
_define_arithmetic((operator.truediv, operator.itruediv), "fdiv")


def _emit_total(builder: Any, vector: Any) -> Any:
    width = WIDTH
    while width > 1:
        width //= 2
        halves = [
            ir.VectorType(INT32, width)(list(range(start, start + width))) for start in (0, width)
        ]
        vector = builder.fadd(*(builder.shuffle_vector(vector, vector, half) for half in halves))
    return builder.extract_element(vector, INT32(0))


def _emit_magnitude(builder: Any, vector: Any) -> Any:
    bits = builder.and_(builder.bitcast(vector, INTEGERS), INTEGERS([2**63 - 1] * WIDTH))
    return builder.bitcast(bits, VECTOR)


def _emit_add_exponent(builder: Any, vector: Any, exponent: Any) -> Any:
    shifted = builder.shl(builder.bitcast(exponent, INTEGERS), INTEGERS([52] * WIDTH))
    return builder.bitcast(builder.add(builder.bitcast(vector, INTEGERS), shifted), VECTOR)


splat = _unary(lambda b, x: x)
total = _unary(_emit_total, types.float64)
magnitude = _unary(_emit_magnitude)
minimum = _binary(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
maximum = _binary(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
# x 2^n, with the integer n in the low bits of the second argument's mantissa.
add_exponent = _binary(_emit_add_exponent)


@intrinsic
def swap_float_mode(_: Any, mode: Any) -> Any:
    """Set x86's floating-point mode and return the old one; -1 asks to flush denormals.

    Maxwellian tails decay into denormals, which cost x86 up to a hundred cycles each.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if platform.machine().lower() not in ("x86_64", "amd64"):
            return values[0]
        cell = cgutils.alloca_once(builder, INT32)
        address = builder.bitcast(cell, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type])
        read, write = (
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{name}")
            for name in ("stmxcsr", "ldmxcsr")
        )
        builder.call(read, [address])
        old = builder.load(cell)
        flush = builder.icmp_signed("<", values[0], INT32(0))
        builder.store(
            builder.select(flush, builder.or_(old, INT32(FLUSH_DENORMALS)), values[0]), cell
        )
        builder.call(write, [address])
        return old

    return types.int32(types.int32), generate
