"""Designs the second half of the pre-filter: a whitener per channel."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...kernels.convolution import convolve
from .cores import on_cores

WHITENER_S = 0.002
FIT_ROWS = ((1, 8), (40_000, 10_000))  # against the channels, whose errors average out
CACHED_VALUES = 1 << 15
OUTLIER_POWER = 8.0  # times the median; a louder stretch of residual is an artefact, not noise
BURST_S = 0.004
ACTIVITY_S, SILENT_SHARE = 0.25, 0.02  # the share is of the power in a contraction
LOST_SHARE = 0.1  # of the samples around one; a few alone are bridged well enough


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


def far_from_gaps(present: np.ndarray, rate_hz: float) -> np.ndarray:
    """The samples whose noise is not made quieter by lost ones around them."""
    return moving_mean(~present, round(2 * BURST_S * rate_hz)) < LOST_SHARE


def first_whitener(cleaned: np.ndarray, active: np.ndarray, rate_hz: float) -> np.ndarray:
    """[channel, tap] while no spike is known: the quiet stretches stand for the noise."""
    ends = _row_ends(active, cleaned.shape[1], rate_hz)

    def fit(signal: np.ndarray) -> np.ndarray:
        rows = _lagged(signal, ends, rate_hz)
        taps = _predictor(_covariance(rows))
        error = _covariance(_lagged(FIRST_SHAPE_ERROR.of(signal, rate_hz), ends, rate_hz))
        for _ in range(2):
            loudness = _loudness(signal, taps, ends, rate_hz)
            quiet = rows[loudness <= np.quantile(loudness, 0.5)]
            taps = _predictor(_covariance(quiet) + error)
        return taps

    return np.array(on_cores(fit, _by_channel(cleaned)))


def refit_whitener(
    residual: np.ndarray,
    spikes: np.ndarray,
    active: np.ndarray,
    whitener: np.ndarray,
    rate_hz: float,
    shape_error: ShapeError,
) -> np.ndarray:
    """[channel, tap] from the signal's two parts, each [sample, channel]."""
    ends = _row_ends(active, len(whitener), rate_hz)

    def fit(channel: tuple[np.ndarray, ...]) -> np.ndarray:
        left, modelled, taps = channel
        loudness = _loudness(left, taps, ends, rate_hz)
        # What a spike leaves is its own variation, however loud, and must count as noise.
        usual = OUTLIER_POWER * np.median(loudness) + _loudness(modelled, taps, ends, rate_hz)
        noise = _lagged(left, ends[loudness <= usual], rate_hz)
        error = _lagged(shape_error.of(modelled, rate_hz), ends, rate_hz)
        return _predictor(_covariance(noise) + _covariance(error)) if taps.any() else taps

    parts = on_cores(_by_channel, (residual, spikes))
    return np.array(on_cores(fit, zip(*parts, whitener, strict=True)))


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


def moving_mean(values: np.ndarray, width: int) -> np.ndarray:
    """Centred, with the ends repeated."""
    sums = np.cumsum(np.pad(values, (width // 2 + 1, (width - 1) // 2), "edge"), dtype=float)
    return (sums[width:] - sums[:-width]) / width


def _by_channel(signal: np.ndarray) -> np.ndarray:
    """Transposed in pieces that stay in the cache."""
    pieces = np.array_split(signal, -(-signal.size // CACHED_VALUES))
    return np.concatenate([np.ascontiguousarray(piece.T) for piece in pieces], axis=1)


def _row_ends(active: np.ndarray, channels: int, rate_hz: float) -> np.ndarray:
    """The newest sample of each row that a fit uses."""
    step = max(len(active) // round(np.interp(channels, *FIT_ROWS)), 1)
    ends = np.arange(round(WHITENER_S * rate_hz), len(active), step)
    return ends[active[ends]]


def _lagged(signal: np.ndarray, ends: np.ndarray, rate_hz: float) -> np.ndarray:
    """Rows that end in those samples."""
    before = round(WHITENER_S * rate_hz)
    return sliding_window_view(signal, before + 1)[ends - before].astype(float)


def _covariance(rows: np.ndarray) -> np.ndarray:
    """With the newest sample first."""
    return (rows.T @ rows / len(rows))[::-1, ::-1]


def _loudness(signal: np.ndarray, taps: np.ndarray, ends: np.ndarray, rate_hz: float) -> np.ndarray:
    """The whitened power around each row."""
    power = convolve(signal[:, None], taps[None])[:, 0] ** 2
    return moving_mean(power, round(BURST_S * rate_hz))[ends]


def _predictor(covariance: np.ndarray) -> np.ndarray:
    """The prediction-error filter with unit output variance; zeros for a silent channel."""
    if covariance[0, 0] <= 0:
        return np.zeros(len(covariance))
    # The floor keeps a band that the amplifier emptied from being raised without bound.
    floor = 1e-5 * covariance[0, 0] * np.eye(len(covariance))
    column = np.linalg.solve(covariance + floor, np.eye(len(covariance))[0])
    return column / np.sqrt(column[0])
