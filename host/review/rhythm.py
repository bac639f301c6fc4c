"""What a unit's own firing says about an interval."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

NEIGHBOURS = 5  # intervals on each side, whose median is the usual one
LONGEST_USUAL_S = 0.3  # a unit that is slower has no rhythm
SPREAD = 0.2  # of the logarithm of an interval
# How often an interval is none of the usual kind: too short, or a pause.
STRAY_SHORT, STRAY_LONG = 1e-3, 2e-2
SHORT_POWER = 6  # the shorter, the rarer


def around(times: np.ndarray, start_s: float, stop_s: float) -> tuple[np.ndarray, np.ndarray]:
    """The spikes of that span and some more on each side, and the usual length of each interval."""
    first, last = times.searchsorted((start_s, stop_s))
    near = times[max(first - NEIGHBOURS - 2, 0) : last + NEIGHBOURS + 2]
    if len(near) < 2:
        return near, np.empty(0)
    windows = sliding_window_view(np.pad(np.diff(near), NEIGHBOURS, "reflect"), 2 * NEIGHBOURS + 1)
    return near, np.maximum(np.median(windows, axis=1), 1e-6)


def usual_interval_s(times: np.ndarray, time_s: float) -> float:
    usual = around(times, time_s, time_s)[1]
    return min(float(np.median(usual)), LONGEST_USUAL_S) if len(usual) else LONGEST_USUAL_S


def surprise(intervals_s: np.ndarray, usual_s: float) -> np.ndarray:
    """In nats, and about 0 for the usual interval."""
    logs = np.log(np.maximum(intervals_s, 1e-4) / usual_s)
    stray = np.where(logs < 0, STRAY_SHORT * np.exp(SHORT_POWER * np.minimum(logs, 0)), STRAY_LONG)
    return -np.log(np.exp(-0.5 * (logs / SPREAD) ** 2) + stray)


def cost_of_spike(times: np.ndarray, new_s: np.ndarray) -> np.ndarray:
    """In nats, of one more spike at each of those close instants. It is negative in a hole."""
    near, usual_s = around(times, new_s[0], new_s[-1])[0], usual_interval_s(times, new_s[0])
    padded = np.concatenate([[-np.inf], near, [np.inf]])
    later = padded.searchsorted(new_s)
    since, until = new_s - padded[later - 1], padded[later] - new_s
    return surprise(since, usual_s) + surprise(until, usual_s) - surprise(since + until, usual_s)
