"""Tells muscle from knocks, hum and noise, on one channel at the end of a tick."""

import math

from ..jit import step
from ..records import Record
from .state import LONGEST_LULL, SLICES

SMOOTHING, SLOW_SMOOTHING, JOLT_SMOOTHING = 0.4, 0.1, 0.03  # per tick
LOUD, TOO_LOUD = 1.5, 14.0  # above the model's noise; anything weaker is left to the estimator
STILL_LOUD = 0.7  # for a noise that has been found, or it would come and go
BRIGHT = 1.5  # the high band's floor over the main one's; muscle stays under 1
DULL = -2.5  # and above -2, unless it is spiky in the main band too
STEADY = 0.5  # a band's mean power over its floor; spikes make it 0.7 to 3
ABRUPT, ABRUPT_TICKS = 3.0, 3  # a rise that outlasts any MUAP
HIGH_SPIKE, MAIN_SPIKE = 2.5, 2.6  # a slice over its band's floor
# A main band that could close the hand needs a higher one, since rumble is uneven.
ACTIVE, ACTIVE_SPIKE = -1.0, 4.2
KNOCK = 3.0  # a jolt of the baseline, over the main band's amplitude and over the usual jolt
CALM_LULL = 15  # ticks
JUMP = 2.0  # of the main floor, within a tick or two


@step
def is_knocked(state: Record, main: Record, samples: int) -> bool:
    """Out of a lull only: real MUAPs that overlap jolt the baseline as much as a knock does."""
    sums, power = state.baselines, main.total / SLICES
    jolt = abs(sums[0] - 2 * sums[1] + sums[2]) / samples
    usual = max(math.sqrt(max(power, state.last_power) * main.noise), state.usual_jolt)
    sums[0], sums[1], sums[2], state.last_power = 0.0, sums[0], sums[1], power
    state.usual_jolt += JOLT_SMOOTHING * (jolt - state.usual_jolt)
    return state.lull >= CALM_LULL and jolt > max(KNOCK * usual, state.least_jolt)


@step
def judge_channel(state: Record, main: Record, high: Record, head: Record) -> None:
    """Muscle is spiky, has a muscle's spectrum, and takes time to swell."""
    seen = 1 - head.touched_samples / (SLICES * head.slice_samples)
    has_jumped = main.log_sum / SLICES > main.slow_floor + JUMP
    main_swells, main_peak = _close(main)
    high_swells, high_peak = _close(high)
    is_active = main.floor > ACTIVE
    main_spike = ACTIVE_SPIKE if is_active else MAIN_SPIKE
    is_spiky = max(high_peak - HIGH_SPIKE, main_peak - main_spike) > head.chance
    _count_lull(state, is_spiky, has_jumped, seen if is_active else 1.0)
    is_odd = (
        high.floor - main.floor > BRIGHT
        or (high.floor - main.floor < DULL and main.mean - main.floor < STEADY)
        # A channel far from every unit has no spikes of its own.
        or min(state.lull, head.lull + 1) >= (1 if state.noisy else LONGEST_LULL)
    )
    loudness = max(main.floor, high.floor)
    loud = STILL_LOUD if state.noisy else LOUD
    state.noisy = main_swells or high_swells or loudness > (loud if is_odd else TOO_LOUD)


@step
def _count_lull(state: Record, is_spiky: bool, has_jumped: bool, ticks: float) -> None:
    """A noise begins with a click. So a lone spike ends no rest, if the floor jumped with it."""
    is_click = has_jumped and state.since_spike >= LONGEST_LULL
    state.lull = 0.0 if is_spiky and not is_click else state.lull + ticks
    state.since_spike = 0.0 if is_spiky else state.since_spike + ticks


@step
def _close(band: Record) -> tuple[bool, float]:
    """Whether the band has just become loud, and how far the tick before this one stood out.

    A spike is over by the next tick, which tells it from the beginning of a noise.
    """
    floor, highest = band.log_sum / SLICES, math.log(band.highest)
    band.swollen = (band.swollen + 1) * (floor > max(band.slow_floor + ABRUPT, LOUD + 1))
    peak = min(band.last_peak, band.last_highest - floor)
    band.last_highest, band.last_peak = highest, highest - max(floor, band.floor)
    if not 0 < band.swollen < ABRUPT_TICKS:
        band.slow_floor += SLOW_SMOOTHING * (floor - band.slow_floor)
    band.floor += SMOOTHING * (floor - band.floor)
    band.mean += SMOOTHING * (math.log(band.total / SLICES) - band.mean)
    band.log_sum = band.total = band.highest = 0.0
    return band.swollen >= ABRUPT_TICKS, peak
