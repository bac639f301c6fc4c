"""What spike times alone say about a unit, or about two. Times are sorted, in seconds."""

import math

import numpy as np

from ....kernels.decompose import intervals
from ....protocol.contraction import POOLING_S, TOP_QUANTILE
from ...recording.mains import MAINS_HZ

USUAL_LAW = (0.1, 3.0)  # Weibull t0 in seconds and beta, for a unit with too few intervals
FEW_INTERVALS = 8
TOO_SOON_S = 0.020  # at the most; less for a unit that fires faster than a human one
NEIGHBOURHOOD = 10  # times that: where the chance of a collision is measured
STRAY_SHARE = 0.15  # of chance collisions that two halves of one unit still show, through errors
LOCK_S = 0.0006
LOCKED_SHARE = 0.15  # ten times what chance gives
LOW_QUANTILE = 0.05


def firing_law(times: np.ndarray) -> tuple[float, float]:
    """Weibull t0 and beta from two quantiles, which false and missed spikes hardly move."""
    gaps = np.diff(times)
    gaps = gaps[(gaps > intervals.INTERVAL_RANGE_S[0]) & (gaps < intervals.IDLE_AFTER_S)]
    if len(gaps) < FEW_INTERVALS:
        return USUAL_LAW
    early, location = np.quantile(gaps, [1 - math.exp(-math.exp(-2)), 1 - math.exp(-1)])
    refractory = min(intervals.REFRACTORY_S, location / 2)
    spread = math.log((location - refractory) / max(early - refractory, 1e-4))
    return (
        float(np.clip(location, *intervals.INTERVAL_RANGE_S)),
        float(np.clip(2 / max(spread, 1e-3), *intervals.REGULARITY_RANGE)),
    )


def violations(times: np.ndarray) -> float:
    """Share of intervals under half of those around them: each points to a false spike."""
    ratios = _relative_intervals(times)
    return float(np.mean(ratios < 0.5)) if len(ratios) else 0.0


def omissions(times: np.ndarray, silences: np.ndarray) -> float:
    """Share of intervals that are long enough to hide a missed spike, or a pause.

    Those in which the whole muscle falls silent do not count.
    """
    ratios = _relative_intervals(times)[np.diff(np.searchsorted(silences, times)) == 0]
    return float(np.mean(ratios > 1.7)) if len(ratios) else 1.0


def median_cv2(times: np.ndarray) -> float:
    """Median change between successive ISIs, over their mean: 1 for random times."""
    gaps = np.diff(times) + 1e-9
    if len(gaps) < 3:
        return 1.0
    return float(np.median(2 * np.abs(np.diff(gaps)) / (gaps[1:] + gaps[:-1])))


def follows_mains(times: np.ndarray) -> bool:
    """Dimmers and power supplies make spikes too, at a pace that no unit keeps."""
    gaps = np.diff(times)
    periods = [1 / (hz * harmonic) for hz in MAINS_HZ for harmonic in (1, 2)]
    return any(np.sum(np.abs(gaps / period - 1) < 0.01) > len(gaps) / 2 for period in periods)


def exclusion_nats(first: np.ndarray, second: np.ndarray) -> float:
    """Evidence that two trains are one unit's: they keep out of each other's refractory period."""
    reach_s = too_soon_s(max(first, second, key=len))
    collisions = _pairs_within(first, second, reach_s)
    around = _pairs_within(first, second, (NEIGHBOURHOOD + 1) * reach_s) - collisions
    return (1 - STRAY_SHARE) * around / NEIGHBOURHOOD + collisions * math.log(STRAY_SHARE)


def too_soon_s(times: np.ndarray) -> float:
    """One unit hardly ever fires twice within this."""
    return min(TOO_SOON_S, float(np.median(np.diff(times))) / 2) if len(times) > 2 else TOO_SOON_S


def alternations(first: np.ndarray, second: np.ndarray) -> int:
    """How many breaks in their rhythms two trains heal as one, less those that they cause."""
    trains = (first, second, np.sort(np.concatenate([first, second])))
    ratios = (_relative_intervals(times) for times in trains)
    own, other, joint = (int(np.sum((each < 0.6) | (each > 1.6))) for each in ratios)
    return own + other - joint


def side_by_side(first: np.ndarray, second: np.ndarray) -> float:
    """The share of the shorter train that comes while the longer fires steadily.

    Recruitment is orderly, so for two units of one muscle it is near 1.
    """
    shorter, longer = sorted((first, second), key=len)
    if len(shorter) < FEW_INTERVALS:
        return 1.0
    is_steady = (_relative_intervals(longer) < 1.6) & (np.diff(longer) < intervals.IDLE_AFTER_S)
    return float(np.pad(is_steady, 1)[np.searchsorted(longer, shorter)].mean())


def takes_over(earlier: np.ndarray, later: np.ndarray) -> bool:
    """Whether one train begins where the other ends, a few stray spikes aside."""
    end, start = np.quantile(earlier, 0.9), np.quantile(later, 0.1)
    between = np.sort([time for time in (*earlier, *later) if end <= time <= start])
    return bool(end < start and np.diff([end, *between, start]).max() < intervals.IDLE_AFTER_S)


def locked(times: np.ndarray, leader: np.ndarray, reach_s: float) -> np.ndarray:
    """Which spikes follow `leader` at one fixed lag, far more often than chance allows."""
    padded = np.concatenate([[-np.inf], leader, [np.inf]])
    later = np.searchsorted(padded, times)
    since, until = times - padded[later - 1], padded[later] - times
    lags = np.where(since < until, since, -until)
    near = np.sort(lags[np.abs(lags) < reach_s])
    crowds = np.searchsorted(near, near + LOCK_S) - np.arange(len(near))
    if crowds.max(initial=0) < max(LOCKED_SHARE * min(len(times), len(leader)), 6):
        return np.zeros(len(times), bool)
    return np.abs(lags - near[crowds.argmax()] - LOCK_S / 2) <= LOCK_S


def pooled_range_hz(times: np.ndarray, duration_s: float) -> tuple[float, float]:
    """The summed rate of several units at the lowest and at the highest effort."""
    edges = np.arange(0, max(duration_s, POOLING_S) + 1e-9, POOLING_S)
    rates_hz = np.histogram(times, edges)[0] / POOLING_S
    low, high = np.quantile(rates_hz, [LOW_QUANTILE, TOP_QUANTILE])
    return float(low), float(high)


def _relative_intervals(times: np.ndarray) -> np.ndarray:
    """Each over the median of the eleven around it, so that a change of effort is no error."""
    gaps = np.diff(times) + 1e-9
    if not len(gaps):
        return gaps
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(gaps, 5, "reflect"), 11)
    return gaps / np.median(windows, axis=1)


def _pairs_within(first: np.ndarray, second: np.ndarray, reach_s: float) -> int:
    stops, starts = (np.searchsorted(second, first + side * reach_s) for side in (1, -1))
    return int(np.sum(stops - starts))
