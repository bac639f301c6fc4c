"""Chooses the lowest rate that holds the band of a signal's spikes."""

import numpy as np

from ....protocol.reduction import LOW_PASS_REACH, MAX_STRIDE
from ...processing.noise import SHAPE_ERROR

# Against the channels' count: with many, where a unit lies tells as much as its fine detail.
LEAST_RATE_HZ = ((1, 8), (9900, 5000))
LOST_SHARE = ((1, 8, 16), (0.05, 0.1, 0.2))  # of what the whitened spikes hold
KEPT_BAND = 0.4  # of the lower rate; above it a shape cannot be moved between samples
QUIET = 0.25  # the quantile of a bin's power that stands for its noise
CHANCE = 0.2  # of the noise: what a bin without spikes may show above it
CORNER, KAISER = 0.45, 3.0  # of the lower rate; and the window's beta


def choose_stride(segments: np.ndarray, rate_hz: float) -> int:
    """From [segment, sample, channel] without offset, hum or shared noise."""
    _, size, channels = segments.shape
    most = min(int(rate_hz / np.interp(channels, *LEAST_RATE_HZ)), MAX_STRIDE)
    if most < 2:
        return 1
    power = abs(np.fft.rfft(segments * np.hanning(size).astype("f4")[:, None], axis=1)) ** 2
    noise = np.quantile(power, QUIET, axis=0) / -np.log(1 - QUIET) + 1e-30
    spikes = np.maximum(power.mean(axis=0) - (1 + CHANCE) * noise, 0)
    useful = np.sum(spikes / (noise + SHAPE_ERROR.share * spikes), axis=1)
    allowed, cycles = np.interp(channels, *LOST_SHARE) * useful.sum(), np.fft.rfftfreq(size)
    fitting = [n for n in range(2, most + 1) if useful[cycles * n > KEPT_BAND].sum() < allowed]
    return max(fitting, default=1)


def design_low_pass(stride: int) -> np.ndarray:
    if stride == 1:
        return np.ones(1)
    offsets = np.arange(-LOW_PASS_REACH * stride, LOW_PASS_REACH * stride + 1)
    taps = np.sinc(2 * CORNER * offsets / stride) * np.kaiser(len(offsets), KAISER)
    return taps / taps.sum()
