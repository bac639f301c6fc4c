"""What the sections about a decomposition share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...protocol.sites import AnyModel, sites_to_name
from ..decomposition import Quality
from ..properties.units import UnitProperties, unit_properties
from ..readers import Target
from ..recording import Recording
from .chart import Span


@dataclass(frozen=True, eq=False)
class Findings:
    recording: Recording
    model: AnyModel
    spikes: np.ndarray  # in order of time
    quality: Quality | None = None
    target: Target | None = None

    @cached_property
    def properties(self) -> dict[int, UnitProperties]:
        """By number, like `trains`."""
        recording, (start_s, stop_s) = (
            self.recording.in_unit(self.model.amplitude_unit),
            self.span_s,
        )
        units = unit_properties(
            self.spikes, recording, self.target, sites=self.sites, start_s=start_s, stop_s=stop_s
        )
        found = {unit.number: unit for unit in units}
        return {number: found.get(number, UnitProperties(number)) for number in self.trains}

    @cached_property
    def sites(self) -> dict[int, int]:
        return sites_to_name(self.model)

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

    @property
    def gaps_s(self) -> np.ndarray:
        return self.recording.gaps_s

    def busiest(self, length_s: float) -> Span:
        """The stretch with the most spikes."""
        (start_s, stop_s), times_s = self.span_s, self.times_s
        counts = np.searchsorted(times_s, times_s + length_s) - np.arange(len(times_s))
        first_s = times_s[counts.argmax()] - length_s / 50 if len(times_s) else start_s
        first_s = max(min(first_s, stop_s - length_s), start_s)
        return first_s, min(first_s + length_s, stop_s)
