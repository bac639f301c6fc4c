"""Raw binary: one sample of every channel after the other, with no header."""

from pathlib import Path

import numpy as np

from ....protocol.errors import InputError
from ...recording.file_checks import check_channel_count
from ..contents import Channel, Contents, Hints
from ..raw import RawMatrix

TYPE_HELP = "such as int16, uint16 or float32, or '>i2' for big-endian"


def open_contents(path: Path, hints: Hints) -> Contents:
    if not hints.dtype or not hints.channel_count:
        raise InputError(f"to read {path} as raw binary, give both --dtype and --channel-count")
    dtype, count = _number_type(hints.dtype), hints.channel_count
    check_channel_count(path, count)
    samples, spare_bytes = divmod(path.stat().st_size, count * dtype.itemsize)
    if spare_bytes:
        raise InputError(
            f"{path} is no whole number of samples of {count} × {dtype.name}: {spare_bytes} "
            "byte(s) are left over; check --dtype and --channel-count"
        )
    channel = Channel("", samples, may_be_invalid=dtype.kind == "f")
    return Contents([channel] * count, RawMatrix.at(path, dtype, count).fetch)


def _number_type(name: str) -> np.dtype:
    try:
        dtype = np.dtype(name)
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    # "int" and "float" have another size in NumPy than in C or MATLAB.
    if dtype.kind not in "iuf" or not name[-1].isdigit():
        raise InputError(f"--dtype must be a number type with its size, {TYPE_HELP}; not {name!r}")
    return dtype
