"""Filters each sample into two bands, and closes a tick every ten slices."""

import math

import numpy as np

from ..biquads import through
from ..jit import kernel, step
from .disturbance import is_knocked, judge_channel
from .state import HIGH, LONGEST_LULL, MAIN, SLICES, Meter

LIMIT, DITHER = 1e7, 1e-4  # in deviations of the model's noise
AFTERMATH, KNOCK_AFTERMATH = 5, 15  # ticks, for the filters and the decomposer to settle


@kernel
def measure(meter: Meter, samples: np.ndarray, touched: np.ndarray) -> int:
    """Take finite float32 [sample, channel], and return how many ticks they completed.

    What is left of a pulse is no spike, so `touched` marks the samples that had one taken out.
    After a gap, first set `primed` in the head to False.
    """
    head, count = meter.head[0], 0
    for index in range(len(samples)):
        head.touched = touched[index] or (head.touched and head.filled % head.slice_samples > 0)
        head.touched_samples += touched[index]
        head.filled += 1
        for channel in range(samples.shape[1]):
            if meter.bands[channel, MAIN].noise:
                _filter(meter, channel, samples[index, channel])
        head.primed = True
        if head.filled == SLICES * head.slice_samples:
            head.filled = 0
            _end_tick(meter, count)
            count += 1
    return count


@step
def _filter(meter: Meter, channel: int, sample: float) -> None:
    head, state, memory = meter.head[0], meter.channels[channel], meter.memory[channel]
    if not head.primed:
        state.offset, memory[:], state.baselines[:] = sample, 0, 0
    noise = math.sqrt(meter.bands[channel, MAIN].noise)
    value = min(max(sample - state.offset, -LIMIT * noise), LIMIT * noise)
    value = through(meter.sections[1:], memory[1:], value + DITHER * noise * (head.filled % 3 - 1))
    state.baselines[0] += value
    value = through(meter.sections[:1], memory, value)
    for index in range(2):
        band, first = meter.bands[channel, index], len(meter.sections) + 2 * index
        band.power += through(meter.band_sections[index], memory[first:], value) ** 2
        if head.filled % head.slice_samples == 0:
            power, band.power = band.power / head.slice_samples / band.noise + DITHER**2, 0.0
            band.log_sum += math.log(power)
            band.total += power
            band.highest = max(band.highest, DITHER**2 if head.touched else power)


@step
def _end_tick(meter: Meter, row: int) -> None:
    head, lull, aftermath = meter.head[0], math.inf, 0
    for channel in range(len(meter.channels)):
        state, main = meter.channels[channel], meter.bands[channel, MAIN]
        if main.noise:
            meter.amplitudes[row, channel] = (main.log_sum / SLICES + math.log(main.noise)) / 2
            knocked = is_knocked(state, main, SLICES * head.slice_samples)
            judge_channel(state, main, meter.bands[channel, HIGH], head)
            state.lull = LONGEST_LULL if knocked else state.lull
            lull = min(lull, state.lull)
            aftermath = max(aftermath, KNOCK_AFTERMATH if knocked else AFTERMATH * state.noisy)
    head.lull, head.touched_samples = lull, 0
    head.spoilt_ticks = max(head.spoilt_ticks - 1, aftermath or -LONGEST_LULL)
    if head.spoilt_ticks > -LONGEST_LULL:  # it may have hidden spikes, so this is no proof of rest
        lull = min(lull, LONGEST_LULL - 2)
    meter.ticks[row].disturbed, meter.ticks[row].lull_s = head.spoilt_ticks > 0, lull * head.tick_s
