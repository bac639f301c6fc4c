"""What there is to export."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...protocol.errors import InputError
from ...protocol.sites import AnyModel
from ..readers.targets import Target
from ..recording import Recording


@dataclass(frozen=True)
class Content:
    spikes: np.ndarray  # SPIKES, in order of time
    rate_hz: float | None
    recording: Recording | None
    model: AnyModel | None
    target: Target | None
    sites: Mapping[int, int]  # by unit number; empty if there is only one

    @property
    def unit_numbers(self) -> np.ndarray:
        return np.unique(self.spikes["unit"]).astype(np.int64)

    def sites_of(self, units: np.ndarray) -> np.ndarray:
        """0 where it is not known."""
        return np.array([self.sites.get(unit, 0) for unit in units.tolist()], np.int64)

    def needed_rate_hz(self) -> float:
        if self.rate_hz is None:
            raise InputError("this format counts in samples; give --rate, --recording or --model")
        return self.rate_hz

    def samples(self) -> np.ndarray:
        """Each spike's nearest sample, from 0 at the start of the file."""
        return np.round(self.spikes["time_s"] * self.needed_rate_hz()).astype(np.int64)
