"""Eight floats in one register, for loops that the compiler would not tile by itself.

LLVM lowers these to one AVX2 or two NEON instructions. The order of every sum is written out, so
x86 and ARM round alike. Indices are tuples, and are neither checked nor wrapped; a single index
counts through an array of any shape. A float64 array gives wide lanes, which take two registers.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from .numba_private import cgutils

WIDTH = 8

_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self, bits: int) -> None:
        super().__init__(f"lanes{bits}")
        self.bits = bits

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.bits == 32 else ir.DoubleType(), WIDTH)


_LANES, _WIDE_LANES = _LanesType(32), _LanesType(64)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, front_type: Any) -> None:
        super().__init__(manager, front_type, front_type.vector)


def padded(count: int) -> int:
    """`count`, rounded up to whole registers."""
    return -(-count // WIDTH) * WIDTH


def _lanes_of(array: Any) -> _LanesType:
    if array.dtype not in (types.float32, types.float64) or array.layout != "C":
        raise TypeError("lanes need a contiguous array of floats")
    return _LANES if array.dtype == types.float32 else _WIDE_LANES


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array_type, index_type = signature.args[:2]
    index = [
        context.cast(builder, value, kind, types.intp)
        for value, kind in zip(cgutils.unpack_tuple(builder, args[1]), index_type, strict=True)
    ]
    array = context.make_array(array_type)(context, builder, args[0])
    if len(index) == 1:
        return builder.gep(array.data, index)
    return cgutils.get_item_pointer(context, builder, array_type, array, index)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(order)), order)
    return builder.shuffle_vector(vector, vector, mask)


def _repeat(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    return _shuffle(builder, builder.insert_element(empty, scalar, _INDEX(0)), [0] * WIDTH)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The eight values from `array[index]` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args)
        vector = signature.return_type.vector
        return builder.load(builder.bitcast(address, vector.as_pointer()), align=4)

    return _lanes_of(array)(array, index), emit


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write eight values from `array[index]` on, rounded to the array's type."""
    vector = _lanes_of(array).vector

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.bitcast(_address(context, builder, signature, args), vector.as_pointer())
        builder.store(builder.fptrunc(args[2], vector), address, align=4)

    return types.void(array, index, lanes), emit


@intrinsic
def broadcast(_: Any, array: Any, index: Any) -> Any:
    """`array[index]` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _repeat(builder, builder.load(_address(context, builder, signature, args)))

    return _lanes_of(array)(array, index), emit


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """`value` in every lane."""
    return _LANES(types.float32), lambda _, builder, __, args: _repeat(builder, args[0])


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, fused where the processor can."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        kind = ir.FunctionType(a.vector, [a.vector] * 3)
        name = f"llvm.fmuladd.v{WIDTH}f{a.bits}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return a(a, a, a), emit


@intrinsic
def widen(_: Any, lanes: Any) -> Any:
    return _WIDE_LANES(_LANES), lambda _, builder, __, args: builder.fpext(
        args[0], _WIDE_LANES.vector
    )


@intrinsic
def finite_or(_: Any, lanes: Any, others: Any) -> Any:
    """With `others` in place of NaN and infinity."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        nothing = builder.fsub(args[0], args[0])
        return builder.select(builder.fcmp_ordered("==", nothing, nothing), *args)

    return _LANES(_LANES, _LANES), emit


@intrinsic
def clamp(_: Any, lanes: Any, limits: Any) -> Any:
    """To within plus and minus `limits`."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        value, high = args
        for order, bound in (("<", high), (">", builder.fneg(high))):
            value = builder.select(builder.fcmp_ordered(order, value, bound), value, bound)
        return value

    return _LANES(_LANES, _LANES), emit


@intrinsic
def count_up(_: Any, array: Any, start: Any, place: Any) -> Any:
    """Copy eight int32 values between flat indexes of one array, each larger by one."""
    vector = ir.VectorType(_INDEX, WIDTH)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        data = context.make_array(array)(context, builder, args[0]).data
        source, target = (
            builder.bitcast(builder.gep(data, [i]), vector.as_pointer()) for i in args[1:]
        )
        builder.store(
            builder.add(builder.load(source, align=4), vector([1] * WIDTH)), target, align=4
        )

    return (types.void(array, types.intp, types.intp), emit) if array.dtype == types.int32 else None


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        vector = args[0]
        for half in (4, 2, 1):
            low = _shuffle(builder, vector, list(range(half)))
            vector = builder.fadd(low, _shuffle(builder, vector, list(range(half, 2 * half))))
        return builder.extract_element(vector, _INDEX(0))

    return types.float32(_LANES), emit


@intrinsic
def above(_: Any, a: Any, b: Any) -> Any:
    """A bit for each lane in which a > b."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(_LANES, _LANES), emit


def _define(python_operator: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return a(a, b), lambda _, builder, __, args: getattr(builder, instruction)(*args)

    @overload(python_operator, jit_options={"forceinline": True})
    def _(a: Any, b: Any) -> Any:
        def on_lanes(a: Any, b: Any) -> Any:
            return apply(a, b)

        return on_lanes if a == b and isinstance(a, _LanesType) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
