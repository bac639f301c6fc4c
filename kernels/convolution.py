"""A causal filter for each channel of a whole signal, many times faster than numpy's."""

import numpy as np

from .jit import kernel
from .lanes import WIDTH, load, multiply_add, splat, store

RUNS = 4  # registers in flight, eight samples apart, so that they share their taps


def convolve(signal: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """[sample, channel] through [channel, tap], as float32, as if zeros came before the signal."""
    (samples, channels), lead = signal.shape, taps.shape[1] - 1
    out = np.empty((-(-samples // (RUNS * WIDTH)) * RUNS * WIDTH, channels), np.float32)
    led = np.zeros((lead + len(out), channels), np.float32)
    led[lead : lead + samples] = signal
    tiled = np.ascontiguousarray(np.tile(taps.T[::-1], WIDTH), np.float32)
    _correlate(led.ravel(), tiled, out.ravel())
    return out[:samples]


@kernel
def _correlate(signal: np.ndarray, taps: np.ndarray, out: np.ndarray) -> None:
    run, channels = taps.shape[1], taps.shape[1] // WIDTH
    for first in range(0, len(out), RUNS * run):
        for column in range(0, run, WIDTH):
            s0 = s1 = s2 = s3 = splat(0)
            for tap in range(len(taps)):
                weights, i = load(taps, (tap, column)), first + column + tap * channels
                s0 = multiply_add(weights, load(signal, (i,)), s0)
                s1 = multiply_add(weights, load(signal, (i + run,)), s1)
                s2 = multiply_add(weights, load(signal, (i + 2 * run,)), s2)
                s3 = multiply_add(weights, load(signal, (i + 3 * run,)), s3)
            for index, sums in enumerate((s0, s1, s2, s3)):
                store(out, (first + column + index * run,), sums)
