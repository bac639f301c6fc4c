"""The variables of a MATLAB file up to v7, through SciPy.

SciPy can only load a variable whole, so large plain arrays are found in the file and left there.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io
from scipy.io.matlab import MatlabFunction, MatlabOpaque

from ...recording.file_checks import check_holds, check_loadable
from ..raw import RawMatrix, unpacked
from .mat5_claims import check_claims
from .stored import OBJECT, SPARSE, StoredArray, Unusable, Variables, matrix_shape, texts

HEADER_BYTES = 128
LARGE_BYTES = 1 << 22
COMPRESSED = 15
NUMBER_CLASSES = range(6, 16)
OPAQUE_CLASS = 17
OBJECT_CLASSES = (16, OPAQUE_CLASS)  # a function, and any table, string or datetime
COMPLEX_FLAG = 0x800
DTYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}


def read_variables(path: Path) -> Variables:
    variables, small = _survey(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy calls every object "None", and warns of that
        loaded = scipy.io.loadmat(path, variable_names=small) if small != [] else {}
    for name, value in loaded.items():
        if not name.startswith("__") and name != "None":
            variables.update(_walk(name, value))
    return variables


def _walk(name: str, value: Any) -> Iterator[tuple[str, StoredArray | str | Unusable]]:
    if isinstance(value, MatlabOpaque | MatlabFunction):
        yield name, OBJECT
    elif not isinstance(value, np.ndarray):
        yield name, SPARSE
    elif value.dtype.names:
        for index, item in enumerate(value.ravel("F"), 1):
            owner = name if value.size == 1 else f"{name}{{{index}}}"
            for field in value.dtype.names:
                yield from _walk(f"{owner}.{field}", item[field])
    elif value.dtype.kind == "U":
        yield from texts(name, value.ravel().tolist())
    elif value.dtype.kind == "O":
        for index, item in enumerate(value.ravel("F"), 1):
            yield from _walk(f"{name}{{{index}}}", item) if item is not None else ()
    elif array := StoredArray.in_memory(value):
        yield name, array
    elif value.size and value.dtype.kind in "iufc":
        yield name, Unusable.array(value.shape, value.dtype.kind == "c")


def _survey(path: Path) -> tuple[Variables, list[str] | None]:
    """Large arrays and objects, and the names of the rest, or None for all.

    Also refuses a file whose other variables are too large to load, or claim to be.
    """
    found: Variables = {}
    with path.open("rb") as file:
        if file.read(HEADER_BYTES)[-2:] != b"IM":  # v4 and big-endian files are old and small
            check_loadable(path, path.stat().st_size, "save it with -v7.3")
            return found, None
        small, at = {}, HEADER_BYTES
        while tag := file.read(8):
            check_holds(path, at + 8)
            stored_bytes = struct.unpack("<II", tag)[1]
            check_holds(path, at + 8 + stored_bytes)
            stream, size_bytes = _enter(file, at)
            flags, lengths, name = _heading(stream)
            if flags & 0xFF in OBJECT_CLASSES:
                found[name] = OBJECT
            elif name and size_bytes >= LARGE_BYTES and _is_real(flags):
                found[name] = _large(path, at, stream, lengths)
            elif name:  # the objects' own data has none
                small[name] = at, size_bytes
            at = file.seek(at + 8 + stored_bytes)
        cure = "save it with -v7.3, or the signal as a plain variable"
        check_loadable(path, sum(size_bytes for _, size_bytes in small.values()), cure)
        for at, size_bytes in small.values():
            check_claims(memoryview(_enter(file, at)[0].read(size_bytes)))
    return found, list(small)


def _large(path: Path, at: int, stream: IO[bytes], lengths: list[int]) -> StoredArray | Unusable:
    _number_type(stream, lengths)
    if shape := matrix_shape(lengths[::-1]):
        return StoredArray.flat(shape, partial(_open_values, path, at))
    return Unusable.array(lengths, is_complex=False)


def _open_values(path: Path, at: int) -> RawMatrix:
    with path.open("rb") as file:
        stream, _ = _enter(file, at)
        _, shape, _ = _heading(stream)
        dtype = _number_type(stream, shape)
        if stream is file:
            return RawMatrix.at(path, dtype, 1, file.tell())
        return RawMatrix.spilled(
            unpacked(path, stream, math.prod(shape) * dtype.itemsize), dtype, 1
        )


def _enter(file: IO[bytes], at: int) -> tuple[IO[bytes], int]:
    """The contents of the variable whose tag is `at`, and their size."""
    file.seek(at)
    kind, size_bytes = struct.unpack("<II", file.read(8))
    if kind != COMPRESSED:
        return file, size_bytes
    stream = io.BufferedReader(_Inflater(file))
    return stream, struct.unpack("<II", stream.read(8))[1]


def _heading(stream: IO[bytes]) -> tuple[int, list[int], str]:
    """A variable's flags, lengths and name."""
    flags = struct.unpack("<II", _element(stream))[0]
    lengths = (
        [] if flags & 0xFF == OPAQUE_CLASS else np.frombuffer(_element(stream), "<i4").tolist()
    )
    return flags, lengths, _element(stream).decode("latin-1")


def _is_real(flags: int) -> bool:
    return flags & 0xFF in NUMBER_CLASSES and not flags & COMPLEX_FLAG


def _number_type(stream: IO[bytes], lengths: list[int]) -> np.dtype:
    """Of the array whose heading was just read. Leaves `stream` at its numbers."""
    kind, size_bytes = struct.unpack("<II", stream.read(8))
    dtype = np.dtype("<" + DTYPES[kind])
    if math.prod(lengths) * dtype.itemsize != size_bytes:
        raise ValueError("an array claims another size than it holds")
    return dtype


def _element(stream: IO[bytes]) -> bytes:
    tag = stream.read(8)
    _, short_bytes, size_bytes = struct.unpack("<HHI", tag)
    if short_bytes:  # up to four bytes are packed into the tag
        return tag[4 : 4 + short_bytes]
    return stream.read(min(size_bytes + -size_bytes % 8, LARGE_BYTES))[:size_bytes]


class _Inflater(io.RawIOBase):
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._zlib = file, zlib.decompressobj()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data, packed = b"", b"start"
        while packed and not data and not self._zlib.eof:
            packed = self._zlib.unconsumed_tail or self._file.read(1 << 16)
            data = self._zlib.decompress(packed, len(buffer))
        buffer[: len(data)] = data
        return len(data)
