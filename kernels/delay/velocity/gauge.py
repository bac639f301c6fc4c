"""Turns the tracked delay into velocity and fatigue."""

import numpy as np

from ...jit import step
from ...records import Record
from ..track.search import height_at
from .state import FASTEST_M_S, MIN_ASYMMETRY, SLOWEST_M_S, ArrayState

QUICK_S = 0.25
SLOW_S = 1.0
INITIAL_S = 2.0  # of valid velocity: the fresh muscle, against which fatigue is measured
MIN_MISMATCH = 0.05  # a pair weighs roughly as in the tracker, by coherence² / mismatch


@step
def read_gauge(state: ArrayState) -> None:
    """Once a frame. Only valid frames count as time, so a rest changes nothing."""
    gauge, plan, tracker = state.gauge[0], state.plan[0], state.tracker
    delay, match = tracker.belief[0].delay, tracker.match[1]
    velocity = plan.delay_at_1_m_s / delay
    # The lock alone will not do: neighbouring differentials share electrodes, and so their noise.
    gauge.valid = (
        tracker.cursor[0].locked
        and SLOWEST_M_S < velocity < FASTEST_M_S
        and height_at(match, delay) - height_at(match, -delay) > MIN_ASYMMETRY
    )
    if not gauge.valid:
        return
    gauge.valid_s += plan.frame_s
    share = plan.frame_s / gauge.valid_s  # at first, plain means
    gauge.velocity_m_s += max(share, plan.frame_s / QUICK_S) * (velocity - gauge.velocity_m_s)
    gauge.recent_m_s += max(share, plan.frame_s / SLOW_S) * (velocity - gauge.recent_m_s)
    if gauge.valid_s <= INITIAL_S:
        gauge.initial_m_s += share * (velocity - gauge.initial_m_s)
    else:
        gauge.fatigue = 1 - gauge.recent_m_s / gauge.initial_m_s


@step
def hand_over(gauge: Record, pairs: np.ndarray, directions: np.ndarray) -> None:
    """Give the tracker the pairs that the survey chose.

    Pairs differ by 10 % or so. The means are scaled along, or a lost electrode would read as
    fatigue.
    """
    changed, lags, weights = False, 0.0, 0.0
    for index in range(len(directions)):
        pair = pairs[index]
        changed |= directions[index] != pair.direction
        directions[index] = pair.direction
        weight = abs(pair.direction) * pair.height**2 / max(1 - pair.height, MIN_MISMATCH)
        lags += weight * abs(pair.lag)
        weights += weight
    if not weights:
        return
    if changed:
        gauge.initial_m_s *= gauge.surveyed_lag * weights / lags
        gauge.recent_m_s *= gauge.surveyed_lag * weights / lags
    gauge.surveyed_lag = lags / weights
