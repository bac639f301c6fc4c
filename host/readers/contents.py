"""What every format's `open_contents(path, hints)` returns."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...protocol.errors import InputError
from ..recording import LiveRun
from ..recording.amplitude import VOLTS
from .text.times import SECONDS
from .timeline import Gaps, Timeline

# (channel indices, all of one rate; start; stop) to stored numbers as [sample, channel]
Fetch = Callable[[Sequence[int], int, int], np.ndarray]


@dataclass(frozen=True)
class Hints:
    """The user's answers to what a file leaves open."""

    rate_hz: float | None = None
    amplitude_unit: str | None = None
    variable: str | None = None  # which array, series or stream
    time_unit: str | None = None  # of a text file's time column
    decimal: str | None = None  # "point" or "comma"
    dtype: str | None = None  # of raw binary
    channel_count: int | None = None  # of raw binary

    def __post_init__(self) -> None:
        choices = {"amplitude_unit": VOLTS, "time_unit": SECONDS, "decimal": ("point", "comma")}
        for name, allowed in choices.items():
            if (value := getattr(self, name)) and value not in allowed:
                raise InputError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")


@dataclass(frozen=True)
class Channel:
    name: str
    samples: int  # that can be fetched
    rate_hz: float | None = None
    unit: str = ""  # as the file spells it
    scale: float = 1.0  # value = stored number * scale + offset
    offset: float = 0.0
    auxiliary: bool = False  # known not to be the signal, so taken only when asked for
    device: str = ""  # the sensor or stream that it belongs to
    start_s: float = 0.0  # the file's clock at its sample 0
    timeline: Timeline | None = None  # if it starts late or pauses
    gaps: Gaps = ()  # that the fetched samples fill already
    may_be_invalid: bool = False  # such samples are fetched as NaN

    @property
    def length(self) -> int:
        """In samples, with its pauses."""
        return self.timeline.samples if self.timeline else self.samples


@dataclass(frozen=True)
class Contents:
    """An open file, before channels are chosen."""

    channels: Sequence[Channel]
    fetch: Fetch
    side_files: tuple[Path, ...] = ()
    live: LiveRun | None = None


def fetch_in_turn(parts: Sequence[Fetch], lengths: Sequence[int]) -> Fetch:
    """For samples that lie in several places, one after the other."""
    firsts = np.cumsum([0, *lengths]).tolist()

    def fetch(channels: Sequence[int], start: int, stop: int) -> np.ndarray:
        pieces = []
        while start < stop:
            part = bisect_right(firsts, start) - 1
            until = min(stop, firsts[part + 1])
            pieces.append(parts[part](channels, start - firsts[part], until - firsts[part]))
            start = until
        return np.concatenate(pieces)

    return fetch


def fetch_from_parts(owners: Sequence[tuple[Fetch, int]]) -> Fetch:
    """For channels that lie in several places: each has its part's fetch, and its index there."""

    def fetch(channels: Sequence[int], start: int, stop: int) -> np.ndarray:
        places: dict[Fetch, list[int]] = {}
        for place, channel in enumerate(channels):
            places.setdefault(owners[channel][0], []).append(place)
        if len(places) == 1:
            return owners[channels[0]][0]([owners[c][1] for c in channels], start, stop)
        values = np.empty((stop - start, len(channels)))
        for part, own in places.items():
            values[:, own] = part([owners[channels[place]][1] for place in own], start, stop)
        return values

    return fetch
