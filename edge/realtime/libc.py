"""The system calls of the real-time path, callable from compiled code on 64-bit Linux."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ...kernels.jit import step
from ...kernels.numba_private import cgutils
from .clock import NS_PER_S

POLL_ENTRY = np.dtype([("descriptor", "i4"), ("wanted", "i2"), ("happened", "i2")])  # pollfd
CLOCK = np.dtype([("seconds", "i8"), ("nanoseconds", "i8"), ("identity", "i8")])  # a timespec first
MONOTONIC = 1  # the identity of the clock behind `time.monotonic`
THREAD_CPU = 3  # and of that behind `time.thread_time`

_int, _word = types.int32, types.int64
_read: Any = types.ExternalFunction("read", _word(_int, _word, _word))
_write: Any = types.ExternalFunction("write", _word(_int, _word, _word))
_memmove: Any = types.ExternalFunction("memmove", _word(_word, _word, _word))
_ppoll: Any = types.ExternalFunction("ppoll", _int(_word, _word, _word, _word))
_clock_gettime: Any = types.ExternalFunction("clock_gettime", _int(_int, _word))

# Unlike its definition, a call of an intrinsic has no first argument; so mypy must not look.
builtin: Any = intrinsic


@builtin
def address_of(_: Any, array: Any) -> Any:
    """Where an array's data begins. `array.ctypes` would need numba's allocating runtime."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.ptrtoint(data, cgutils.intp_t)

    return _word(array), generate


@step
def read(descriptor: int, address: int, size: int) -> int:
    return _read(np.int32(descriptor), address, size)


@step
def write(descriptor: int, address: int, size: int) -> int:
    return _write(np.int32(descriptor), address, size)


@step
def move(to_address: int, from_address: int, size: int) -> None:
    _memmove(to_address, from_address, size)


@step
def now_s(clock: np.ndarray) -> float:
    """With an identity that Linux does not know, a clock shows whatever time it was set to."""
    _clock_gettime(np.int32(clock[0].identity), address_of(clock))
    return clock[0].seconds + clock[0].nanoseconds / NS_PER_S


@step
def poll(entries: np.ndarray, timeout_s: float, timespec: np.ndarray) -> None:
    timespec[0], timespec[1] = divmod(np.int64(max(timeout_s, 0.0) * NS_PER_S), NS_PER_S)
    _ppoll(address_of(entries), len(entries), address_of(timespec), 0)
