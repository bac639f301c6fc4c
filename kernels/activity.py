"""Measures the muscle's amplitude every 10 ms, and tells when the signal is not muscle at all.

Power is taken for each millisecond and averaged as a logarithm. That follows the many small units
between the large spikes, and a click hardly moves it. Levels are in nepers of power.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from .biquads import high_pass, low_pass, power_gain, through
from .jit import kernel, step
from .records import Record, new_records, record_type

SLICE_S, SLICES = 0.001, 10  # of a tick
MAIN_BAND_HZ = (150.0, 1200.0)
HIGH_BAND_HZ = 800.0  # and above: only units near the electrode reach it
MAIN, HIGH = 0, 1
LIMIT, DITHER = 1e7, 1e-4  # in deviations of the model's noise

SMOOTHING, SLOW_SMOOTHING, JOLT_SMOOTHING = 0.4, 0.1, 0.03  # per tick
LOUD, TOO_LOUD = 1.5, 14.0  # above the model's noise; anything weaker is left to the estimator
BRIGHT = 1.5  # the high band's floor over the main one's; muscle stays under 1
DULL = -2.5  # and above -2, unless it is spiky in the main band too
STEADY = 0.5  # a band's mean power over its floor; spikes make it 0.7 to 3
ABRUPT, ABRUPT_TICKS = 3.0, 3  # a rise that outlasts any MUAP
HIGH_SPIKE, MAIN_SPIKE = 2.5, 2.6  # a slice over its band's floor
ACTIVE, ACTIVE_SPIKE = (
    -1.0,
    4.2,
)  # a main band that could close the hand needs more: rumble is uneven
KNOCK = 3.0  # a jolt of the baseline, over the main band's amplitude and over the usual jolt
LEAST_KNOCK = 0.4  # of the largest MUAP, from peak to peak
CALM_LULL, LONGEST_LULL = 15, 25  # ticks without a spike; no unit fires more slowly
AFTERMATH, KNOCK_AFTERMATH = 5, 15  # ticks, for the filters and the decomposer to settle

BAND = record_type(
    noise="f8",  # the model's power in it
    power="f8",  # of this slice
    log_sum="f8",  # these three over this tick
    highest="f8",
    total="f8",
    last_highest="f8",  # the logarithm of that, in the tick before
    last_peak="f8",  # and how far this stood above the floor
    swollen="i8",  # ticks in a row
    floor="f8",  # these three are smoothed; this is the mean of the logarithms
    slow_floor="f8",
    mean="f8",  # and this the logarithm of the mean
)
CHANNEL = record_type(
    offset="f8",
    baselines=("f8", 3),  # the sums of this tick's samples, and of the two before
    last_power="f8",  # in the main band
    usual_jolt="f8",
    least_jolt="f8",
    lull="f8",
    noisy="?",
)
HEAD = record_type(
    slice_samples="i8",
    tick_s="f8",
    filled="i8",
    primed="?",
    touched="?",  # this slice, by a stimulator's pulse
    touched_samples="i8",  # of this tick
    spoilt_ticks="i8",  # to come; negative, it counts those since
)
TICK = record_type(
    disturbed="?",  # by something that is not muscle
    lull_s="f8",  # since any channel had a spike, of a known unit or not
)


class Meter(NamedTuple):
    head: np.ndarray
    channels: np.ndarray
    bands: np.ndarray  # [channel, band]
    sections: np.ndarray  # the model's, a high-pass, and then notches against hum
    band_sections: np.ndarray  # [band, 2, 6]
    memory: np.ndarray  # [channel, section, 2], with the bands' last
    ticks: np.ndarray  # these two are the result of the last call
    amplitudes: np.ndarray  # [tick, channel]: the logarithm of the main band's


class ModelLike(Protocol):
    """What the meter reads of `protocol.model.Model`."""

    @property
    def rate_hz(self) -> float: ...
    @property
    def waveforms(self) -> np.ndarray: ...
    @property
    def sections(self) -> np.ndarray: ...
    @property
    def whitener(self) -> np.ndarray: ...


def new_meter(model: ModelLike, block: int) -> Meter:
    """For blocks of up to `block` samples. A channel whose whitener is zero is left out."""
    rate_hz, sections, whitener = model.rate_hz, model.sections, model.whitener
    least_jolt = LEAST_KNOCK * np.ptp(model.waveforms, axis=2).max()
    channels, band_sections = len(whitener), _band_sections(rate_hz)
    bands = new_records(BAND, 2 * channels).reshape(channels, 2)
    bands["noise"] = np.transpose([_noise_power(each, whitener) for each in band_sections])
    samples = round(SLICE_S * rate_hz)
    ticks = block // (SLICES * samples) + 1
    return Meter(
        new_records(
            HEAD, slice_samples=samples, tick_s=tick_s(rate_hz), spoilt_ticks=-LONGEST_LULL
        ),
        new_records(CHANNEL, channels, lull=LONGEST_LULL, least_jolt=least_jolt),
        bands,
        np.array(sections, np.float64, order="C"),
        band_sections,
        np.zeros((channels, len(sections) + 4, 2)),
        new_records(TICK, ticks),
        np.zeros((ticks, channels), np.float32),
    )


def tick_s(rate_hz: float) -> float:
    return SLICES * round(SLICE_S * rate_hz) / rate_hz


def noise_amplitudes(rate_hz: float, whitener: np.ndarray) -> np.ndarray:
    """[channel]: of the model's noise, in the main band."""
    return np.sqrt(_noise_power(_band_sections(rate_hz)[MAIN], whitener))


def _band_sections(rate_hz: float) -> np.ndarray:
    main = [high_pass(MAIN_BAND_HZ[0], rate_hz), low_pass(MAIN_BAND_HZ[1], rate_hz)]
    return np.array([main, [high_pass(HIGH_BAND_HZ, rate_hz)] * 2])


def _noise_power(sections: np.ndarray, whitener: np.ndarray, size: int = 1024) -> np.ndarray:
    spectra = 1 / np.maximum(np.abs(np.fft.rfft(whitener.astype(float), size)) ** 2, 1e-60)
    return np.mean(spectra * power_gain(sections, size), axis=1) * whitener.any(axis=1)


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
    head, lull = meter.head[0], math.inf
    seen, head.touched_samples = 1 - head.touched_samples / (SLICES * head.slice_samples), 0
    head.spoilt_ticks = max(head.spoilt_ticks - 1, -LONGEST_LULL)
    for channel in range(len(meter.channels)):
        state, main = meter.channels[channel], meter.bands[channel, MAIN]
        if main.noise:
            meter.amplitudes[row, channel] = (main.log_sum / SLICES + math.log(main.noise)) / 2
            is_knocked = _is_knocked(state, main, SLICES * head.slice_samples)
            _judge(state, main, meter.bands[channel, HIGH], seen)
            state.lull = LONGEST_LULL if is_knocked else state.lull
            lull = min(lull, state.lull)
            aftermath = KNOCK_AFTERMATH if is_knocked else AFTERMATH * state.noisy
            head.spoilt_ticks = (
                max(head.spoilt_ticks, aftermath) if aftermath else head.spoilt_ticks
            )
    if head.spoilt_ticks > -LONGEST_LULL:  # it may have hidden spikes, so this is no proof of rest
        lull = min(lull, LONGEST_LULL - 2)
    meter.ticks[row].disturbed, meter.ticks[row].lull_s = head.spoilt_ticks > 0, lull * head.tick_s


@step
def _is_knocked(state: Record, main: Record, samples: int) -> bool:
    """Out of a lull only: real MUAPs that overlap jolt the baseline as much as a knock does."""
    sums, power = state.baselines, main.total / SLICES
    jolt = abs(sums[0] - 2 * sums[1] + sums[2]) / samples
    usual = max(math.sqrt(max(power, state.last_power) * main.noise), state.usual_jolt)
    sums[0], sums[1], sums[2], state.last_power = 0.0, sums[0], sums[1], power
    state.usual_jolt += JOLT_SMOOTHING * (jolt - state.usual_jolt)
    return state.lull >= CALM_LULL and jolt > max(KNOCK * usual, state.least_jolt)


@step
def _judge(state: Record, main: Record, high: Record, seen: float) -> None:
    """Muscle is spiky, has a muscle's spectrum, and takes time to swell.

    `seen` is the share of the tick in which a spike would have shown.
    """
    main_swells, main_peak = _close(main)
    high_swells, high_peak = _close(high)
    is_active = main.floor > ACTIVE
    is_spiky = high_peak > HIGH_SPIKE or main_peak > (ACTIVE_SPIKE if is_active else MAIN_SPIKE)
    state.lull = 0.0 if is_spiky else state.lull + (seen if is_active else 1.0)
    is_odd = (
        high.floor - main.floor > BRIGHT
        or (high.floor - main.floor < DULL and main.mean - main.floor < STEADY)
        or state.lull >= (1 if state.noisy else LONGEST_LULL)
    )
    loudness = max(main.floor, high.floor)
    state.noisy = main_swells or high_swells or loudness > (LOUD if is_odd else TOO_LOUD)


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
