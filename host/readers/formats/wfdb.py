"""WFDB records, as PhysioNet and EMGLAB write them.

The header and 16-bit signals, which is nearly all EMG, are read here: the wfdb library invents a
gain where there is none, reads "µV" as "V", and cannot read part of a record of unstated length.
It decodes every other layout, and comes with the `formats` extra.
"""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ....protocol.errors import InputError
from ...extras import require
from ...recording.file_checks import check_channel_count, check_holds, check_loadable
from ..contents import Channel, Contents, Fetch, Hints, fetch_from_parts
from ..raw import RawMatrix
from ..text.decoding import open_text

logger = logging.getLogger(__name__)

MAX_HEADER_CHARACTERS = 1 << 20
MAX_LINE_CHARACTERS = 512  # twice what WFDB allows
PLAIN = {16: "<i2", 61: ">i2", 32: "<i4"}
BITS = {8: 8, 80: 8, 16: 16, 61: 16, 160: 16, 24: 24, 32: 32, 212: 12, 310: 10, 311: 10}
FLAC_BITS = {508: 8, 516: 16, 524: 24}
DIFFERENCES = 8  # the format that can be decoded only from its first sample
LONGEST_CLIP = 128  # in samples

_NUMBER = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
_RECORD_LINE = re.compile(
    rf"[^/]+?\s+(?P<signals>\d+)(?:\s+(?P<rate>{_NUMBER})(?:/\S+)?(?:\s+(?P<frames>\d+)(?:\s.*)?)?)?"
)
_SIGNAL_LINE = re.compile(
    r"(?P<file>.+?)\s+(?P<format>\d+)(?:x(?P<per_frame>\d+))?(?::(?P<skew>\d+))?(?:\+(?P<skip>\d+))?"
    rf"(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>-?\d+)\))?(?:/(?P<unit>\S+))?"
    r"(?:\s+\d+(?:\s+(?P<zero>-?\d+)(?:\s+-?\d+){0,3})?)?(?:\s+(?P<name>.*))?)?"
)


@dataclass(frozen=True)
class _Signal:
    file: Path
    format: int
    per_frame: int
    skew: int
    skip_bytes: int
    gain: float  # counts per unit; 0 if uncalibrated
    baseline: int
    unit: str
    name: str

    def channel(self, frames: int, frame_rate_hz: float | None) -> Channel:
        rate_hz = frame_rate_hz and frame_rate_hz * self.per_frame
        scale, unit = (1 / self.gain, self.unit) if self.gain else (1.0, "")
        samples = frames * self.per_frame
        offset, marks = -self.baseline * scale, self.format != DIFFERENCES
        return Channel(self.name, samples, rate_hz, unit, scale, offset, may_be_invalid=marks)

    @property
    def stored_bytes(self) -> float:
        """Of one frame. Three samples of 10 bits take four bytes."""
        return self.per_frame * (4 / 3 if BITS[self.format] == 10 else BITS[self.format] / 8)

    @property
    def invalid(self) -> float:
        bits = (BITS | FLAC_BITS)[self.format]
        return -np.inf if self.format == DIFFERENCES else -(2 ** (bits - 1))


def open_contents(path: Path, hints: Hints) -> Contents:
    rate_hz, stated_frames, signals = _read_header(path)
    files = tuple(dict.fromkeys(signal.file for signal in signals))
    frames = min(_frames(file, signals, stated_frames) for file in files)
    library = cache(lambda: _library_fetch(path, signals, frames, bool(stated_frames)))
    readers = {file: _plain_fetch(file, signals) or library() for file in files}
    stored = fetch_from_parts([(readers[s.file], index) for index, s in enumerate(signals)])

    def fetch(channels: Sequence[int], start: int, stop: int) -> np.ndarray:
        counts, invalid = stored(channels, start, stop), [signals[c].invalid for c in channels]
        if counts.min() > max(invalid):
            return counts
        first = max(start - LONGEST_CLIP - 1, 0)
        last = min(stop + LONGEST_CLIP + 1, frames * signals[channels[0]].per_frame)
        marked = map(_marked, stored(channels, first, last).T, invalid)
        return np.column_stack(list(marked))[start - first : stop - first]

    channels = [signal.channel(frames, rate_hz) for signal in signals]
    return Contents(channels, fetch, side_files=files)


def _marked(counts: np.ndarray, invalid: float) -> np.ndarray:
    """The lowest count is NaN, but not where a trough ran into it: converters clip there too."""
    values = counts.astype(float)
    edges = np.flatnonzero(np.diff(counts == invalid, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        is_trough = (
            start > 0 and stop < len(counts) and max(counts[[start - 1, stop]]) < invalid / 4
        )
        if not is_trough or stop - start > LONGEST_CLIP:
            values[start:stop] = np.nan
    return values


def _read_header(path: Path) -> tuple[float | None, int, list[_Signal]]:
    with open_text(path) as file:
        lines = [line.strip() for line in file.read(MAX_HEADER_CHARACTERS).splitlines()]
    lines = [line[:MAX_LINE_CHARACTERS] for line in lines if line and not line.startswith("#")]
    record = _RECORD_LINE.fullmatch(lines[0]) if lines else None
    if record is None:
        raise InputError(
            f"{path} is not the header of a single-segment WFDB record; "
            "its first line must be NAME SIGNALS RATE [SAMPLES]"
        )
    count = int(record["signals"])
    check_channel_count(path, count)
    if len(lines) <= count:
        raise InputError(f"{path} claims {count} signal(s) but lists {len(lines) - 1}; mend it")
    signals = [_parse_signal(path, line) for line in lines[1 : count + 1]]
    return float(record["rate"]) if record["rate"] else None, int(record["frames"] or 0), signals


def _parse_signal(path: Path, line: str) -> _Signal:
    fields = _SIGNAL_LINE.fullmatch(line)
    if fields is None or int(fields["format"]) not in BITS | FLAC_BITS:
        raise InputError(
            f"{path}: cannot read the signal line {line[:60]!r}; it must be FILE FORMAT GAIN/UNIT "
            f"with a format among {', '.join(map(str, sorted(BITS | FLAC_BITS)))}"
        )
    return _Signal(
        file=_data_file(path, fields["file"]),
        format=int(fields["format"]),
        per_frame=int(fields["per_frame"] or 1),
        skew=int(fields["skew"] or 0),
        skip_bytes=int(fields["skip"] or 0),
        gain=float(fields["gain"] or 0),
        baseline=int(fields["baseline"] or fields["zero"] or 0),
        unit=fields["unit"] or "mV",
        name=fields["name"] or "",
    )


def _data_file(header: Path, name: str) -> Path:
    """The file beside the header. Headers from Windows often differ from it in letter case."""
    name = re.split(r"[/\\]", name)[-1]
    if (header.parent / name).is_file():
        return header.parent / name
    for file in header.parent.iterdir():
        if file.name.lower() == name.lower() and file.is_file():
            return file
    raise InputError(f"{header} needs the data file {name!r}; put it in the same folder")


def _frames(file: Path, signals: Sequence[_Signal], stated: int) -> int:
    inside = [signal for signal in signals if signal.file == file]
    if inside[0].format in FLAC_BITS:
        held = require("soundfile", "formats").info(file).frames // inside[0].per_frame
        if stated > held:
            raise InputError(f"{file} is truncated: it holds {held} of {stated} samples")
        return stated or held
    frame_bytes = sum(signal.stored_bytes for signal in inside)
    check_holds(file, int(inside[0].skip_bytes + stated * frame_bytes))
    held = int((file.stat().st_size - inside[0].skip_bytes) / frame_bytes)
    if stated and held > 1.01 * stated:  # a little more is only padding
        logger.warning("%s holds %d samples; taking the %d of its header", file.name, held, stated)
    return stated or held


def _plain_fetch(file: Path, signals: Sequence[_Signal]) -> Fetch | None:
    inside = [signal for signal in signals if signal.file == file]
    if any(s.format not in PLAIN or s.per_frame != 1 or s.skew for s in inside):
        return None
    matrix = RawMatrix.at(file, PLAIN[inside[0].format], len(inside), inside[0].skip_bytes)
    first = signals.index(inside[0])  # the signals of one file are listed together
    return lambda channels, start, stop: matrix.fetch([c - first for c in channels], start, stop)


def _library_fetch(
    path: Path, signals: Sequence[_Signal], frames: int, length_stated: bool
) -> Fetch:
    wfdb = require("wfdb", "formats")

    def load(
        channels: tuple[int, ...], first: int = 0, last: int | None = None
    ) -> list[np.ndarray]:
        stem = str(path.absolute().with_suffix(""))
        record = wfdb.rdrecord(stem, first, last, list(channels), False, smooth_frames=False)
        return record.e_d_signal

    in_pieces = length_stated and all(signal.format != DIFFERENCES for signal in signals)
    if not in_pieces:
        values = frames * sum(signal.per_frame for signal in signals)
        check_loadable(path, 8 * values, "save it in format 16")
    load_whole = cache(load)

    def fetch(channels: Sequence[int], start: int, stop: int) -> np.ndarray:
        per_frame = signals[channels[0]].per_frame
        if in_pieces:
            counts = load(tuple(channels), start // per_frame, -(-stop // per_frame))
            first = start % per_frame
        else:
            counts, first = load_whole(tuple(channels)), start
        return np.column_stack([column[first:][: stop - start] for column in counts])

    return fetch
