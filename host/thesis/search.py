"""Algorithm 1: the Bayes filter over scenarios, one sample at a time."""

import math

import numpy as np

from ...kernels.jit import kernel, step
from . import intervals, shapes
from .intervals import IDLE
from .pruning import inherit, offer
from .state import ACTIVATION, NO_SPIKE, Search

DETECTION_SIGMAS = 3.0  # of the activity detector; within the range of 6.2.2
MIN_NOISE = 0.01  # of the opening's variance, so that a flat stretch divides nothing by zero

ONSET = np.dtype([("sample", "i8"), ("unit", "i8"), ("decided", "i8")])


@kernel
def feed(search: Search, signal: np.ndarray, onsets: np.ndarray) -> int:
    """Filter all of [sample, channel] but its look-ahead. Fill `onsets` and return their count."""
    status, settings = search.status[0], search.settings[0]
    count = 0
    for now in range(len(signal) - settings.lookahead):
        active = _detect(signal[now : now + settings.lookahead + 1], status.noise)
        status.branches = 0
        for path in range(status.paths):
            _branch(search, path, signal[now], active)
        inherit(search)
        _update(search, signal[now])
        count = _report(search, settings.refractory, onsets, count)
    return count


@kernel
def finish(search: Search, onsets: np.ndarray) -> int:
    """The best scenario's last spikes, once the signal has ended."""
    return _report(search, 0, onsets, 0)


@step
def _detect(coming: np.ndarray, noise: float) -> bool:
    """Z[n] of 5.2.2: whether a spike may begin here."""
    peak = 0.0
    for value in coming.flat:
        peak = max(peak, abs(value))
    return peak > DETECTION_SIGMAS * math.sqrt(noise)


@step
def _branch(search: Search, path: int, sample: np.ndarray, active: bool) -> None:
    """Offer the path's continuations (4.24): with no new spike, or with just one (5.2.3)."""
    trains = search.trains[path]
    quiet, idle = search.paths[path].log_posterior, 0
    for unit in range(len(trains)):
        intervals.predict(trains[unit], search.settings[0].refractory, search.logarithms)
        quiet -= trains[unit].hazard
        idle += trains[unit].silence == IDLE
    if idle:
        quiet += math.log(1 - ACTIVATION)
    count = shapes.list_running(search, path, 1)
    offer(search, quiet + _log_likelihood(search, path, count, sample), path, NO_SPIKE)
    if not active:
        return
    for unit in range(len(trains)):
        if trains[unit].silence == IDLE:
            odds = ACTIVATION / (1 - ACTIVATION) / idle
        elif trains[unit].hazard > 0:
            odds = math.expm1(trains[unit].hazard)
        else:
            continue
        shapes.set_running(search, count, unit, 0)
        fit = _log_likelihood(search, path, count + 1, sample)
        offer(search, quiet + math.log(odds) + fit, path, unit)


@step
def _log_likelihood(search: Search, path: int, count: int, sample: np.ndarray) -> float:
    """The Gaussian of (4.23), less the factor that all scenarios share."""
    energy = shapes.innovate(search, path, count, sample)
    noise = search.settings[0].caution * search.status[0].noise
    ratio = shapes.variance_ratio(search, path, count)
    ratio += search.status[0].offset_variance * shapes.steepness(search, count) / noise
    spread = len(sample) * math.log(ratio) if count else 0.0
    return -0.5 * (energy / (ratio * noise) + spread)


@step
def _update(search: Search, sample: np.ndarray) -> None:
    """Move each kept scenario along its branch, then pool their noise variances (4.12)."""
    status, top = search.status[0], -math.inf
    for index in range(status.branches):
        branch = search.branches[index]
        follow(search, branch.path, branch.fired, sample)
        search.paths[branch.path].log_posterior = branch.log_posterior
        if branch.log_posterior > top:
            top, status.best = branch.log_posterior, branch.path
    total = noise = 0.0
    for path in search.paths[: status.paths]:
        path.log_posterior -= top
        weight = math.exp(path.log_posterior)
        total += weight
        noise += weight * path.noise
    status.noise = max(noise / total, MIN_NOISE)
    _learn_offsets(search, sample)
    tick(search)


@step
def _learn_offsets(search: Search, sample: np.ndarray) -> None:
    """A spike between two samples leaves a residual in proportion to its shape's slope."""
    status, settings = search.status[0], search.settings[0]
    count = shapes.list_running(search, status.best, 0)
    excess = shapes.innovate(search, status.best, count, sample) / len(sample) - status.noise
    steepness = shapes.steepness(search, count)
    if steepness > 0:
        status.steep_excess += steepness * excess
        status.steep_square += steepness**2
        estimate = status.steep_excess / status.steep_square
        status.offset_variance = min(max(estimate, 0.0), settings.max_offset_variance)


@step
def follow(search: Search, path: int, fired: int, sample: np.ndarray) -> None:
    """Update one scenario's laws, shapes and noise variance (4.32), given the unit that fired."""
    for unit in range(search.trains.shape[1]):
        intervals.advance(search.trains[path, unit], unit == fired, search.settings[0])
    left, scenario = shapes.correct(search, path, sample), search.paths[path]
    scenario.noise += (left - scenario.noise) / search.status[0].window


@step
def tick(search: Search) -> None:
    """End the sample, and lengthen the tracking window (4.30)."""
    status = search.status[0]
    status.window = search.settings[0].memory * status.window + 1
    status.sample += 1


@step
def _report(search: Search, lag: int, onsets: np.ndarray, count: int) -> int:
    """Give out the best scenario's (4.34) spikes that are at least `lag` samples old.

    Scenarios differ on when a spike began, so one within the refractory period of the last that
    was given out is that same spike.
    """
    status = search.status[0]
    now = status.sample - 1
    for unit in range(search.trains.shape[1]):
        silence = search.trains[status.best, unit].silence
        if (
            silence >= lag
            and now - silence - search.reported[unit] >= search.settings[0].refractory
        ):
            search.reported[unit] = now - silence
            onset = onsets[count]
            onset.sample, onset.unit, onset.decided = now - silence, unit, now
            count += 1
    return count
