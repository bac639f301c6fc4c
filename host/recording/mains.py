"""Finds mains hum: lines that stand out of the spectrum of a second."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

MAINS_HZ = (50, 60)
DRIFT_HZ = 10


class LineTest(NamedTuple):
    """What a line must show, on any one channel."""

    neighbours_hz: int  # on each side of it
    prominence: float  # times their median power
    share: float = 0.0  # of all power above the drift

    def finds(self, power: np.ndarray, hz: int) -> bool:
        """In a spectrum that is [channel, hertz]."""
        if hz + self.neighbours_hz >= power.shape[1]:
            return False
        floor = np.median(power[:, hz - self.neighbours_hz : hz + self.neighbours_hz + 1], axis=1)
        least = np.maximum(self.prominence * floor, self.share * power[:, DRIFT_HZ:].sum(axis=1))
        return bool((power[:, hz] > least).any())


def spectra(signal: np.ndarray, rate_hz: float, starts: Iterable[int]) -> Iterator[np.ndarray]:
    """The power of the second from each start on, as [channel, hertz]."""
    taper = np.hanning(round(rate_hz))
    for start in starts:
        piece = np.array(signal[start : start + len(taper)].T, float, order="C")
        yield abs(np.fft.rfft((piece - piece.mean(axis=1, keepdims=True)) * taper)) ** 2
