"""Plain numbers on disk. They are read, not mapped, so that resident memory stays flat."""

import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import DTypeLike

from ...protocol.errors import InputError

PIECE_BYTES = 1 << 22


class RawMatrix:
    """A [sample, channel] matrix in a file, which it closes when it is dropped."""

    def __init__(
        self, file: IO[bytes], dtype: DTypeLike, channels: int, offset_bytes: int = 0
    ) -> None:
        self._file, self._dtype = file, np.dtype(dtype)
        self._channels, self._offset_bytes = channels, offset_bytes
        self._lock = threading.Lock()  # threads share the file's position
        weakref.finalize(self, file.close)

    @classmethod
    def at(cls, path: Path, dtype: DTypeLike, channels: int, offset_bytes: int = 0) -> "RawMatrix":
        return cls(path.open("rb"), dtype, channels, offset_bytes)

    @classmethod
    def spilled(cls, pieces: Iterable[bytes], dtype: DTypeLike, channels: int) -> "RawMatrix":
        """A copy in a temporary file, for data that cannot be read from the middle."""
        matrix = cls(tempfile.TemporaryFile(), dtype, channels)  # noqa: SIM115
        matrix._file.writelines(pieces)
        return matrix

    def rows(self, start: int, stop: int) -> np.ndarray:
        row_bytes = self._channels * self._dtype.itemsize
        with self._lock:
            self._file.seek(self._offset_bytes + start * row_bytes)
            data = self._file.read((stop - start) * row_bytes)
        if len(data) < (stop - start) * row_bytes:
            raise EOFError("it ends early")
        return np.frombuffer(data, self._dtype).reshape(-1, self._channels)

    def fetch(self, channels: Sequence[int], start: int, stop: int) -> np.ndarray:
        """Some columns. A wide file is read a few megabytes at a time, however few they are."""
        step = max(PIECE_BYTES // (self._channels * self._dtype.itemsize), 1)
        pieces = [
            self.rows(first, min(first + step, stop))[:, channels]
            for first in range(start, stop, step)
        ]
        return np.concatenate(pieces)


def unpacked(path: Path, stream: IO[bytes], size_bytes: int) -> Iterable[bytes]:
    """The next `size_bytes` of a compressed member of `path`, to be spilled."""
    check_room(path, size_bytes)
    while size_bytes:
        piece = stream.read(min(size_bytes, PIECE_BYTES))
        if not piece:
            raise EOFError("it ends early")
        size_bytes -= len(piece)
        yield piece


def check_room(path: Path, size_bytes: int) -> None:
    folder = tempfile.gettempdir()
    if size_bytes > shutil.disk_usage(folder).free:
        raise InputError(
            f"{path} unpacks to {size_bytes / 2**30:.1f} GiB, more than is free in {folder}; "
            "set TMPDIR to a folder with more room"
        )
