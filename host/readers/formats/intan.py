"""Intan's .rhd and .rhs, through Neo."""

import mmap
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....protocol.errors import InputError
from ...extras import require
from ..contents import Channel, Contents, Hints, fetch_from_parts
from ..raw import PIECE_BYTES
from ..timeline import Timeline

MAGICS = bytes.fromhex("022791c6"), bytes.fromhex("ac2791d6")


def open_contents(path: Path, hints: Hints) -> Contents:
    with path.open("rb") as file:
        if file.read(4) not in MAGICS:
            raise InputError(f"{path} is not an Intan file; check that its suffix fits its format")
    reader = require("neo.rawio.intanrawio", "formats").IntanRawIO(path)
    reader._assert_timestamp_continuity = lambda: None  # it loads them all, and refuses a gap
    reader.parse_header()
    entries, timeline = reader.header["signal_channels"], _timeline(path, reader)
    channels, owners = {}, {}
    for index, stream in enumerate(reader.header["signal_streams"]):
        samples, fetch = int(reader.get_signal_size(0, 0, index)), partial(_fetch, reader, index)
        own_timeline = _slowed(path, timeline, samples)
        for column, number in enumerate(np.flatnonzero(entries["stream_id"] == stream["id"])):
            entry, owners[number] = entries[number], (fetch, column)
            channels[number] = Channel(
                name=str(entry["name"]),
                samples=samples,
                rate_hz=float(f"{entry['sampling_rate']:.12g}"),
                unit=str(entry["units"]),
                scale=float(entry["gain"]),
                offset=float(entry["offset"]),
                auxiliary="amplifier" not in stream["name"],  # "DC Amplifier" is not the signal
                timeline=own_timeline,
            )
    order = sorted(channels)
    return Contents([channels[n] for n in order], fetch_from_parts([owners[n] for n in order]))


def _timeline(path: Path, reader: Any) -> Timeline:
    stamps = reader._raw_data["timestamp"]
    stamps = stamps[0] if isinstance(stamps, list) else stamps
    return Timeline.of_stamps(path, lambda a, b: stamps.flat[a:b].astype(np.int32), stamps.size)


def _slowed(path: Path, timeline: Timeline, samples: int) -> Timeline | None:
    """Auxiliary inputs have one sample for several stamps."""
    if not timeline.gaps:
        return None
    share = samples / timeline.firsts[-1]
    return Timeline.of(path, np.diff(np.rint(timeline.firsts * share)), timeline.places * share)


def _fetch(reader: Any, stream: int, columns: Sequence[int], start: int, stop: int) -> np.ndarray:
    step = max(PIECE_BYTES // len(reader.header["signal_channels"]), 1)  # all their pages are hit
    pieces = []
    for first in range(start, stop, step):
        span = first, min(first + step, stop)
        pieces.append(np.array(reader.get_analogsignal_chunk(0, 0, *span, stream, list(columns))))
        _release_pages(reader._raw_data)
    return np.concatenate(pieces)


def _release_pages(maps: Any) -> None:
    """Drop what Neo's memory maps have touched, or the whole file ends up resident."""
    if isinstance(maps, dict | list):
        for each in maps.values() if isinstance(maps, dict) else maps:
            _release_pages(each)
    elif hasattr(maps.base, "madvise"):  # not on Windows
        maps.base.madvise(mmap.MADV_DONTNEED)
