"""The signal of one electrode site, and the two things done to it: cutting and pasting."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...kernels import snippets
from ...kernels.biquads import run_sections
from ...kernels.convolution import convolve
from ...protocol.model import Model
from ...protocol.reduction import Reduction
from .array import NEIGHBOURS, design_mixer, neighbourhoods, segments_of, sources_of
from .band import choose_stride, design_low_pass
from .noise import SHAPE_ERROR, ShapeError, active_samples, far_from_gaps, first_whitener
from .notches import design_sections

HALF_WAVEFORM_S = 0.012
TAPER_S = 0.003
QUIET_S = 0.003
CHANCE = ((4, 16), (1, 5))  # against the channels
LEAST_NOISE_S = 0.1  # between the gaps; with less, the bridges must count too
OVERLAP_S = 0.001
OWN_S = 0.004  # on each side of a waveform's centre; beyond it there is mostly noise
POSTURE_STEP_S = 0.025
PEAK_REACH_S = 0.0025  # a mark farther ahead of the shape would be decided too late


@dataclass(frozen=True, eq=False)
class Site:
    raw_hz: float
    raw: np.ndarray  # [sample, channel]
    sections: np.ndarray
    reduction: Reduction
    cleaned: np.ndarray  # after those two, as is all that follows; waveforms are fitted to this
    whitener: np.ndarray
    active: np.ndarray  # for each sample: it is in no silence
    shape_error: ShapeError | None = SHAPE_ERROR  # without one, the whitener stays as it is
    posture: np.ndarray | None = None  # in steps of POSTURE_STEP_S, if the MUAPs sway with one
    lost: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # raw samples, in gaps

    @classmethod
    def prepare(
        cls, raw: np.ndarray, rate_hz: float, usable: np.ndarray, present: np.ndarray
    ) -> "Site":
        """Channels that are not `usable` get a whitener of zeros, and so count for nothing."""
        sections = design_sections(raw if usable.all() else raw[:, usable], rate_hz)
        cleaned = clean(raw, sections)
        segments = segments_of(cleaned[present], rate_hz)
        mixer = design_mixer(segments, usable)
        stride = choose_stride(
            (segments if mixer is None else segments @ mixer)[..., usable], rate_hz
        )
        reduction, search_hz = Reduction(stride, design_low_pass(stride), mixer), rate_hz / stride
        cleaned = reduction.reduced(cleaned)
        active = active_samples(cleaned * usable, search_hz)
        whole = active & far_from_gaps(present, rate_hz)[::stride][: len(active)]
        active = whole if whole.sum() > LEAST_NOISE_S * search_hz else active
        whitener = first_whitener(cleaned * usable, active, search_hz)
        lost = np.flatnonzero(~present)
        return cls(rate_hz, raw, sections, reduction, cleaned, whitener, active, lost=lost)

    @classmethod
    def under(cls, model: Model, raw: np.ndarray) -> "Site":
        """With the model's own filters, which stay as they are."""
        cleaned = model.reduction.reduced(clean(raw, model.sections))
        active = active_samples(cleaned * model.whitener.any(axis=1), model.search_hz)
        filters = model.sections, model.reduction
        return cls(model.rate_hz, raw, *filters, cleaned, model.whitener, active, None)

    @property
    def rate_hz(self) -> float:
        return self.raw_hz / self.reduction.stride

    @property
    def half(self) -> int:
        """Samples of a waveform on each side of its centre."""
        return self.samples(HALF_WAVEFORM_S)

    @property
    def duration_s(self) -> float:
        return len(self.cleaned) / self.rate_hz

    @property
    def posture_steps(self) -> int:
        return int(self.duration_s / POSTURE_STEP_S) + 1

    def posture_at(self, centres: np.ndarray) -> np.ndarray:
        if self.posture is None:
            return np.zeros(len(centres), np.float32)
        steps = centres / self.rate_hz / POSTURE_STEP_S
        return np.interp(steps, np.arange(len(self.posture)), self.posture).astype(np.float32)

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)

    def whiten(self, signal: np.ndarray) -> np.ndarray:
        return convolve(signal, self.whitener)

    def reduced(self, wave: np.ndarray) -> np.ndarray:
        """A waveform, from the middle of an odd number of samples as `sections` leave them."""
        reach = self.half * self.reduction.stride
        middle = np.pad(wave, ((reach, reach), (0, 0)))[len(wave) // 2 :][: 2 * reach + 1]
        return self.reduction.reduced(middle)

    def energy(self, waveform: np.ndarray) -> float:
        """In noise variances."""
        return float(np.sum(self.whiten(waveform) ** 2))

    def times(self, unit: "Unit") -> np.ndarray:
        return unit.train / self.rate_hz

    def without_gaps(self, times_s: np.ndarray) -> np.ndarray:
        """The same moments, on a clock that stands still in the gaps."""
        return times_s - np.searchsorted(self.lost, times_s * self.raw_hz) / self.raw_hz

    def noise_power(self, white: np.ndarray) -> float:
        """Per sample and over all channels, from the quieter stretches of a whitened signal."""
        size = self.samples(QUIET_S) * white.shape[1]
        pieces = white.ravel()[: white.size // size * size].reshape(-1, size)
        power = np.einsum("ps,ps->p", pieces, pieces) * white.shape[1] / size
        return float(np.quantile(power[self.active[:: self.samples(QUIET_S)][: len(power)]], 0.4))

    @cached_property
    def silences_s(self) -> np.ndarray:
        """When each one begins."""
        return np.flatnonzero(self.active[:-1] & ~self.active[1:]) / self.rate_hz

    def average(self, signal: np.ndarray, white: np.ndarray, centres: np.ndarray) -> np.ndarray:
        """Of the signal around the centres, with little weight where another spike overlaps one.

        A median would do that too, but the whitener makes spikes of its kinks.
        """
        views = cut(white, centres, self.half)
        errors = np.sum((views - np.median(views, axis=0)) ** 2, axis=2)
        lags = np.arange(errors.shape[1]) / self.samples(OVERLAP_S)
        errors = errors @ np.exp(-0.5 * (lags[:, None] - lags) ** 2, dtype=np.float32)
        weights = 1 / (errors + errors.mean(axis=0) / 2 + 1e-9) ** 2
        shares = weights / weights.sum(axis=0)
        return np.einsum("ks,ksc->sc", shares, cut(signal, centres, self.half))

    def settle(self, waveform: np.ndarray) -> np.ndarray:
        """A raw average as a waveform: its energy in the middle, and its ends at zero."""
        centre = energy_centre(self.whiten(waveform * self.taper))
        return Unit(waveform * self.taper).recentred(centre).waveform * self.taper

    def on_own_channels(self, waveform: np.ndarray, spikes: float) -> np.ndarray:
        """Less what an average of so many spikes holds of the noise, on a wide array."""
        if self.live_channels <= NEIGHBOURS:
            return waveform
        reach = self.samples(OWN_S)
        power = np.mean(self.whiten(waveform)[self.half - reach : self.half + reach] ** 2, axis=0)
        by_chance = (1 + 3 / reach**0.5) / spikes
        return waveform * np.clip(2 - 2 * by_chance / (power + 1e-30), 0, 1).astype(np.float32)

    def on_peak(self, unit: "Unit") -> "Unit":
        """The same unit, centred on the largest swing near the middle of its energy."""
        first = max(energy_centre(self.whiten(unit.waveform)) - self.samples(PEAK_REACH_S), 0)
        near = unit.waveform[first:][: 2 * self.samples(PEAK_REACH_S) + 1]
        swing = np.abs(near * self.is_plain).max(axis=1)
        return unit.recentred(first + int(swing.argmax()))

    @property
    def live_channels(self) -> int:
        return int(self.whitener.any(axis=1).sum())

    @property
    def is_plain(self) -> np.ndarray:
        """For each channel: a waveform can be read on it without whitening."""
        mixer, live = self.reduction.mixer, np.count_nonzero(self.whitener, axis=1) > 0
        return live if mixer is None else live & ~sources_of(mixer)

    @property
    def chance(self) -> float:
        """How much more energy a unit needs than on a few channels, to be told from noise."""
        return float(np.interp(self.live_channels, *CHANCE))

    @cached_property
    def taper(self) -> np.ndarray:
        """Brings a waveform's ends to zero, since the whitener would make a spike of a step."""
        from_end = self.half - np.abs(np.arange(-self.half, self.half + 1))
        rise = np.minimum(from_end / self.samples(TAPER_S), 1)
        return (np.sin(np.pi / 2 * rise) ** 2).astype(np.float32)[:, None]

    @cached_property
    def neighbourhoods(self) -> list[np.ndarray]:
        return neighbourhoods(self.whitened, self.rate_hz)

    @cached_property
    def whitened(self) -> np.ndarray:
        return self.whiten(self.cleaned)


@dataclass(frozen=True, eq=False)
class Unit:
    """A motor unit while it is being worked out."""

    waveform: np.ndarray  # [sample, channel], as in `Site.cleaned`
    centres: np.ndarray = field(default_factory=lambda: np.empty(0))  # of its spikes, in samples
    odds: np.ndarray = field(default_factory=lambda: np.empty(0))  # log odds that each is real
    number: int | None = None  # only a unit that the user brought has one yet
    sway: np.ndarray | None = None  # what a posture of 1 adds to the waveform

    @property
    def known(self) -> bool:
        return self.number is not None

    @property
    def sure(self) -> np.ndarray:
        return self.odds >= 0

    @property
    def train(self) -> np.ndarray:
        return self.centres[self.sure]

    def recentred(self, sample: int) -> "Unit":
        """The same unit, with that sample of its waveform in the middle."""
        half = len(self.waveform) // 2

        def moved(wave: np.ndarray) -> np.ndarray:
            return np.pad(wave, ((half, half), (0, 0)), "edge")[sample:][: 2 * half + 1]

        sway = None if self.sway is None else moved(self.sway)
        centres = self.centres + sample - half
        return replace(self, waveform=moved(self.waveform), centres=centres, sway=sway)


def energy_centre(shape: np.ndarray) -> int:
    """The sample with half of the energy before it, the floor of estimation noise aside."""
    power = np.sum(shape**2, axis=1)
    above = np.cumsum(np.maximum(power - 2 * np.quantile(power, 0.4), 0))
    return int(np.searchsorted(above, above[-1] / 2))


def clean(signal: np.ndarray, sections: np.ndarray) -> np.ndarray:
    """As if the first value had always been there."""
    out = np.ascontiguousarray(signal - signal[:1], np.float32)
    run_sections(sections, np.zeros((out.shape[1], len(sections), 2)), out)
    return out


def cut(signal: np.ndarray, centres: np.ndarray, half: int) -> np.ndarray:
    """[centre, 2 * half + 1, channel] from [sample, channel]."""
    channels = signal.shape[1]
    out = np.empty((len(centres), (2 * half + 1) * channels), np.float32)
    snippets.cut(np.ravel(signal), channels, np.asarray(centres, float) - half, out)
    return out.reshape(len(centres), 2 * half + 1, channels)


def paste(
    signal: np.ndarray, waveform: np.ndarray, centres: np.ndarray, sizes: ArrayLike = 1.0
) -> None:
    """Add a waveform to the contiguous `signal` at each centre."""
    flat, starts = waveform.astype(np.float32).ravel(), centres - len(waveform) // 2
    each = np.full(len(starts), sizes, np.float32)
    snippets.paste(signal.reshape(-1), signal.shape[1], starts, each, flat)


def add_spikes(
    site: Site, signal: np.ndarray, unit: Unit, centres: np.ndarray, sign: float = 1.0
) -> None:
    """Each as it was at its posture."""
    paste(signal, unit.waveform, centres, sign)
    if unit.sway is not None:
        paste(signal, unit.sway, centres, sign * site.posture_at(centres))


def residual(site: Site, units: list[Unit]) -> np.ndarray:
    """The cleaned signal less every spike."""
    left = site.cleaned.copy()
    for unit in units:
        add_spikes(site, left, unit, unit.centres, -1)
    return left


def verified_residual(site: Site, units: list[Unit]) -> np.ndarray:
    """The whitened signal less the verified spikes."""
    return site.whiten(residual(site, [replace(unit, centres=unit.train) for unit in units]))


def explained(site: Site, units: list[Unit]) -> float:
    """The share of the whitened signal's power that the verified spikes account for."""
    left = verified_residual(site, units)
    return max(0.0, 1 - float(np.sum(left**2) / np.sum(site.whitened**2)))
