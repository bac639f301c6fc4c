"""Designs the pre-filter: biquads against offset, drift and hum, then a whitener per channel.

Plain numpy, since importing SciPy's filters would double the start-up time.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...kernels.biquads import high_pass
from ...kernels.convolution import convolve
from ..recording.mains import MAINS_HZ, LineTest, spectra

HIGH_PASS_HZ = 20.0  # higher would lengthen the shapes; the whitener does the rest
NOTCH_WIDTH_HZ = 3.0
MAX_HARMONIC = 12
EXAMINED_SECONDS = 10
WORTH_A_NOTCH = LineTest(neighbours_hz=20, prominence=12.0)
WHITENER_S = 0.002
FIT_ROWS = 40_000  # plenty for 60 taps
OUTLIER_POWER = 8.0  # times the median; a louder stretch of residual is an artefact, not noise
BURST_S = 0.004


class ShapeError(NamedTuple):
    """No two spikes of a unit are alike, and the difference counts as noise."""

    share: float  # of the spikes' own power
    jitter_s: float  # in the timing of their fibres, which blurs the fine detail most

    def of(self, spikes: np.ndarray, rate_hz: float) -> np.ndarray:
        """A signal with that noise's spectrum."""
        slope = np.diff(spikes, prepend=spikes[:1])
        return self.share**0.5 * spikes + self.jitter_s * rate_hz * slope


SHAPE_ERROR = ShapeError(0.05, 0.0)


def design_sections(raw: np.ndarray, rate_hz: float) -> np.ndarray:
    """[section, 6] as (b0, b1, b2, 1, a1, a2), high-pass first."""
    # Both mains frequencies always, since hum may come after calibration.
    notches = [_notch(hz, rate_hz) for hz in (*MAINS_HZ, *_hum_harmonics(raw, rate_hz))]
    return np.array([high_pass(HIGH_PASS_HZ, rate_hz), *notches])


def _notch(frequency_hz: float, rate_hz: float) -> np.ndarray:
    gain = 1 / (1 + np.tan(np.pi * NOTCH_WIDTH_HZ / rate_hz))
    middle = -2 * gain * np.cos(2 * np.pi * frequency_hz / rate_hz)
    return np.array([gain, middle, gain, 1, middle, 2 * gain - 1])


def _hum_harmonics(raw: np.ndarray, rate_hz: float) -> list[float]:
    """Only those that are there: a notch inside the spikes' band costs accuracy."""
    second = round(rate_hz)
    starts = range(0, len(raw) - second + 1, second)[:EXAMINED_SECONDS]
    if len(starts) < 2:
        return []
    power = np.median(list(spectra(raw, rate_hz, starts)), axis=0)  # only lasting hum counts
    harmonics = {n * hz for hz in MAINS_HZ for n in range(2, MAX_HARMONIC + 1)}
    return [float(hz) for hz in sorted(harmonics) if WORTH_A_NOTCH.finds(power, hz)]


def first_whitener(
    cleaned: np.ndarray, rate_hz: float, shape_error: ShapeError = SHAPE_ERROR
) -> np.ndarray:
    """[channel, tap] while no spike is known: the quiet stretches stand for the noise."""
    filters = []
    for signal in cleaned.T:
        rows = _lagged(signal, rate_hz)
        taps = _predictor(_covariance(rows))
        error = _covariance(_lagged(shape_error.of(signal, rate_hz), rate_hz))
        for _ in range(2):
            loudness = _loudness(signal, taps, rate_hz)
            quiet = rows[loudness <= np.quantile(loudness, 0.5)]
            taps = _predictor(_covariance(quiet) + error)
        filters.append(taps)
    return np.array(filters)


def refit_whitener(
    residual: np.ndarray,
    spikes: np.ndarray,
    whitener: np.ndarray,
    rate_hz: float,
    shape_error: ShapeError,
) -> np.ndarray:
    """[channel, tap] from the signal's two parts, each [sample, channel]."""
    filters = []
    for left, modelled, taps in zip(residual.T, spikes.T, whitener, strict=True):
        loudness = _loudness(left, taps, rate_hz)
        # What a spike leaves is its own variation, however loud, and must count as noise.
        usual = OUTLIER_POWER * np.median(loudness) + _loudness(modelled, taps, rate_hz)
        noise = _lagged(left, rate_hz)[loudness <= usual]
        error = _lagged(shape_error.of(modelled, rate_hz), rate_hz)
        covariance = _covariance(noise) + _covariance(error)
        filters.append(_predictor(covariance) if taps.any() else taps)
    return np.array(filters)


def whiten(signal: np.ndarray, whitener: np.ndarray) -> np.ndarray:
    """[sample, channel] through each channel's filter."""
    out = np.empty(signal.shape, np.float32)
    for channel, taps in enumerate(whitener):
        out[:, channel] = convolve(signal[:, channel], taps)
    return out


def moving_mean(values: np.ndarray, width: int) -> np.ndarray:
    """Centred, with the ends repeated."""
    sums = np.cumsum(np.pad(values, (width // 2 + 1, (width - 1) // 2), "edge"), dtype=float)
    return (sums[width:] - sums[:-width]) / width


def _row_samples(size: int, rate_hz: float) -> slice:
    """The newest sample of each row that a fit uses."""
    return slice(round(WHITENER_S * rate_hz), None, max(size // FIT_ROWS, 1))


def _lagged(signal: np.ndarray, rate_hz: float) -> np.ndarray:
    """Rows of a sample and its predecessors."""
    rows = _row_samples(len(signal), rate_hz)
    return sliding_window_view(signal, rows.start + 1)[:: rows.step, ::-1].astype(float)


def _covariance(rows: np.ndarray) -> np.ndarray:
    return rows.T @ rows / len(rows)


def _loudness(signal: np.ndarray, taps: np.ndarray, rate_hz: float) -> np.ndarray:
    """The whitened power around each row."""
    power = whiten(signal[:, None], taps[None])[:, 0] ** 2
    return moving_mean(power, round(BURST_S * rate_hz))[_row_samples(len(signal), rate_hz)]


def _predictor(covariance: np.ndarray) -> np.ndarray:
    """The prediction-error filter with unit output variance; zeros for a silent channel."""
    if covariance[0, 0] <= 0:
        return np.zeros(len(covariance))
    # The floor keeps a band that the amplifier emptied from being raised without bound.
    floor = 1e-5 * covariance[0, 0] * np.eye(len(covariance))
    column = np.linalg.solve(covariance + floor, np.eye(len(covariance))[0])
    return column / np.sqrt(column[0])
