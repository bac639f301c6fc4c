"""The features of one unit's firing, the same live and in training.

Between two spikes a unit's rate is one over their interval, which is far steadier than a count.
The smoothed values are exact up to the last spike and carried forward from there, so they do not
depend on how often they are read.
"""

import math

import numpy as np

from ...kernels.jit import step
from ...kernels.records import Record, record_type
from ...protocol.mapping import FEATURES, MAX_INTERVAL_S, SMOOTHING_MULTIPLES
from ..realtime.clock import NEVER_NS, NS_PER_S

MIN_INTERVAL_S = 0.02  # a closer spike is a doublet or an error
ONSET_RATE_HZ = 1.0  # until a second spike; low, so that a stray one stays in the dead band
NEWEST_INTERVAL_WEIGHT = 1 / 3  # in the interval that is expected next
OVERDUE_INTERVALS = 1.3  # a unit is taken to have stopped after this many intervals,
DECISION_S = 0.025  # plus the time that the decomposer may take over a spike

FIRING = record_type(
    peak_ns="i8",  # of the last spike
    expected_hz="f8",  # the rate that is assumed after it
    smoothed_hz=("f8", FEATURES),  # at that spike
)


def reset_firing(firing: np.ndarray) -> None:
    """Make `FIRING` records those of units that have never fired."""
    firing[...] = (NEVER_NS, ONSET_RATE_HZ, 0)


@step
def note_spike(firing: Record, peak_ns: int, smoothing_s: float) -> None:
    interval_s = (peak_ns - firing.peak_ns) / NS_PER_S
    if interval_s < MIN_INTERVAL_S:
        return
    recruited = interval_s > MAX_INTERVAL_S
    for feature in range(FEATURES):
        if recruited:
            firing.smoothed_hz[feature] = smoothed_rate(firing, feature, peak_ns, smoothing_s)
        else:
            gain = 1 - math.exp(-interval_s / (smoothing_s * SMOOTHING_MULTIPLES[feature]))
            firing.smoothed_hz[feature] += gain * (1 / interval_s - firing.smoothed_hz[feature])
    firing.expected_hz = ONSET_RATE_HZ if recruited else _next_rate(firing.expected_hz, interval_s)
    firing.peak_ns = peak_ns


@step
def smoothed_rate(firing: Record, feature: int, now_ns: int, smoothing_s: float) -> float:
    """In Hz: it approaches the expected rate until the next spike is overdue, and then fades."""
    constant_s = smoothing_s * SMOOTHING_MULTIPLES[feature]
    since_s = max(now_ns - firing.peak_ns, 0) / NS_PER_S
    overdue_s = min(OVERDUE_INTERVALS / firing.expected_hz, MAX_INTERVAL_S) + DECISION_S
    active_s = min(since_s, overdue_s)
    gap_hz = firing.smoothed_hz[feature] - firing.expected_hz
    rate_hz = firing.expected_hz + gap_hz * math.exp(-active_s / constant_s)
    return rate_hz * math.exp((active_s - since_s) / constant_s)


@step
def _next_rate(expected_hz: float, interval_s: float) -> float:
    weight = 1.0 if expected_hz == ONSET_RATE_HZ else NEWEST_INTERVAL_WEIGHT
    return 1 / (weight * interval_s + (1 - weight) / expected_hz)
