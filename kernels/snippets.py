"""Cuts windows out of a signal, and adds waveforms into one, at positions between samples."""

import numpy as np

from .jit import kernel, step
from .sinc import windowed_sinc

TAPS = 12


@kernel
def cut(signal: np.ndarray, channels: int, starts: np.ndarray, out: np.ndarray) -> None:
    """out[i] = the flat `signal` from sample `starts[i]` on. Beyond its ends it is zero."""
    for i in range(len(starts)):
        out[i] = 0
        for tap in range(TAPS):
            offset, weight = _tap(starts[i], tap)
            first, stop = _overlap(offset * channels, out.shape[1], len(signal))
            _accumulate(out[i, first:stop], weight, signal[offset * channels + first :])


@kernel
def paste(
    signal: np.ndarray, channels: int, starts: np.ndarray, sizes: np.ndarray, waveform: np.ndarray
) -> None:
    """Add the flat `waveform` to the flat `signal` at each start, times its size."""
    for i in range(len(starts)):
        for tap in range(TAPS):
            offset, weight = _tap(starts[i], tap)
            first, stop = _overlap(offset * channels, len(waveform), len(signal))
            target = signal[offset * channels + first :][: stop - first]
            _accumulate(target, sizes[i] * weight, waveform[first:])


@step
def _tap(position: float, tap: int) -> tuple[int, np.float32]:
    """A sample near `position`, and its windowed-sinc weight."""
    sample = int(np.floor(position)) - TAPS // 2 + 1 + tap
    return sample, np.float32(windowed_sinc(sample - position, TAPS))


@step
def _overlap(offset: int, size: int, signal_size: int) -> tuple[int, int]:
    first = min(max(-offset, 0), size)
    return first, max(min(size, signal_size - offset), first)


@step
def _accumulate(target: np.ndarray, weight: np.float32, source: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] += weight * source[i]
