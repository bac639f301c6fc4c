"""EDF and BDF, with or without the plus, through pyEDFlib."""

import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...extras import require
from ...recording.file_checks import check_channel_count, check_holds
from ..contents import Channel, Contents, Hints
from ..raw import check_room

FIELDS_BYTES = 256  # of the file's own header, and of each signal's
RECORD_COUNT = slice(236, 244)
SIGNAL_COUNT = slice(252, 256)
BYTES_BEFORE_SAMPLE_COUNTS = 216  # per signal
_TO_ASCII = bytes(b if 32 <= b < 127 else ord("u" if b == 0xB5 else " ") for b in range(256))
_library_lock = threading.Lock()


def open_contents(path: Path, hints: Hints) -> Contents:
    stored, strict = _headers(path)
    readable = path if stored == strict else _copy_with_header(path, strict)

    def fetch(channels: Sequence[int], start: int, stop: int) -> np.ndarray:
        with _opened(readable) as reader:
            return np.column_stack([reader.readSignal(c, start, stop - start) for c in channels])

    if readable != path:
        weakref.finalize(fetch, readable.unlink, missing_ok=True)
    with _opened(readable) as reader:
        channels = [
            Channel(
                reader.getLabel(index),
                int(samples),
                reader.getSampleFrequency(index),
                reader.getPhysicalDimension(index),
            )
            for index, samples in enumerate(reader.getNSamples())
        ]
    return Contents(channels, fetch)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """The library lets a file be open only once in a process, so it is never kept open."""
    pyedflib = require("pyedflib", "formats")
    options = pyedflib.DO_NOT_READ_ANNOTATIONS, pyedflib.DO_NOT_CHECK_FILE_SIZE
    with _library_lock, pyedflib.EdfReader(str(path), *options) as reader:
        yield reader


def _headers(path: Path) -> tuple[bytes, bytes]:
    """The header as it is stored, and as the library wants it.

    Recorders write "µV" and accented names where only ASCII is allowed, and leave the number of
    records at -1 when they are interrupted.
    """
    with path.open("rb") as file:
        stored = file.read(FIELDS_BYTES)
        signals = int(stored[SIGNAL_COUNT])
        check_channel_count(path, signals)
        check_holds(path, FIELDS_BYTES * (signals + 1))
        stored += file.read(FIELDS_BYTES * signals)
    first = FIELDS_BYTES + signals * BYTES_BEFORE_SAMPLE_COUNTS
    counts = (int(stored[at : at + 8]) for at in range(first, first + 8 * signals, 8))
    record_bytes = sum(counts) * (3 if stored[0] == 0xFF else 2)
    strict = bytearray(stored[:1] + stored[1:].translate(_TO_ASCII))
    if int(stored[RECORD_COUNT]) == -1:
        strict[RECORD_COUNT] = b"%-8d" % ((path.stat().st_size - len(stored)) // record_bytes)
    check_holds(path, len(stored) + int(strict[RECORD_COUNT]) * record_bytes)
    return stored, bytes(strict)


def _copy_with_header(path: Path, header: bytes) -> Path:
    check_room(path, path.stat().st_size)
    with path.open("rb") as file, tempfile.NamedTemporaryFile(delete=False) as copy:
        copy.write(header)
        file.seek(len(header))
        shutil.copyfileobj(file, copy)
    return Path(copy.name)
