"""EDF and BDF, with or without the plus.

Only the fields that place and scale a sample are looked at. pyEDFlib refuses a file over any
other, and edfio loads a BDF whole.
"""

import math
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from ....protocol.errors import InputError
from ...recording.file_checks import check_channel_count, check_holds
from ..contents import Channel, Contents, Hints
from ..raw import PIECE_BYTES, RawMatrix
from ..timeline import Timeline

FIELDS_BYTES = 256  # of the file's own header, and of each signal's
KIND, RECORD_COUNT = slice(192, 197), slice(236, 244)
RECORD_DURATION, SIGNAL_COUNT = slice(244, 252), slice(252, 256)
SIGNAL_FIELDS = {
    **{"label": 16, "transducer": 80, "unit": 8, "low": 8, "high": 8},
    **{"low_count": 8, "high_count": 8, "filters": 80, "per_record": 8},
}
_ANNOTATIONS = re.compile(r"[EB]DF Annotations", re.I)
_ONSET = re.compile(rb"[-+]\d+(\.\d*)?")

Signal = dict[str, str]


def open_contents(path: Path, hints: Hints) -> Contents:
    header, signals = _read_header(path)
    sample_bytes = 3 if header[0] == 0xFF else 2
    sizes = [int(signal["per_record"]) for signal in signals]
    if min(sizes) < 0 or not sum(sizes):
        raise ValueError("a record holds no samples")
    places, header_bytes = np.cumsum([0, *sizes]) * sample_bytes, FIELDS_BYTES * (len(signals) + 1)
    count = _record_count(path, header, header_bytes, places[-1])
    records = RawMatrix.at(path, "u1", int(places[-1]), header_bytes)
    record_s = _number(header[RECORD_DURATION].decode("latin-1"))
    notes = [index for index, signal in enumerate(signals) if _ANNOTATIONS.match(signal["label"])]
    kept = [index for index, size in enumerate(sizes) if size and index not in notes]

    onsets_s = None
    if header[KIND].endswith(b"+D") and count > 1:
        if not notes:
            raise InputError(f"{path} is discontinuous but gives no times; export it again")
        onsets_s = _onsets_s(records, count, places[notes[0] : notes[0] + 2], places[-1])

    @cache
    def timeline(size: int) -> Timeline | None:
        if onsets_s is None:
            return None
        return Timeline.of(path, [size] * count, (onsets_s - onsets_s[0]) * size / record_s)

    def fetch(channels: Sequence[int], start: int, stop: int) -> np.ndarray:
        size, step = sizes[kept[channels[0]]], max(PIECE_BYTES // places[-1], 1)
        pieces, last = [], -(-stop // size)
        for first in range(start // size, last, step):
            rows = records.rows(first, min(first + step, last))
            own = (rows[:, places[kept[c]] : places[kept[c] + 1]] for c in channels)
            pieces.append(np.column_stack([_counts(each, sample_bytes) for each in own]))
        return np.concatenate(pieces)[start % size :][: stop - start]

    channels = [_channel(signals[i], count, record_s, timeline(sizes[i])) for i in kept]
    return Contents(channels, fetch)


def _read_header(path: Path) -> tuple[bytes, list[Signal]]:
    with path.open("rb") as file:
        header = file.read(FIELDS_BYTES).replace(b"\0", b" ")
        count = int(header[SIGNAL_COUNT])
        check_channel_count(path, count)
        check_holds(path, FIELDS_BYTES * (count + 1))
        signals: list[Signal] = [{} for _ in range(count)]
        for name, size in SIGNAL_FIELDS.items():
            for signal in signals:
                signal[name] = _text(file.read(size))
    return header, signals


def _text(field: bytes) -> str:
    """Only ASCII is allowed, but recorders write µV and accented names."""
    try:
        return field.decode().strip(" \0")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \0")


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _record_count(path: Path, header: bytes, header_bytes: int, record_bytes: int) -> int:
    stated = _number(header[RECORD_COUNT].decode("latin-1"))
    if not stated > 0:  # the recorder was interrupted
        return int((path.stat().st_size - header_bytes) // record_bytes)
    check_holds(path, header_bytes + stated * record_bytes)
    return int(stated)


def _onsets_s(records: RawMatrix, count: int, span: np.ndarray, record_bytes: int) -> np.ndarray:
    """Each record's first annotation is its time."""
    onsets_s, step = [], max(PIECE_BYTES // record_bytes, 1)
    for first in range(0, count, step):
        for row in records.rows(first, min(first + step, count)):
            if not (onset := _ONSET.match(row[slice(*span)].tobytes())):
                raise ValueError("a record gives no time")
            onsets_s.append(float(onset[0]))
    return np.array(onsets_s)


def _counts(stored: np.ndarray, sample_bytes: int) -> np.ndarray:
    if sample_bytes == 2:
        return stored.flatten().view("<i2")
    padded = np.zeros((stored.size // 3, 4), "u1")
    padded[:, 1:] = stored.reshape(-1, 3)
    return padded.view("<i4")[:, 0] >> 8


def _channel(signal: Signal, records: int, record_s: float, timeline: Timeline | None) -> Channel:
    """With no usable range the values are counts."""
    size, names = int(signal["per_record"]), ("low", "high", "low_count", "high_count")
    low, high, low_count, high_count = (_number(signal[name]) for name in names)
    unit, scale, offset = "", 1.0, 0.0
    if abs((high - low) * (high_count - low_count)) > 0:
        unit, scale = signal["unit"], (high - low) / (high_count - low_count)
        offset = low - low_count * scale
    rate_hz = float(f"{size / record_s:.12g}") if record_s > 0 else None
    return Channel(signal["label"], records * size, rate_hz, unit, scale, offset, timeline=timeline)
