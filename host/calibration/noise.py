"""Designs the second half of the pre-filter: a whitener per channel."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...kernels.convolution import convolve

WHITENER_S = 0.002
FIT_ROWS = 40_000  # plenty for 60 taps
OUTLIER_POWER = 8.0  # times the median; a louder stretch of residual is an artefact, not noise
BURST_S = 0.004
ACTIVITY_S, SILENT_SHARE = 0.25, 0.02  # the share is of the power in a contraction


class ShapeError(NamedTuple):
    """No two spikes of a unit are alike, and the difference counts as noise."""

    share: float  # of the spikes' own power
    jitter_s: float  # in the timing of their fibres, which blurs the fine detail most

    def of(self, spikes: np.ndarray, rate_hz: float) -> np.ndarray:
        """A signal with that noise's spectrum."""
        slope = np.diff(spikes, prepend=spikes[:1])
        return self.share**0.5 * spikes + self.jitter_s * rate_hz * slope


SHAPE_ERROR = ShapeError(0.02, 0.0)
FIRST_SHAPE_ERROR = ShapeError(0.05, 50e-6)  # first shapes are rough, and fine detail would mislead


def active_samples(cleaned: np.ndarray, rate_hz: float) -> np.ndarray:
    """Those outside the silences. Most noise is distant muscle, which a silence does not show."""
    power = moving_mean(np.einsum("sc,sc->s", cleaned, cleaned), round(ACTIVITY_S * rate_hz))
    return power >= SILENT_SHARE * np.quantile(power[:: round(BURST_S * rate_hz)], 0.85)


def first_whitener(cleaned: np.ndarray, active: np.ndarray, rate_hz: float) -> np.ndarray:
    """[channel, tap] while no spike is known: the quiet stretches stand for the noise."""
    filters, used = [], active[_row_samples(len(active), rate_hz)]
    for signal in cleaned.T:
        rows = _lagged(signal, rate_hz)[used]
        taps = _predictor(_covariance(rows))
        error = _covariance(_lagged(FIRST_SHAPE_ERROR.of(signal, rate_hz), rate_hz)[used])
        for _ in range(2):
            loudness = _loudness(signal, taps, rate_hz)[used]
            quiet = rows[loudness <= np.quantile(loudness, 0.5)]
            taps = _predictor(_covariance(quiet) + error)
        filters.append(taps)
    return np.array(filters)


def refit_whitener(
    residual: np.ndarray,
    spikes: np.ndarray,
    active: np.ndarray,
    whitener: np.ndarray,
    rate_hz: float,
    shape_error: ShapeError,
) -> np.ndarray:
    """[channel, tap] from the signal's two parts, each [sample, channel]."""
    filters, used = [], active[_row_samples(len(active), rate_hz)]
    for left, modelled, taps in zip(residual.T, spikes.T, whitener, strict=True):
        loudness = _loudness(left, taps, rate_hz)
        # What a spike leaves is its own variation, however loud, and must count as noise.
        usual = OUTLIER_POWER * np.median(loudness[used]) + _loudness(modelled, taps, rate_hz)
        noise = _lagged(left, rate_hz)[used & (loudness <= usual)]
        error = _lagged(shape_error.of(modelled, rate_hz), rate_hz)[used]
        covariance = _covariance(noise) + _covariance(error)
        filters.append(_predictor(covariance) if taps.any() else taps)
    return np.array(filters)


def noise_level(
    residual: np.ndarray, spikes: np.ndarray, active: np.ndarray, rate_hz: float
) -> float:
    """The variance that `refit_whitener` would bring to 1, from the two parts when whitened."""
    left, modelled = (
        moving_mean(np.einsum("sc,sc->s", part, part), round(BURST_S * rate_hz))[active]
        for part in (residual, spikes)
    )
    noise = left[left <= OUTLIER_POWER * np.median(left) + modelled].mean()
    return float(noise + SHAPE_ERROR.share * modelled.mean()) / residual.any(axis=0).sum()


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
