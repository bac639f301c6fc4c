"""Adapts one of Neo's raw readers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .contents import Channel, Contents
from .raw import PIECE_BYTES, release_pages


@dataclass(frozen=True)
class _Stream:
    """Channels of one rate. Recording may have been paused between its segments."""

    reader: Any
    index: int
    starts: list[int]  # of each segment, in samples
    sizes: list[int]

    @classmethod
    def of(cls, reader: Any, index: int) -> "_Stream":
        segments = range(reader.segment_count(0))
        times_s = [reader.get_signal_t_start(0, segment, index) for segment in segments]
        rate_hz = reader.get_signal_sampling_rate(index)
        starts = [round((time_s - times_s[0]) * rate_hz) for time_s in times_s]
        return cls(
            reader, index, starts, [int(reader.get_signal_size(0, s, index)) for s in segments]
        )

    @property
    def gaps(self) -> tuple[tuple[int, int], ...]:
        ends = (start + size for start, size in zip(self.starts, self.sizes, strict=True))
        return tuple(gap for gap in zip(ends, self.starts[1:], strict=False) if gap[0] < gap[1])

    def fetch(self, columns: list[int], start: int, stop: int) -> np.ndarray:
        pieces = []
        for segment, (origin, following) in enumerate(pairwise([*self.starts, stop])):
            # Beyond its end, a segment's last sample is held.
            wanted = np.arange(max(start, origin), min(stop, following)) - origin
            wanted = wanted.clip(max=self.sizes[segment] - 1)
            if len(wanted):
                span = int(wanted[0]), int(wanted[-1]) + 1
                chunk = self.reader.get_analogsignal_chunk(0, segment, *span, self.index, columns)
                pieces.append(chunk[wanted - wanted[0]])
        return np.concatenate(pieces)


def contents_from_neo(
    reader: Any, is_auxiliary: Callable[[str], bool] = lambda _: False
) -> Contents:
    """`is_auxiliary` judges a stream by its name."""
    reader.parse_header()
    release_pages(reader)
    entries = reader.header["signal_channels"]
    channels: dict[int, Channel] = {}
    places: dict[int, tuple[_Stream, int]] = {}
    for index, description in enumerate(reader.header["signal_streams"]):
        stream = _Stream.of(reader, index)
        numbers = np.flatnonzero(entries["stream_id"] == description["id"]).tolist()
        for column, number in enumerate(numbers):
            entry = entries[number]
            places[number] = stream, column
            channels[number] = Channel(
                name=str(entry["name"]),
                samples=stream.starts[-1] + stream.sizes[-1],
                rate_hz=float(f"{entry['sampling_rate']:.12g}"),
                unit=str(entry["units"]),
                scale=float(entry["gain"]),
                offset=float(entry["offset"]),
                auxiliary=is_auxiliary(str(description["name"])),
                gaps=stream.gaps,
            )

    def fetch(chosen: Sequence[int], start: int, stop: int) -> np.ndarray:
        counts = np.empty((stop - start, len(chosen)))
        step = max(PIECE_BYTES // len(entries), 1)  # the other channels' pages are touched too
        for first in range(start, stop, step):
            piece = counts[first - start :][:step]
            for place, (stream, column) in enumerate(places[number] for number in chosen):
                piece[:, place] = stream.fetch([column], first, first + len(piece))[:, 0]
            release_pages(reader)
        return counts

    return Contents([channels[number] for number in sorted(channels)], fetch)
