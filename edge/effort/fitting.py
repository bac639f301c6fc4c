"""Fits the pools to a contraction whose efforts are known. Plain numpy, since the edge runs it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...protocol.mapping import MAX_INTERVAL_S
from ...protocol.pools import SPREAD, WEIGHT, Pools
from .rates import MIN_INTERVAL_S

FEWEST_INTERVALS = 8
THRESHOLDS = np.arange(0.02, 2.0, 0.01)  # a learnt unit may need more than full effort
MARGIN_S = 0.04
USUAL_GAIN = 0.7  # the rise of a rate over the whole effort, as a share of the mean rate
GAIN_PRIOR = 0.3  # its weight: that of as many ISIs a whole effort apart
SPREADS = (0.1, 0.4)
# Of the variance of a unit's rate, that an output explains: where its weight starts and is full.
EXPLAINED_SHARES = (0.25, 0.5)
RIVAL_MARGIN = 0.15  # a unit belongs to no output that explains it this much worse than another
POWERS = np.arange(0.6, 2.05, 0.1)
POWER_PRIOR = 0.02  # the cost of a power that is off 1 by 1, as a share of the squared error
GAIN_STEPS = 5
RESTING, ACTIVE = 0.02, 0.1  # efforts
FEWEST_TICKS = 20
UNSEEN_REST = 0.05  # of the usual amplitude; the estimator measures it at the first rest
LEAST_OWN_DRIVE = 0.02
GUESSED_GAIN, GUESSED_SCATTER = 1.5, 0.4


def discharge_rates(train_s: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """One over the ISI around each time, and 0 in a pause."""
    intervals_s = np.diff(train_s, prepend=-np.inf, append=np.inf)[np.searchsorted(train_s, time_s)]
    return (intervals_s <= MAX_INTERVAL_S) / np.maximum(intervals_s, MIN_INTERVAL_S)


def empty_pools(outputs: int, units: int) -> np.ndarray:
    """`Pools.units` in which no unit counts."""
    rows = np.zeros((outputs, units, 5))
    rows[..., SPREAD] = SPREADS[1]
    return rows


def among_all_units(pools: Pools, rows: ArrayLike, count: int) -> Pools:
    """Its units have those `rows` among so many, and the others do not count."""
    units = empty_pools(len(pools.units), count)
    units[:, np.asarray(rows, int)] = pools.units
    return replace(pools, units=units)


def fit_pools(
    trains_s: Sequence[np.ndarray],
    shapes: np.ndarray,
    time_s: np.ndarray,
    efforts: np.ndarray,
    amplitudes: np.ndarray,
    members: np.ndarray | None = None,
    allowed: np.ndarray | bool = True,
) -> Pools:
    """`efforts` is [time, output] and `amplitudes` the meter's [time, channel], at rising times.

    Without `members` as [output, unit], each unit joins the outputs that explain its firing, as
    far as that is `allowed`.
    """
    units = fit_members(trains_s, time_s, efforts, members)
    units[..., WEIGHT] *= allowed
    channels = _channel_weights(units[..., WEIGHT], shapes, allowed)
    fits = [_fit_amplitude(amplitudes @ row, efforts, i) for i, row in enumerate(channels)]
    return Pools(
        units, np.array([fit[0] for fit in fits]), channels, np.array([f[1] for f in fits])
    )


def fit_members(
    trains_s: Sequence[np.ndarray],
    time_s: np.ndarray,
    efforts: np.ndarray,
    members: np.ndarray | None = None,
) -> np.ndarray:
    """`Pools.units`, as `fit_pools` has them."""
    units = empty_pools(efforts.shape[1], len(trains_s))
    for unit, train_s in enumerate(trains_s):
        if curves := _fit_unit(train_s, time_s, efforts):
            units[:, unit] = curves
    explained = units[..., WEIGHT]
    if members is None:
        is_best = explained >= explained.max(axis=0) - RIVAL_MARGIN
        units[..., WEIGHT] = is_best * np.interp(explained, EXPLAINED_SHARES, (0, 1))
    else:
        units[..., WEIGHT] = members & (explained > 0)
    return units


def guess_pools(members: np.ndarray, shapes: np.ndarray, noise: np.ndarray) -> Pools:
    """With no unit in them, where nothing but the `noise` on each channel is known."""
    units = empty_pools(*members.shape)
    channels = _channel_weights(members, shapes)
    usual = np.exp(channels @ np.log(np.maximum(noise, 1e-30)))
    amplitude = [(UNSEEN_REST * each, GUESSED_GAIN * each, 1, GUESSED_SCATTER) for each in usual]
    overlaps = channels @ channels.T + 1e-30
    return Pools(units, np.array(amplitude), channels, overlaps / overlaps.sum(axis=1)[:, None])


def _channel_weights(
    members: np.ndarray, shapes: np.ndarray, allowed: np.ndarray | bool = True
) -> np.ndarray:
    """[output, channel]: where each output's units are, or else all that it is `allowed`."""
    energy = np.square(shapes, dtype=float).sum(axis=2)
    shares = energy / np.maximum(energy.sum(axis=1, keepdims=True), 1e-30)
    weights = np.where(members.any(axis=1, keepdims=True), members, allowed) @ shares
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)


def _fit_unit(
    train_s: np.ndarray, time_s: np.ndarray, efforts: np.ndarray
) -> list[tuple[float, ...]]:
    """Its row of `Pools.units` for each output, with the share that is explained for a weight.

    Nothing, if it hardly fired.
    """
    middle_s, intervals_s = (train_s[1:] + train_s[:-1]) / 2, np.diff(train_s)
    rows = np.minimum(np.searchsorted(time_s, middle_s), len(time_s) - 1)
    usable = (abs(time_s[rows] - middle_s) < intervals_s / 2) & (intervals_s <= MAX_INTERVAL_S)
    usable &= intervals_s >= MIN_INTERVAL_S
    if usable.sum() < FEWEST_INTERVALS:
        return []
    rows, seen_hz = rows[usable], 1 / intervals_s[usable]
    rates_hz = discharge_rates(train_s, time_s)
    firing = (rates_hz > 0) | _is_near(time_s, train_s)
    curves: list[tuple[float, ...]] = []
    for effort in efforts.T:
        threshold = _threshold(effort, firing)
        onset_hz, gain_hz, spread = _rate_line(effort[rows] - threshold, seen_hz)
        fitted_hz = (effort > threshold) * (onset_hz + gain_hz * (effort - threshold))
        explained = 1 - np.mean((rates_hz - fitted_hz) ** 2) / max(rates_hz.var(), 1e-9)
        curves.append((max(explained, 1e-9), threshold, onset_hz, gain_hz, spread))
    return curves


def _is_near(time_s: np.ndarray, train_s: np.ndarray) -> np.ndarray:
    """A unit is recruited a little before its first spike, and until a little after its last."""
    before, after = (np.searchsorted(train_s, time_s + side * MARGIN_S) for side in (-1, 1))
    return after > before


def _threshold(effort: np.ndarray, firing: np.ndarray) -> float:
    """The middle of those that best part firing from silence. A spike weighs more than a pause,
    which may only mean that the unit was missed."""
    fired, paused = (
        np.searchsorted(np.sort(effort[each]), THRESHOLDS) for each in (firing, ~firing)
    )
    errors = 2 * fired - paused
    return float(np.median(THRESHOLDS[errors == errors.min()]))


def _rate_line(above: np.ndarray, rates_hz: np.ndarray) -> tuple[float, float, float]:
    """The rate at the threshold, its gain and the ISIs' spread. Outliers are left out."""
    fitted_hz = np.full(len(above), np.median(rates_hz))
    for reach in (1.0, 0.5, 0.45):
        errors = abs(np.log(rates_hz / fitted_hz))
        kept = errors <= max(reach, np.median(errors))
        centre, mean_hz = above[kept].mean(), np.exp(np.log(rates_hz[kept]).mean())
        offsets = above[kept] - centre
        moment = offsets @ (rates_hz[kept] - mean_hz) + GAIN_PRIOR * USUAL_GAIN * mean_hz
        gain_hz = max(moment / (offsets @ offsets + GAIN_PRIOR), 0.0)
        fitted_hz = np.maximum(mean_hz + gain_hz * (above - centre), 1.0)
    spread = 1.48 * np.median(abs(np.log(rates_hz / fitted_hz)))
    return max(mean_hz - gain_hz * centre, 0.0), gain_hz, float(np.clip(spread, *SPREADS))


def _fit_amplitude(
    heard: np.ndarray, efforts: np.ndarray, output: int
) -> tuple[list[float], np.ndarray]:
    """Its rows of `Pools.amplitude` and `Pools.mix`."""
    efforts = efforts.clip(0)
    resting = efforts.max(axis=1) < RESTING
    seen = resting.sum() >= FEWEST_TICKS
    rest = np.exp(np.median(heard[resting])) if seen else UNSEEN_REST * np.exp(np.median(heard))
    mix = _mix(np.maximum(np.exp(heard) - rest, 0), efforts, output)
    drive = efforts @ mix
    active = drive >= min(ACTIVE, np.quantile(drive, 0.9))
    drive, heard, fits = np.maximum(drive[active], RESTING), heard[active], []
    for power in POWERS:
        gain = np.exp(np.mean(heard - power * np.log(drive)))
        for _ in range(GAIN_STEPS):  # of Gauss and Newton, on the logarithms
            muscle = gain * drive**power
            slope = muscle / (rest + muscle)
            gain *= np.exp(
                np.clip(slope @ (heard - np.log(rest + muscle)) / (slope @ slope), -1, 1)
            )
        error = np.mean((heard - np.log(rest + gain * drive**power)) ** 2)
        fits.append((error * (1 + POWER_PRIOR * abs(power - 1)), gain, power))
    error, gain, power = min(fits)
    return [rest, gain, power, max(error**0.5, 0.1)], mix


def _mix(amplitude: np.ndarray, efforts: np.ndarray, output: int) -> np.ndarray:
    """Least squares without negative weights, by coordinate descent. The ridge shares the weight
    out among outputs that move together."""
    gram, moment = efforts.T @ efforts, efforts.T @ amplitude
    gram += np.eye(len(gram)) * (0.02 * gram.diagonal().mean() + 1e-12)
    mix = np.zeros(len(gram))
    for index in list(range(len(gram))) * 200:
        mix[index] = max(mix[index] + (moment[index] - gram[index] @ mix) / gram[index, index], 0)
    mix[output] = max(mix[output], LEAST_OWN_DRIVE * mix.sum(), 1e-30)
    return mix / mix.sum()
