"""Replays spikes through the live firing kernel, each at the moment when it was decided."""

import numpy as np

from ...edge.effort.rates import FIRING, note_spike, reset_firing, smoothed_rate
from ...edge.realtime.clock import NS_PER_S
from ...kernels.jit import kernel
from ...protocol.mapping import FEATURES


def firing_features(
    spikes: np.ndarray, units: np.ndarray, time_s: np.ndarray, smoothing_s: float
) -> np.ndarray:
    """[time, unit, feature] in Hz, as the runtime has them at the rising times `time_s`."""
    features = np.empty((len(units), len(time_s), FEATURES))
    firing = np.empty(len(units), FIRING)
    reset_firing(firing)
    now_ns = _nanoseconds(time_s)
    for index, number in enumerate(units):
        train = np.sort(spikes[spikes["unit"] == number], order="time_s")
        # Spikes that no decomposer produced have no time of decision, and are known at once.
        known_ns = _nanoseconds(np.fmax(train["time_s"], train["decided_s"]))
        peak_ns = _nanoseconds(train["time_s"])
        _replay(firing[index:], peak_ns, known_ns, now_ns, smoothing_s, features[index])
    return features.swapaxes(0, 1)


def _nanoseconds(time_s: np.ndarray) -> np.ndarray:
    return np.round(time_s * NS_PER_S).astype(np.int64)


@kernel
def _replay(
    firing: np.ndarray,
    peak_ns: np.ndarray,
    known_ns: np.ndarray,
    now_ns: np.ndarray,
    smoothing_s: float,
    out: np.ndarray,
) -> None:
    spike = 0
    for row in range(len(now_ns)):
        while spike < len(peak_ns) and known_ns[spike] <= now_ns[row]:
            note_spike(firing[0], peak_ns[spike], smoothing_s)
            spike += 1
        for feature in range(FEATURES):
            out[row, feature] = smoothed_rate(firing[0], feature, now_ns[row], smoothing_s)
