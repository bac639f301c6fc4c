"""Second-order sections, each as (b0, b1, b2, 1, a1, a2)."""

import numpy as np

from .jit import kernel, step


def high_pass(corner_hz: float, rate_hz: float) -> np.ndarray:
    """Butterworth."""
    k = np.tan(np.pi * corner_hz / rate_hz)
    section = np.array([1, -2, 1, 1 + 2**0.5 * k + k * k, 2 * (k * k - 1), 1 - 2**0.5 * k + k * k])
    return section / section[3]


def low_pass(corner_hz: float, rate_hz: float) -> np.ndarray:
    """The high-pass with its spectrum mirrored."""
    return high_pass(rate_hz / 2 - corner_hz, rate_hz) * [1, -1, 1, 1, -1, 1]


def power_gain(sections: np.ndarray, size: int) -> np.ndarray:
    """At the frequencies of an `rfft` of that size."""
    above, below = (np.fft.rfft(part, size) for part in np.hsplit(sections, 2))
    return np.prod(np.abs(above / below) ** 2, axis=0)


@step
def through(sections: np.ndarray, memory: np.ndarray, value: float) -> float:
    for i in range(len(sections)):
        out = sections[i, 0] * value + memory[i, 0]
        memory[i, 0] = (sections[i, 1] * value + memory[i, 1]) - sections[i, 4] * out
        memory[i, 1] = sections[i, 2] * value - sections[i, 5] * out
        value = out
    return value


@kernel
def run_sections(sections: np.ndarray, memory: np.ndarray, signal: np.ndarray) -> None:
    """Over a whole [sample, channel], in place."""
    for sample in range(len(signal)):
        for channel in range(signal.shape[1]):
            value = np.float64(signal[sample, channel])
            signal[sample, channel] = through(sections, memory[channel], value)
