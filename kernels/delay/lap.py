"""Local all-pass filters and their Kalman filter, as published, one sample at a time.

Equation numbers are those of Jelfs and Gilliam, "Fast & Efficient Delay Estimation Using Local
All-Pass & Kalman Filters".
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..jit import kernel, step, vector_step
from ..records import Record, record_type
from .common import basis, clamp, usable
from .kalman import correct, new_kalman, predict

SCATTER_WINDOWS = 16  # the memory of the deviation
VALID_SD_SHARE = 0.25  # of the longest delay that the filters can measure
WILDEST = 8  # times that delay; a near 0/0 would otherwise stay in the filter for minutes
MIN_SLOPE_ENERGY = 1e-60

PLAN = record_type(
    lookahead_samples="i8",
    smoothed="?",  # by the Kalman filter
    max_delay="f8",
    redundancy="f8",  # measurements that count as one, since their windows overlap
)
CURSOR = record_type(samples="i8", newest="i8", delay="f8", mean="f8", scatter="f8", measured="i8")
SCALE = record_type(
    taps="i8",
    start="i8",  # of its taps in the history, so that all scales describe the same instant
    window="i8",
    slot="i8",  # the next in `sums`
    product="f8",  # Σab and Σb² since slot 0
    slopes="f8",
)


class LapState(NamedTuple):
    plan: np.ndarray  # [1]
    cursor: np.ndarray  # [1]
    kalman: np.ndarray  # [1]
    scales: np.ndarray  # [scale]
    filters: np.ndarray  # [scale, 2, tap] level and slope
    history: np.ndarray  # [channel, 2 * sample] a ring, written twice so that it reads straight
    sums: np.ndarray  # [scale, slot, 2] this lap's ab and b²; then the last lap's, summed onward


def new_state(
    rate_hz: float, channels: int, scales: Sequence[int], windows: Sequence[int], smoothed: bool
) -> LapState:
    """One filter for each half support in `scales`, summed over its own entry of `windows`."""
    halves, widths = np.array(scales), np.array(windows)
    lookahead = (halves + widths // 2).max()
    oldest = lookahead - widths // 2 + halves
    redundancy = (halves + widths).max()
    state = LapState(
        plan=np.array([(lookahead, smoothed, halves.max(), redundancy)], PLAN),
        cursor=np.zeros(1, CURSOR),
        kalman=new_kalman(rate_hz),
        scales=np.zeros(len(scales), SCALE),
        filters=np.zeros((len(scales), 2, 2 * halves.max() + 1)),
        history=np.zeros((channels, 2 * (oldest.max() + 1))),
        sums=np.zeros((len(scales), widths.max() + 1, 2)),
    )
    state.scales["taps"], state.scales["window"] = 2 * halves + 1, widths
    state.scales["start"] = oldest.max() - oldest
    for index, scale in enumerate(scales):
        state.filters[index, :, : 2 * scale + 1] = basis(scale)
    return state


@kernel
def feed(state: LapState, samples: np.ndarray, rows: np.ndarray) -> None:
    """Take float32 [sample, channel]. Row i is for `plan.lookahead_samples` before sample i."""
    for index in range(len(samples)):
        _take(state, samples[index])
        total, count = 0.0, 0
        for scale in range(len(state.scales)):
            product, slopes = _slide(state, scale, *_all_pass(state, scale))
            if slopes > MIN_SLOPE_ENERGY:
                total += clamp(2 * product / slopes, WILDEST * state.plan[0].max_delay)  # (6)
                count += 1
        if state.cursor[0].samples <= state.plan[0].lookahead_samples:
            count = 0
        _report(state, total / max(count, 1), count, rows[index])


@step
def _take(state: LapState, sample: np.ndarray) -> None:
    cursor, length = state.cursor[0], state.history.shape[1] // 2
    previous = cursor.newest
    cursor.newest = previous + 1 if previous + 1 < length else 0
    for channel in range(len(state.history)):
        history = state.history[channel]
        value = usable(sample[channel], history[previous])
        history[cursor.newest] = history[cursor.newest + length] = value
        if not cursor.samples:  # as if the first value had always been there
            for position in range(len(history)):
                history[position] = value
    cursor.samples += 1


@vector_step
def _all_pass(state: LapState, index: int) -> tuple[float, float]:
    """ab and b² of (4) at one instant, summed over adjacent pairs."""
    scale, levels, slopes = state.scales[index], state.filters[index, 0], state.filters[index, 1]
    start = state.cursor[0].newest + 1 + scale.start
    product = energy = last_level = last_slope = 0.0
    for channel in range(len(state.history)):
        values = state.history[channel, start:]
        middle = values[scale.taps // 2]  # taken out so that a constant has no slope at all
        level, slope = middle, 0.0
        for tap in range(scale.taps):
            level += levels[tap] * (values[tap] - middle)
            slope += slopes[tap] * (values[tap] - middle)
        if channel:
            product -= (level - last_level) * (slope + last_slope)
            energy += (slope + last_slope) ** 2
        last_level, last_slope = level, slope
    return product, energy


@step
def _slide(state: LapState, index: int, product: float, slopes: float) -> tuple[float, float]:
    """Sums over the window. Nothing is subtracted, so no rounding outlives a loud stretch."""
    scale, sums = state.scales[index], state.sums[index]
    sums[scale.slot, 0], sums[scale.slot, 1] = product, slopes
    scale.product += product
    scale.slopes += slopes
    scale.slot += 1
    product, slopes = scale.product + sums[scale.slot, 0], scale.slopes + sums[scale.slot, 1]
    if scale.slot == scale.window:
        for slot in range(scale.window - 2, 0, -1):
            sums[slot, 0] += sums[slot + 1, 0]
            sums[slot, 1] += sums[slot + 1, 1]
        scale.slot, scale.product, scale.slopes = 0, 0.0, 0.0
    return product, slopes


@step
def _report(state: LapState, measured: float, count: int, row: Record) -> None:
    """`measured` is the mean of `count` scales, which equals the stacked form (18) to (20)."""
    plan, cursor, kalman = state.plan[0], state.cursor[0], state.kalman[0]
    if plan.smoothed and cursor.measured:
        predict(kalman)
    if count:
        if not cursor.measured:
            cursor.mean = kalman.delay = measured
        cursor.measured += 1
        share = 1 / min(cursor.measured, SCATTER_WINDOWS * plan.redundancy)
        cursor.mean += share * (measured - cursor.mean)
        error = (measured - cursor.mean) ** 2 if cursor.measured > 1 else plan.max_delay**2
        cursor.scatter += share * (error - cursor.scatter)
        if plan.smoothed:
            correct(kalman, measured, count)
        cursor.delay = kalman.delay if plan.smoothed else measured
    variance = cursor.scatter
    if plan.smoothed:
        variance *= min(kalman.p00 * len(state.scales) * plan.redundancy, 1.0)
    sd = math.sqrt(variance) if count else plan.max_delay
    row["delay_samples"], row["sd_samples"] = cursor.delay, sd
    # By the measurements' own scatter: the mean of wild ones is steady, but it is not the delay.
    steady = count > 0 and cursor.scatter < (VALID_SD_SHARE * plan.max_delay) ** 2
    row["valid"] = steady and abs(cursor.delay) <= plan.max_delay
