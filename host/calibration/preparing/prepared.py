"""A signal that is cleaned, reduced and whitened, and how waveforms are measured on it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ....kernels.convolution import convolve
from ....protocol.model import Model
from ....protocol.reduction import Reduction
from ...processing.noise import (
    SHAPE_ERROR,
    ShapeError,
    active_samples,
    far_from_gaps,
    first_whitener,
)
from ...processing.notches import clean, design_sections
from ...processing.snippets import TAPER_S, cut, energy_centre
from ..unit import Unit
from .array import NEIGHBOURS, design_mixer, neighbourhoods, segments_of, sources_of
from .band import choose_stride, design_low_pass

HALF_WAVEFORM_S = 0.012
QUIET_S = 0.003
CHANCE = ((4, 16), (1, 5))  # against the channels
LEAST_NOISE_S = 0.1  # between the gaps; with less, the bridges must count too
OVERLAP_S = 0.001
OWN_S = 0.004  # on each side of a waveform's centre; beyond it there is mostly noise
POSTURE_STEP_S = 0.025
PEAK_REACH_S = 0.0025  # a mark farther ahead of the shape would be decided too late


@dataclass(frozen=True, eq=False)
class PreparedSignal:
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
    ) -> "PreparedSignal":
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
    def under(cls, model: Model, raw: np.ndarray) -> "PreparedSignal":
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

    def times(self, unit: Unit) -> np.ndarray:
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

    def on_peak(self, unit: Unit) -> Unit:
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
