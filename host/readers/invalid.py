"""Makes gaps of the samples that a file marks as invalid, which formats hand over as NaN."""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...protocol.errors import InputError
from ..recording import Recording
from ..recording.recording import PIECE_VALUES
from .timeline import check_gap_count, united

logger = logging.getLogger(__name__)


class _Holes(NamedTuple):
    """One channel's runs of NaN."""

    starts: np.ndarray
    stops: np.ndarray
    held: np.ndarray

    @property
    def samples(self) -> int:
        return int((self.stops - self.starts).sum())


def without_invalid(recording: Recording) -> Recording:
    """Reads the recording once, since its gaps must be known before it is used."""
    holes = _find(recording)
    if not holes:
        return recording
    worst = max(holes, key=lambda channel: holes[channel].samples)
    name, lost = recording.channel_names[worst], holes[worst].samples
    if lost == recording.samples:
        raise InputError(
            f"{recording.name}: channel {name!r} is NaN or invalid throughout; "
            "leave it out with --channels"
        )
    logger.warning(
        "%s: taking invalid or blank samples as gaps; channel %r has the most, %d from %.4f s on",
        recording.name,
        name,
        lost,
        recording.start_s + holes[worst].starts[0] / recording.rate_hz,
    )

    def fetch(start: int, stop: int) -> np.ndarray:
        values = recording.fetch(start, stop)
        for channel, own in holes.items():
            rows = np.flatnonzero(np.isnan(values[:, channel]))
            values[rows, channel] = own.held[np.searchsorted(own.starts, start + rows, "right") - 1]
        return values

    gaps = [
        gap
        for own in holes.values()
        for gap in zip(own.starts.tolist(), own.stops.tolist(), strict=True)
    ]
    return replace(recording, fetch=fetch, gaps=united([*recording.gaps, *gaps], recording.samples))


def _find(recording: Recording) -> dict[int, _Holes]:
    # Where each channel turns invalid or valid again, and the valid value beside that place.
    edges: dict[int, list[tuple[int, float]]] = {}
    last, step = np.zeros((1, recording.channels)), max(PIECE_VALUES // recording.channels, 1)
    for start in range(0, recording.samples, step):
        values = recording.fetch(start, min(start + step, recording.samples))
        if np.isnan(last).any() or np.isnan(values).any():
            values = np.concatenate([last, values])
            rows, channels = np.nonzero(np.diff(np.isnan(values), axis=0))
            beside = np.fmax(values[rows, channels], values[rows + 1, channels])
            for row, channel, value in zip(rows.tolist(), channels.tolist(), beside, strict=True):
                edges.setdefault(channel, []).append((start + row, value))
            check_gap_count(recording.name, max(map(len, edges.values())) // 2)
        last = values[-1:]
    return {channel: _holes(own, recording.samples) for channel, own in edges.items()}


def _holes(edges: list[tuple[int, float]], samples: int) -> _Holes:
    places, values = map(np.array, zip(*edges, *[(samples, 0.0)] * (len(edges) % 2), strict=True))
    if places[0] == 0:  # nothing comes before, so the first valid value is held
        values[0] = values[1]
    return _Holes(places[::2], places[1::2], values[::2])
