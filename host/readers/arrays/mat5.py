"""The variables of a MATLAB file up to v7, through SciPy.

SciPy can only load a variable whole, so large plain arrays are found in the file and left there.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io

from ...recording.file_checks import check_holds, check_loadable
from ..raw import RawMatrix, unpacked
from .mat5_claims import check_claims
from .stored import StoredArray, Variables, matrix_shape

HEADER_BYTES = 128
LARGE_BYTES = 1 << 22
COMPRESSED = 15
NUMBER_CLASSES = range(6, 16)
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
    large = dict(_large_arrays(path))
    others = [name for name, _, _ in scipy.io.whosmat(path) if name not in large]
    loaded = scipy.io.loadmat(path, variable_names=others) if others else {}
    found = (item for name in others if name in loaded for item in _walk(name, loaded[name]))
    return {**large, **dict(found)}


def _walk(name: str, value: Any) -> Iterator[tuple[str, StoredArray | str]]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names:
        for index, item in enumerate(value.ravel("F"), 1):
            owner = name if value.size == 1 else f"{name}{{{index}}}"
            for field in value.dtype.names:
                yield from _walk(f"{owner}.{field}", item[field])
    elif value.dtype.kind == "O":
        for index, item in enumerate(value.ravel("F"), 1):
            yield from _walk(f"{name}{{{index}}}", item)
    elif value.dtype.kind == "U" and value.size == 1:
        yield name, str(value.item())
    elif array := StoredArray.in_memory(value):
        yield name, array


def _large_arrays(path: Path) -> Iterator[tuple[str, StoredArray]]:
    """Also refuses a file whose other variables are too large to load, or claim to be."""
    with path.open("rb") as file:
        if file.read(HEADER_BYTES)[-2:] != b"IM":  # v4 and big-endian files are old and small
            check_loadable(path, path.stat().st_size, "save it with -v7.3")
            return
        others, at = {}, HEADER_BYTES
        while len(tag := file.read(8)) == 8:
            stored_bytes = struct.unpack("<II", tag)[1]
            check_holds(path, at + 8 + stored_bytes)
            stream, size_bytes = _enter(file, at)
            if size_bytes >= LARGE_BYTES and (array := _describe(stream)):
                name, shape, _ = array
                yield name, StoredArray.flat(shape, partial(_open_values, path, at))
            else:
                others[at] = size_bytes
            at = file.seek(at + 8 + stored_bytes)
        cure = "save it with -v7.3, or the signal as a plain variable"
        check_loadable(path, sum(others.values()), cure)
        for at, size_bytes in others.items():
            check_claims(memoryview(_enter(file, at)[0].read(size_bytes)))


def _open_values(path: Path, at: int) -> RawMatrix:
    with path.open("rb") as file:
        stream, _ = _enter(file, at)
        array = _describe(stream)
        assert array is not None  # it was described when the file was opened
        _, shape, dtype = array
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


def _describe(stream: IO[bytes]) -> tuple[str, tuple[int, int], np.dtype] | None:
    """Name, shape in storage order and type of a real matrix. Leaves `stream` at its numbers."""
    flags = struct.unpack("<II", _element(stream))[0]
    if flags & 0xFF not in NUMBER_CLASSES or flags & COMPLEX_FLAG:
        return None
    shape = matrix_shape(np.frombuffer(_element(stream), "<i4")[::-1].tolist())
    name = _element(stream).decode("latin-1")
    kind, size_bytes = struct.unpack("<II", stream.read(8))
    dtype = np.dtype("<" + DTYPES[kind])
    if shape and math.prod(shape) * dtype.itemsize != size_bytes:
        raise ValueError(f"{name} claims another size than it holds")
    return shape and (name, shape, dtype)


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
