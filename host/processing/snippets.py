"""Cuts waveforms out of a signal and pastes them in, at times between samples."""

import numpy as np
from numpy.typing import ArrayLike

from ...kernels import snippets

TAPER_S = 0.003  # over which a waveform's ends are brought to zero


def cut(signal: np.ndarray, centres: np.ndarray, half: int) -> np.ndarray:
    """[centre, 2 * half + 1, channel] from [sample, channel]."""
    channels = signal.shape[1]
    out = np.empty((len(centres), (2 * half + 1) * channels), np.float32)
    snippets.cut(np.ravel(signal), channels, np.asarray(centres, float) - half, out)
    return out.reshape(len(centres), 2 * half + 1, channels)


def paste(
    signal: np.ndarray, waveform: np.ndarray, centres: np.ndarray, sizes: ArrayLike = 1.0
) -> None:
    """Add a waveform to the contiguous `signal` at each centre."""
    flat, starts = waveform.astype(np.float32).ravel(), centres - len(waveform) // 2
    each = np.full(len(starts), sizes, np.float32)
    snippets.paste(signal.reshape(-1), signal.shape[1], starts, each, flat)


def energy_centre(shape: np.ndarray) -> int:
    """The sample with half of the energy before it, the floor of estimation noise aside."""
    power = np.sum(shape**2, axis=1)
    above = np.cumsum(np.maximum(power - 2 * np.quantile(power, 0.4), 0))
    return int(np.searchsorted(above, above[-1] / 2))
