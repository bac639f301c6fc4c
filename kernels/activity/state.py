"""The meter's memory. A *slice* is a millisecond, and a *tick* ten of them."""

from typing import NamedTuple, Protocol

import numpy as np

from ..biquads import high_pass, low_pass, power_gain
from ..records import new_records, record_type
from ..references import by_reference

SLICE_S, SLICES = 0.001, 10
MAIN_BAND_HZ = (150.0, 1200.0)
HIGH_BAND_HZ = 800.0  # and above: only units near the electrode reach it
MAIN, HIGH = 0, 1
LEAST_KNOCK = 0.4  # of the largest MUAP, from peak to peak
LONGEST_LULL = 25  # ticks without a spike; no unit fires more slowly
CHANCE_PER_NEPER = 0.12  # of the channels' count: how much higher the noise of one of them reaches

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
    since_spike="f8",  # in ticks; unlike the lull, a click ends it too
    noisy="?",
)
HEAD = record_type(
    slice_samples="i8",
    tick_s="f8",
    chance="f8",  # what a spike must have to spare, with many channels
    filled="i8",
    primed="?",
    touched="?",  # this slice, by a stimulator's pulse
    touched_samples="i8",  # of this tick
    lull="f8",  # the shortest of any channel, in ticks
    spoilt_ticks="i8",  # to come; negative, it counts those since
)
TICK = record_type(
    disturbed="?",  # by something that is not muscle
    lull_s="f8",  # since any channel had a spike, of a known unit or not
)


@by_reference
class Meter(NamedTuple):
    head: np.ndarray
    channels: np.ndarray
    bands: np.ndarray  # [channel, band]
    sections: np.ndarray  # the model's: a high-pass, and then notches against hum
    band_sections: np.ndarray  # [band, 2, 6]
    memory: np.ndarray  # [channel, section, 2], with the bands' last
    ticks: np.ndarray  # these two are the result of the last call
    amplitudes: np.ndarray  # [tick, channel]: the logarithm of the main band's


class NoiseLike(Protocol):
    @property
    def rate_hz(self) -> float: ...
    def noise_spectra(self) -> np.ndarray: ...


class ModelLike(NoiseLike, Protocol):
    """What the meter reads of `protocol.model.Model`."""

    @property
    def waveforms(self) -> np.ndarray: ...
    @property
    def sections(self) -> np.ndarray: ...


def new_meter(model: ModelLike, block: int) -> Meter:
    """For blocks of up to `block` samples. A channel that the model leaves out is not metered."""
    rate_hz, sections, spectra = model.rate_hz, model.sections, model.noise_spectra()
    least_jolt = LEAST_KNOCK * np.ptp(model.waveforms, axis=2).max()
    channels, band_sections = len(spectra), _band_sections(rate_hz)
    bands = new_records(BAND, 2 * channels).reshape(channels, 2)
    bands["noise"] = np.transpose([_noise_power(each, spectra) for each in band_sections])
    samples = round(SLICE_S * rate_hz)
    ticks = block // (SLICES * samples) + 1
    head = new_records(HEAD, slice_samples=samples, tick_s=tick_s(rate_hz), lull=LONGEST_LULL)
    head["spoilt_ticks"], head["chance"] = -LONGEST_LULL, CHANCE_PER_NEPER * np.log(channels)
    return Meter(
        head,
        new_records(
            CHANNEL, channels, lull=LONGEST_LULL, since_spike=LONGEST_LULL, least_jolt=least_jolt
        ),
        bands,
        np.array(sections, np.float64, order="C"),
        band_sections,
        np.zeros((channels, len(sections) + 4, 2)),
        new_records(TICK, ticks),
        np.zeros((ticks, channels), np.float32),
    )


def tick_s(rate_hz: float) -> float:
    return SLICES * round(SLICE_S * rate_hz) / rate_hz


def noise_amplitudes(model: NoiseLike) -> np.ndarray:
    """[channel]: of the model's noise, in the main band."""
    return np.sqrt(_noise_power(_band_sections(model.rate_hz)[MAIN], model.noise_spectra()))


def _band_sections(rate_hz: float) -> np.ndarray:
    main = [high_pass(MAIN_BAND_HZ[0], rate_hz), low_pass(MAIN_BAND_HZ[1], rate_hz)]
    return np.array([main, [high_pass(HIGH_BAND_HZ, rate_hz)] * 2])


def _noise_power(sections: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    return np.mean(spectra * power_gain(sections, 2 * (spectra.shape[1] - 1)), axis=1)
