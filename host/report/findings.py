"""What the sections about a decomposition share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...protocol.model import Model
from ..decomposition import Quality
from ..recording import Recording
from .chart import Span


@dataclass(frozen=True, eq=False)
class Findings:
    recording: Recording
    model: Model
    spikes: np.ndarray  # in order of time
    quality: Quality | None = None

    @cached_property
    def times_s(self) -> np.ndarray:
        return np.ascontiguousarray(self.spikes["time_s"])

    @cached_property
    def trains(self) -> dict[int, np.ndarray]:
        """In the model's order, with its silent units too."""
        times_s, units = self.times_s, self.spikes["unit"]
        return {number: times_s[units == number] for number in self.model.units["number"].tolist()}

    @property
    def span_s(self) -> Span:
        return self.recording.start_s, self.recording.start_s + self.recording.duration_s

    @cached_property
    def gaps_s(self) -> np.ndarray:
        gaps = np.reshape(self.recording.gaps, (-1, 2))
        return self.recording.start_s + gaps / self.recording.rate_hz

    def busiest(self, length_s: float) -> Span:
        """The stretch with the most spikes."""
        (start_s, stop_s), times_s = self.span_s, self.times_s
        counts = np.searchsorted(times_s, times_s + length_s) - np.arange(len(times_s))
        first_s = times_s[counts.argmax()] - length_s / 50 if len(times_s) else start_s
        first_s = max(min(first_s, stop_s - length_s), start_s)
        return first_s, min(first_s + length_s, stop_s)
