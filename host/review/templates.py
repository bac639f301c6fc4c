"""The units' MUAPs, and the whitener under which they are compared with the signal."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...kernels.convolution import convolve
from ..processing.averaging import FEWEST_SPIKES, HALF_S, estimate_waveforms, read_cleaned
from ..processing.noise import SHAPE_ERROR, active_samples, first_whitener, refit_whitener
from ..processing.snippets import TAPER_S, cut, energy_centre, paste
from ..recording import Recording

CORE_S = 0.008  # on each side of a MUAP's centre: what is matched
VARYING_SHARE = 0.1  # of a MUAP's energy: what one discharge may differ by
LONE_REACH_S = 0.005  # of a single spike's MUAP; farther out lie its neighbours
DETAIL_S = 0.0007  # anything briefer is noise, away from where the MUAP stands out
STANDS_OUT = (2.5, 5.0)  # times the usual power of a whitened average: not at all, and fully
LEAST_ACTIVE = 0.01  # of the pieces; less is too little to tell the noise's spectrum
NOISE_PIECES, NOISE_PIECE_S, NOISE_VALUES = 8, 0.5, 3_000_000


@dataclass(frozen=True, eq=False)
class Templates:
    rate_hz: float
    waveforms: Mapping[int, np.ndarray]  # by unit, [sample, channel], a spike's time in the middle
    whitener: np.ndarray
    counts: Mapping[int, int] = field(default_factory=dict)  # each unit's spikes when fitted

    def whiten(self, signal: np.ndarray) -> np.ndarray:
        return convolve(signal, self.whitener)

    @cached_property
    def whitened(self) -> dict[int, np.ndarray]:
        return {unit: self.whiten(waveform) for unit, waveform in self.waveforms.items()}

    @cached_property
    def delays_s(self) -> dict[int, float]:
        """From a spike's time to the centre of its MUAP, since some labs mark the onset."""
        return {
            unit: (energy_centre(white) - len(white) // 2) / self.rate_hz if white.any() else 0.0
            for unit, white in self.whitened.items()
        }

    @cached_property
    def cores(self) -> dict[int, np.ndarray]:
        """Whitened, around their centres. A unit that the signal does not show has none."""
        half, cores = round(CORE_S * self.rate_hz), {}
        for unit, white in self.whitened.items():
            centre = len(white) // 2 + round(self.delays_s[unit] * self.rate_hz)
            if white.any():
                cores[unit] = cut(white, np.array([centre]), half)[0]
        return cores

    def centres_s(self, spikes: np.ndarray) -> np.ndarray:
        return spikes["time_s"] + [self.delays_s.get(unit, 0) for unit in spikes["unit"].tolist()]

    def channels_of(self, unit: int) -> np.ndarray:
        """From the one on which it stands out most."""
        if unit not in self.cores:
            return np.arange(len(self.whitener))
        return np.argsort(-np.sum(self.cores[unit] ** 2, axis=0), kind="stable")


def reconstruct(
    waveforms: Mapping[int, np.ndarray], units: np.ndarray, places: np.ndarray, out: np.ndarray
) -> np.ndarray:
    """Add the spikes to `out`, at places that count its samples."""
    for unit in waveforms.keys() & set(units.tolist()):
        paste(out, waveforms[unit], places[units == unit])
    return out


def fit_waveforms(
    recording: Recording, sections: np.ndarray, spikes: np.ndarray, known: Mapping[int, np.ndarray]
) -> tuple[dict[int, np.ndarray], np.ndarray]:
    """And the whitener. A `known` waveform stays if there are too few spikes for a better one."""
    numbers, counts = np.unique(spikes["unit"], return_counts=True)
    averages = estimate_waveforms(recording, spikes, sections=sections).transpose(0, 2, 1)
    fitted = {
        unit: average * _taper(len(average), count, recording.rate_hz)
        for unit, count, average in zip(numbers.tolist(), counts, averages, strict=True)
        if count >= FEWEST_SPIKES or unit not in known
    }
    whitener = _whitener(recording, sections, spikes, {**known, **fitted})
    fitted = {unit: _denoised(each, whitener, recording.rate_hz) for unit, each in fitted.items()}
    return dict(sorted({**known, **fitted}.items())), whitener


def _taper(length: int, spikes: int, rate_hz: float) -> np.ndarray:
    reach_s = np.interp(spikes, (1, FEWEST_SPIKES), (LONE_REACH_S, HALF_S))
    room_s = reach_s - np.abs(np.arange(length) - length // 2) / rate_hz
    return np.sin(np.pi / 2 * np.clip(room_s / TAPER_S, 0, 1), dtype=np.float32)[:, None] ** 2


def _denoised(average: np.ndarray, whitener: np.ndarray, rate_hz: float) -> np.ndarray:
    """On an array, the noise in an average would outweigh a small unit."""

    def smooth(values: np.ndarray) -> np.ndarray:
        return gaussian_filter1d(values, DETAIL_S * rate_hz, axis=0)

    power = smooth(convolve(average, whitener) ** 2)
    detail = np.interp(power / (np.median(power, axis=0) + 1e-30), STANDS_OUT, (0, 1))
    detail = np.minimum(2 * smooth(detail), 1)
    return np.ascontiguousarray(detail * average + (1 - detail) * smooth(average), np.float32)


def _whitener(
    recording: Recording,
    sections: np.ndarray,
    spikes: np.ndarray,
    waveforms: Mapping[int, np.ndarray],
) -> np.ndarray:
    """From pieces in which units fire."""
    rate_hz, places = recording.rate_hz, (spikes["time_s"] - recording.start_s) * recording.rate_hz
    size = round(NOISE_PIECE_S * rate_hz)
    count = np.clip(NOISE_VALUES // (size * recording.channels), 1, NOISE_PIECES)
    shares = (np.arange(count) + 0.5) / count
    middles = np.quantile(places if len(places) else (0, recording.samples), shares)
    signals, models = [], []
    for start in np.unique(np.clip(middles, 0, recording.samples - 1) // size).astype(int) * size:
        signals.append(read_cleaned(recording, sections, start, start + size))
        near = np.abs(places - start) < 2 * size
        model = np.zeros_like(signals[-1])
        reconstruct(waveforms, spikes["unit"][near], places[near] - start, model)
        models.append(model * signals[-1].any(axis=1, keepdims=True))
    signal, model = np.concatenate(signals), np.concatenate(models)
    active = active_samples(signal, rate_hz) & (signal.any(axis=1) | ~signal.any())
    if active.mean() < LEAST_ACTIVE:
        return np.ones((recording.channels, 1)) / (signal.std() or 1)
    first = first_whitener(signal, active, rate_hz)
    return refit_whitener(signal - model, model, active, first, rate_hz, SHAPE_ERROR)
