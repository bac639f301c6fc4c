"""Finds the places that deserve a look, from the cursor on and only as far as the next one."""

import math
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..processing.noise import moving_mean
from .matching import best_fits
from .rhythm import LONGEST_USUAL_S, around, surprise
from .templates import VARYING_SHARE
from .traces import Traces

KINDS = SHORT, DOUBLE, RESIDUAL = "short interval", "double interval", "large residual"
SHORT_BELOW, DOUBLE_FROM, PAUSE_FROM = 0.55, 1.65, 3.5  # times the usual interval
BLOCK_S = 0.25  # fixed, so that both directions find the same places
INTERVALS_BLOCK_S = 5.0  # if the residual is not wanted, since little signal is read then
PLACE_S = 0.004  # doubts that are closer are one
BURST_S = 0.002
# A large residual stands out of the noise, could be a unit's MUAP, and is no mere change of shape.
TIMES_SPREAD, SHARE_OF_SMALLEST = 12.0, 0.3


class Doubt(NamedTuple):
    time_s: float
    kind: str
    text: str
    unit: int | None = None  # of an interval
    channels: tuple[int, ...] = ()  # of a residual, from the largest


def next_doubt(
    traces: Traces,
    from_s: float,
    direction: int,
    kinds: Collection[str] = KINDS,
    progress: Callable[[float], None] = lambda _: None,
) -> Doubt | None:
    """Later if `direction` is 1, and earlier if it is -1."""
    block_s = BLOCK_S if RESIDUAL in kinds else INTERVALS_BLOCK_S
    last = math.floor((traces.stop_s - traces.start_s) / block_s)
    first = math.floor((from_s - traces.start_s) / block_s)
    blocks = range(first, last + 1) if direction > 0 else range(first, -1, -1)
    for done, block in enumerate(blocks):
        progress(done / len(blocks))
        start_s = traces.start_s + block * block_s
        doubts = doubts_between(traces, start_s, start_s + block_s, kinds)
        if ahead := [each for each in doubts if (each.time_s - from_s) * direction > PLACE_S]:
            nearest = min(ahead, key=lambda each: each.time_s * direction)
            here = (each for each in ahead if abs(each.time_s - nearest.time_s) <= PLACE_S)
            return min(here, key=lambda each: KINDS.index(each.kind))
    return None


def doubts_between(
    traces: Traces, start_s: float, stop_s: float, kinds: Collection[str] = KINDS
) -> list[Doubt]:
    doubts = list(_residuals(traces, start_s, stop_s)) if RESIDUAL in kinds else []
    for unit in traces.trains.counts:
        doubts += _intervals(traces, unit, start_s, stop_s)
    stop_s = min(stop_s, traces.stop_s)
    return [each for each in doubts if start_s <= each.time_s < stop_s and each.kind in kinds]


def _intervals(traces: Traces, unit: int, start_s: float, stop_s: float) -> Iterator[Doubt]:
    times, usual = around(traces.trains.times(unit), start_s, stop_s)
    intervals, delay_s = np.diff(times), traces.templates.delays_s.get(unit, 0.0)
    centres, ratios = times + delay_s, intervals / np.minimum(usual, LONGEST_USUAL_S)
    is_double = (ratios > DOUBLE_FROM) & (ratios < PAUSE_FROM) & (usual < LONGEST_USUAL_S)
    here = (centres[1:] >= start_s) & (centres[:-1] < stop_s)
    for i in np.flatnonzero(here & ((ratios < SHORT_BELOW) | is_double)).tolist():
        text = f"unit {unit}, {1e3 * intervals[i]:.0f} ms where {1e3 * usual[i]:.0f} is usual"
        if not is_double[i]:
            yield Doubt(float(centres[_intruder(times, i, usual[i])]), SHORT, text, unit)
        elif traces.has_signal(centres[i], centres[i + 1]):
            middle_s, reach_s = centres[i : i + 2].mean(), (intervals[i] - usual[i]) / 2
            likeliest_s = best_fits(traces, [unit], middle_s, reach_s).get(unit, middle_s)
            yield Doubt(float(likeliest_s + delay_s), DOUBLE, text, unit)


def _intruder(times: np.ndarray, first: int, usual_s: float) -> int:
    """Of two spikes that are too close, the one without which the train is more regular."""

    def irregularity(index: int) -> float:
        return float(surprise(np.diff(np.delete(times, index)), usual_s).sum())

    return min(first, first + 1, key=irregularity)


def _residuals(traces: Traces, start_s: float, stop_s: float) -> Iterator[Doubt]:
    stretch = traces.stretch(start_s - 2 * PLACE_S, stop_s + 2 * PLACE_S, whitened=True)
    width, residual = max(round(BURST_S * traces.rate_hz), 1), stretch.residual

    def power(signal: np.ndarray) -> np.ndarray:
        return moving_mean(np.einsum("sc,sc->s", signal, signal), width)

    left = power(residual)
    if not left.any():
        return
    low, usual = np.quantile(left[left > 0], (0.16, 0.5))
    smallest = min((power(core).max() for core in traces.templates.cores.values()), default=0)
    allowed = max(TIMES_SPREAD * (usual - low), SHARE_OF_SMALLEST * smallest)
    excess = left - usual - VARYING_SHARE * power(stretch.reconstruction)
    peaks = excess == maximum_filter1d(excess, 2 * round(PLACE_S * traces.rate_hz) + 1)
    for peak in np.flatnonzero(peaks & (excess > allowed)):
        burst = residual[max(peak - width, 0) : peak + width]
        channels = tuple(np.argsort(-np.sum(burst**2, axis=0)).tolist())
        text = f"{np.sqrt(left[peak] / usual):.1f} times its usual size"
        yield Doubt(stretch.start_s + peak / traces.rate_hz, RESIDUAL, text, channels=channels)
