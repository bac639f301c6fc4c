"""A motor unit while it is being worked out."""

from dataclasses import dataclass, field, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Unit:
    waveform: np.ndarray  # [sample, channel], as in `PreparedSignal.cleaned`
    centres: np.ndarray = field(default_factory=lambda: np.empty(0))  # of its spikes, in samples
    odds: np.ndarray = field(default_factory=lambda: np.empty(0))  # log odds that each is real
    number: int | None = None  # only a unit that the user brought has one yet
    sway: np.ndarray | None = None  # what a posture of 1 adds to the waveform

    @property
    def known(self) -> bool:
        return self.number is not None

    @property
    def sure(self) -> np.ndarray:
        return self.odds >= 0

    @property
    def train(self) -> np.ndarray:
        return self.centres[self.sure]

    def recentred(self, sample: int) -> "Unit":
        """The same unit, with that sample of its waveform in the middle."""
        half = len(self.waveform) // 2

        def moved(wave: np.ndarray) -> np.ndarray:
            return np.pad(wave, ((half, half), (0, 0)), "edge")[sample:][: 2 * half + 1]

        sway = None if self.sway is None else moved(self.sway)
        centres = self.centres + sample - half
        return replace(self, waveform=moved(self.waveform), centres=centres, sway=sway)
