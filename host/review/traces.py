"""Any short stretch of the signal, and what spikes make of it. Nothing here reads it all."""

import threading
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..processing.averaging import HALF_S, read_cleaned
from ..recording import Recording
from .templates import Templates, reconstruct
from .trains import Trains

TILE_S = 0.5
CACHED_TILES = 16


class Stretch(NamedTuple):
    start_s: float
    rate_hz: float
    signal: np.ndarray  # [sample, channel]
    reconstruction: np.ndarray

    @property
    def residual(self) -> np.ndarray:
        return self.signal - self.reconstruction

    def places(self, times_s: np.ndarray) -> np.ndarray:
        return (times_s - self.start_s) * self.rate_hz


class Traces:
    """For any thread."""

    def __init__(self, recording: Recording, sections: np.ndarray, trains: Trains) -> None:
        reading = threading.Lock()

        def fetch(start: int, stop: int) -> np.ndarray:
            with reading:
                return recording.fetch(start, stop)

        self.recording, self.sections = replace(recording, fetch=fetch), sections
        self.trains, self.rate_hz = trains, recording.rate_hz
        self.start_s, self.stop_s = recording.start_s, recording.start_s + recording.duration_s
        self.templates = Templates(self.rate_hz, {}, np.ones((recording.channels, 1)))
        self._size = round(TILE_S * self.rate_hz)
        self._tile = lru_cache(CACHED_TILES)(self._read_tile)

    def stretch(
        self,
        start_s: float,
        stop_s: float,
        *,
        whitened: bool = False,
        channels: list[int] | slice = slice(None),
        without: np.ndarray | None = None,
    ) -> Stretch:
        """Where there is no signal, both are zero. The spikes `without` stay in the residual."""
        templates, rate_hz = self.templates, self.rate_hz
        run_up = templates.whitener.shape[1] * whitened
        start, stop = (round((time_s - self.start_s) * rate_hz) for time_s in (start_s, stop_s))
        first_s = self.start_s + (start - run_up) / rate_hz
        signal = self._cleaned(start - run_up, max(stop, start + 1), channels)
        spikes, model = (
            self.trains.between(start_s - HALF_S, stop_s + HALF_S),
            np.zeros_like(signal),
        )
        for chosen, sign in ((spikes, 1), (without, -1)):
            if chosen is not None:
                units = templates.waveforms.keys() & set(chosen["unit"].tolist())
                waveforms = {unit: sign * templates.waveforms[unit][:, channels] for unit in units}
                reconstruct(
                    waveforms, chosen["unit"], (chosen["time_s"] - first_s) * rate_hz, model
                )
        for low, high in self._holes(first_s, stop_s):
            model[low:high] = 0
        if whitened:
            own = replace(templates, whitener=templates.whitener[channels])
            signal, model = own.whiten(signal)[run_up:], own.whiten(model)[run_up:]
        return Stretch(self.start_s + start / rate_hz, rate_hz, signal, model)

    def gaps_between(self, start_s: float, stop_s: float) -> np.ndarray:
        gaps_s = self.recording.gaps_s
        return gaps_s[(gaps_s[:, 1] > start_s) & (gaps_s[:, 0] < stop_s)]

    def has_signal(self, start_s: float, stop_s: float) -> bool:
        inside = self.start_s <= start_s and stop_s <= self.stop_s
        return inside and not len(self.gaps_between(start_s, stop_s))

    def _holes(self, start_s: float, stop_s: float) -> list[list[int]]:
        """In samples from `start_s`: the gaps, and what lies beyond the ends."""
        ends = (start_s, self.start_s), (self.stop_s, stop_s + 1)
        holes_s = np.vstack([ends, self.gaps_between(start_s, stop_s)])
        return np.rint(np.maximum(holes_s - start_s, 0) * self.rate_hz).astype(int).tolist()

    def _cleaned(self, start: int, stop: int, channels: list[int] | slice) -> np.ndarray:
        size = self._size
        tiles = range(start // size, (stop - 1) // size + 1)
        parts = [self._tile(n)[max(start - n * size, 0) : stop - n * size, channels] for n in tiles]
        return np.ascontiguousarray(np.concatenate(parts))

    def _read_tile(self, index: int) -> np.ndarray:
        start = index * self._size
        return read_cleaned(self.recording, self.sections, start, start + self._size)
