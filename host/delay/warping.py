"""Reads a signal between its samples."""

import numpy as np

from ...kernels.sinc import windowed_sinc

HALF_TAPS = 12  # a Blackman-windowed sinc this long is exact to 0.1 % up to 3/4 of Nyquist


def delayed(signal: np.ndarray, delay_samples: np.ndarray | float) -> np.ndarray:
    """`signal[n - delay_samples[n]]` along the first axis. Beyond its ends it stays constant."""
    position = np.arange(len(signal)) - delay_samples
    whole = np.floor(position).astype(int)
    result = np.zeros(signal.shape)
    for tap in range(1 - HALF_TAPS, HALF_TAPS + 1):
        weight = windowed_sinc(whole + tap - position, 2 * HALF_TAPS, blackman=True)
        result += (weight * signal.take(whole + tap, axis=0, mode="clip").T).T
    return result
