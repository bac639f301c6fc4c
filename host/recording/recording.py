"""A sampled signal that is read in pieces, wherever it comes from."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...protocol.errors import InputError
from ...protocol.sites import AnyModel
from .amplitude import VOLTS, conversion

logger = logging.getLogger(__name__)

PIECE_VALUES = 1 << 19  # fetched at once: 2 MB hides a reader's overhead and keeps memory flat


class LiveRun(NamedTuple):
    """How the edge decomposed a signal while it was recorded, so that a replay can do the same."""

    paths: int
    beams: dict[int, int]  # by sample: the paths that overload left it from there on
    updates: dict[int, AnyModel] | None = None  # by sample, if it learnt


@dataclass(frozen=True, eq=False)
class Recording:
    """Channels of one rate and one amplitude unit. Samples are fetched only when they are read."""

    name: str
    rate_hz: float
    channel_names: tuple[str, ...]
    amplitude_unit: str  # "V", "mV", "uV", or "" if unknown
    samples: int
    fetch: Callable[[int, int], np.ndarray] = field(
        repr=False
    )  # (start, stop) to [sample, channel]
    start_s: float = 0.0  # time of sample 0, counted from the start of the file
    gaps: tuple[tuple[int, int], ...] = ()  # lost samples (start, stop); the last value is held
    files: tuple[Path, ...] = ()  # what it is read from, so that no output replaces them
    live: LiveRun | None = None

    def __post_init__(self) -> None:
        if not 0 < self.rate_hz < math.inf:
            raise InputError(f"{self.name}: the rate must be above 0 Hz, not {self.rate_hz:g}")
        if self.samples < 1 or not self.channel_names:
            raise InputError(f"{self.name} holds no samples; give a recording that has some")
        if self.amplitude_unit:
            _check_unit(self.amplitude_unit)

    @classmethod
    def from_array(
        cls,
        signal: ArrayLike,
        rate_hz: float,
        amplitude_unit: str = "",
        *,
        name: str = "the signal",
        channel_names: Sequence[str] | None = None,
    ) -> "Recording":
        """Wrap `signal`, which is [sample] or [sample, channel]."""
        values = np.asarray(signal)
        if values.ndim == 1:
            values = values[:, None]
        if values.ndim != 2 or values.dtype.kind not in "iuf":
            raise InputError(
                f"{name} must be real numbers as [sample] or [sample, channel], "
                f"not {values.dtype} of shape {values.shape}"
            )
        names = tuple(channel_names or (f"ch{index}" for index in range(values.shape[1])))
        if len(names) != values.shape[1]:
            raise InputError(f"{name} has {values.shape[1]} channel(s) but {len(names)} name(s)")

        def fetch(start: int, stop: int) -> np.ndarray:
            return values[start:stop].copy()

        return cls(name, float(rate_hz), names, amplitude_unit, len(values), fetch)

    @property
    def channels(self) -> int:
        return len(self.channel_names)

    @property
    def duration_s(self) -> float:
        return self.samples / self.rate_hz

    @cached_property
    def gaps_s(self) -> np.ndarray:
        """[gap, (start, stop)] on the file's clock."""
        return self.start_s + np.reshape(sorted(self.gaps), (-1, 2)) / self.rate_hz

    @cached_property
    def unbroken(self) -> np.ndarray:
        """[stretch, (start, stop)] in samples, between its gaps."""
        lost = np.array(sorted(self.gaps), int).reshape(-1, 2)
        starts = np.maximum.accumulate(np.append(0, lost[:, 1]))
        stretches = np.column_stack([starts, np.append(lost[:, 0], self.samples)])
        return stretches[stretches[:, 0] < stretches[:, 1]]

    def read(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Finite float32 [sample, channel], in an array of the caller's own. Bounds slice."""
        start, stop, _ = slice(start, stop).indices(self.samples)
        signal = np.empty((max(stop - start, 0), self.channels), np.float32)
        step = max(PIECE_VALUES // self.channels, 1)
        for first in range(start, stop, step):
            piece = signal[first - start :][:step]
            with np.errstate(over="ignore", invalid="ignore"):  # reported below, with the place
                piece[:] = self.fetch(first, first + len(piece))
            self._check_finite(piece, first)
        return signal

    def blocks(self, size: int | None = None) -> Iterator[np.ndarray]:
        """The whole signal, `size` samples at a time; the last block may be shorter."""
        piece_samples = max(PIECE_VALUES // self.channels, 1)
        size = piece_samples if size is None else size
        if size < 1:
            raise InputError(f"a block must hold at least one sample, not {size}")
        step = max(piece_samples // size, 1) * size
        for start in range(0, self.samples, step):
            piece = self.read(start, start + step)
            for first in range(0, len(piece), size):
                yield piece[first : first + size]

    def in_unit(self, unit: str) -> "Recording":
        """The same signal in `unit`. Where either unit is unknown the values stay as they are."""
        if not unit or unit == self.amplitude_unit:
            return self
        _check_unit(unit)
        if not self.amplitude_unit:
            logger.warning(
                "%s names no unit: taking it as %s (see --amplitude-unit)", self.name, unit
            )
        factor = conversion(self.amplitude_unit, unit)
        return replace(self, amplitude_unit=unit, fetch=lambda *span: self.fetch(*span) * factor)

    def of_channels(self, channels: Sequence[int]) -> "Recording":
        """Only these, counted from 0."""
        return replace(
            self,
            channel_names=tuple(self.channel_names[channel] for channel in channels),
            fetch=lambda *span: self.fetch(*span)[:, list(channels)],
            live=None,
        )

    def between(self, start_s: float | None = None, stop_s: float | None = None) -> "Recording":
        """The part between two times, which count from the start of the file."""
        first = 0 if start_s is None else self._sample_at(start_s)
        last = self.samples if stop_s is None else self._sample_at(stop_s)
        if first >= last:
            raise InputError(
                f"--start and --stop leave nothing of {self.name}; choose a stretch between "
                f"{self.start_s:g} and {self.start_s + self.duration_s:g} s"
            )
        gaps = [(max(start, first) - first, min(stop, last) - first) for start, stop in self.gaps]
        return replace(
            self,
            samples=last - first,
            fetch=lambda start, stop: self.fetch(first + start, first + stop),
            start_s=self.start_s + first / self.rate_hz,
            gaps=tuple((start, stop) for start, stop in gaps if start < stop),
            live=None if first else self.live,
        )

    def _sample_at(self, time_s: float) -> int:
        if math.isnan(time_s):
            raise InputError("--start and --stop must be numbers, not NaN")
        return round(min(max((time_s - self.start_s) * self.rate_hz, 0), self.samples))

    def _check_finite(self, piece: np.ndarray, first: int) -> None:
        finite = np.isfinite(piece)
        if not finite.all():
            sample, channel = np.argwhere(~finite)[0]
            raise InputError(
                f"{self.name}: channel {self.channel_names[channel]!r} is NaN or infinite at "
                f"{self.start_s + (first + sample) / self.rate_hz:.4f} s; "
                "leave that part out with --start, --stop or --channels"
            )


def _check_unit(unit: str) -> None:
    if unit not in VOLTS:
        raise InputError(f"the amplitude unit must be one of {', '.join(VOLTS)}, not {unit!r}")
