"""What every format's `open_contents(path, hints)` returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...protocol.errors import InputError
from ..recording import LiveRun
from ..recording.amplitude import VOLTS
from .text.times import SECONDS

# (channel indices, all of one rate; start; stop) to stored numbers as [sample, channel]
Fetch = Callable[[Sequence[int], int, int], np.ndarray]


@dataclass(frozen=True)
class Hints:
    """The user's answers to what a file leaves open."""

    rate_hz: float | None = None
    amplitude_unit: str | None = None
    variable: str | None = None  # which array of a MATLAB or .npz file
    time_unit: str | None = None  # of a text file's time column
    decimal: str | None = None  # "point" or "comma"

    def __post_init__(self) -> None:
        choices = {"amplitude_unit": VOLTS, "time_unit": SECONDS, "decimal": ("point", "comma")}
        for name, allowed in choices.items():
            if (value := getattr(self, name)) and value not in allowed:
                raise InputError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")


@dataclass(frozen=True)
class Channel:
    name: str
    samples: int
    rate_hz: float | None = None
    unit: str = ""  # as the file spells it
    scale: float = 1.0  # value = stored number * scale + offset
    offset: float = 0.0
    auxiliary: bool = False  # known not to be EMG, so taken only when asked for
    gaps: tuple[tuple[int, int], ...] = ()  # see Recording.gaps


@dataclass(frozen=True)
class Contents:
    """An open file, before channels are chosen."""

    channels: Sequence[Channel]
    fetch: Fetch
    side_files: tuple[Path, ...] = ()
    live: LiveRun | None = None
