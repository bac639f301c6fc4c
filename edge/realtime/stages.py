"""A stage is a function with its arguments bound, which compiled code can call without Python.

So the loop knows no stage's types, each stage is compiled and cached by itself, and a run
compiles only the stages that it uses.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types

from ...kernels.jit import kernel
from ...kernels.numba_private import (
    cgutils,
    compile_function,
    emit_call,
    procedure_type,
    size_in_bytes,
)
from .libc import builtin

CALL = np.dtype([("entry", "i8"), ("closure", "i8")])  # entry(closure) returns 0 unless it failed
_ENTRY = ir.FunctionType(cgutils.int32_t, [cgutils.intp_t])


@dataclass(frozen=True)
class Stage:
    name: str
    bind: Callable[[], int]  # compiles if need be, fills the closure, and returns the entry
    closure: np.ndarray
    holds: Any  # what must outlive the calls; the memory plan counts its arrays
    kernel: Any = None
    members: tuple["Stage", ...] = ()  # that it calls


def compiled_stage(name: str, function: Any, *arguments: Any) -> Stage:
    """Of a `kernel` that returns nothing. It is compiled when it is put in a call table."""
    form = numba.typeof(arguments)
    size = size_in_bytes(form)
    closure = np.zeros(2 + size // 8, np.int64)  # the function's address, then its arguments

    def bind() -> int:
        closure[0] = compile_stage(function, form)
        return _binder(function.__name__)(closure, arguments)

    return Stage(name, bind, closure, arguments, function)


def grouped_stage(members: Sequence[Stage]) -> Stage:
    """Calls them in turn until one fails, and has the first one's name."""
    if len(members) == 1:
        return members[0]
    calls = np.zeros(len(members), CALL)
    stage = compiled_stage(members[0].name, call_in_turn, calls)

    def bind() -> int:
        calls[:] = call_table(members)
        return stage.bind()

    return replace(stage, bind=bind, members=tuple(members))


def with_members(stages: Sequence[Stage]) -> list[Stage]:
    return [each for stage in stages for each in (stage, *with_members(stage.members))]


def compile_stage(function: Any, arguments: Any) -> int:
    """Compile or load a `kernel` and its binder for a numba tuple type, and return its address."""
    address, returned = compile_function(function, arguments)
    if returned != types.none:
        raise TypeError(f"the stage {function.__name__} must return nothing")
    _binder(function.__name__).compile((types.int64[::1], arguments))
    return address


def call_table(stages: Sequence[Stage]) -> np.ndarray:
    return np.array([(stage.bind(), stage.closure.ctypes.data) for stage in stages], CALL)


@builtin
def call(_: Any, entry: Any, closure: Any) -> Any:
    """Run one row of a call table."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.call(builder.inttoptr(values[0], _ENTRY.as_pointer()), [values[1]])

    return types.int32(types.int64, types.int64), generate


@kernel
def call_in_turn(calls: np.ndarray) -> None:
    for index in range(len(calls)):
        if call(calls[index].entry, calls[index].closure):
            raise RuntimeError("a stage failed")


@builtin
def _capture(_: Any, closure: Any, arguments: Any) -> Any:
    """Store the arguments in the closure, and return an entry that passes them to its function."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        callee = procedure_type(context, arguments.types)
        whole = context.get_value_as_data(builder, arguments, values[1])
        contents = ir.LiteralStructType([callee.as_pointer(), whole.type]).as_pointer()
        data = context.make_array(closure)(context, builder, values[0]).data
        builder.store(whole, cgutils.gep_inbounds(builder, builder.bitcast(data, contents), 0, 1))

        entry = ir.Function(builder.module, _ENTRY, builder.function.name + ".entry")
        body = ir.IRBuilder(entry.append_basic_block())
        stored = body.inttoptr(entry.args[0], contents)
        function = body.load(cgutils.gep_inbounds(body, stored, 0, 0))
        given = [
            context.unpack_value(body, kind, cgutils.gep_inbounds(body, stored, 0, 1, index))
            for index, kind in enumerate(arguments)
        ]
        failed = emit_call(context, body, function, arguments.types, given)
        body.ret(body.zext(failed, cgutils.int32_t))
        return builder.ptrtoint(entry, cgutils.intp_t)

    return types.int64(closure, arguments), generate


def _bind(closure: np.ndarray, arguments: tuple[Any, ...]) -> int:
    return _capture(closure, arguments)


@cache
def _binder(name: str) -> Any:
    """`_bind` with a cache file for each stage: processes that share one lose each other's work."""
    function = FunctionType(_bind.__code__, globals())
    function.__qualname__ = f"bind_{name}"
    return kernel(function)
