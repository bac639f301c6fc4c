"""One unit in one scenario: its sawtooth, its Weibull law (3.14) and that law's estimate (4.3).

Times are in samples.
"""

import math
from typing import Any

import numpy as np

from ...kernels.jit import step
from ...kernels.records import record_type

IDLE = -1
START_LOCATION = 3.0  # t0, in refractory periods (4.8)
START_CONCENTRATION = 3.0
START_INTERVALS = 3.0  # the evidence that the starting law is worth
# One false spike can throw a quasi-Newton step anywhere, so the law is held where units fire.
SCALE_RANGE = (0.3, 6.0)  # t0 − tR, in refractory periods
CONCENTRATION_RANGE = (1.0, 10.0)
RIDGE = 1e-3  # keeps G invertible while a silence feeds it one direction only

TRAIN = record_type(
    silence="i4",  # the sawtooth T, or IDLE
    intervals="i4",  # seen so far, the starting guess included
    mean_interval="f8",  # m of (4.14)
    scale="f8",  # t0 − tR
    concentration="f8",  # beta
    window="f8",  # the active time index of (4.33)
    g_scale="f8",  # the three entries of G (4.6)
    g_cross="f8",
    g_concentration="f8",
    at_last_spike=("f8", 5),  # the law and G
    hazard="f8",  # −ln(1 − r) for the coming sample, and its two derivatives
    by_scale="f8",
    by_concentration="f8",
    misalignment="f8",  # of the NLMS filter, per coefficient, in noise variances
)


def idle_train(refractory: int) -> np.ndarray:
    """Section 4.8. G starts as the Weibull law's Fisher information per sample."""
    train = np.zeros((), TRAIN)
    mean, scale = START_LOCATION * refractory, (START_LOCATION - 1) * refractory
    train["silence"], train["intervals"], train["mean_interval"] = IDLE, 1, mean
    train["scale"], train["concentration"] = scale, START_CONCENTRATION
    train["window"] = START_INTERVALS * mean
    train["g_scale"] = (START_CONCENTRATION / scale) ** 2 / mean
    train["g_cross"] = -(1 - np.euler_gamma) / scale / mean
    train["g_concentration"] = (
        (np.pi**2 / 6 + (1 - np.euler_gamma) ** 2) / START_CONCENTRATION**2 / mean
    )
    return train


@step
def predict(train: Any, refractory: int, logarithms: np.ndarray) -> None:
    """The hazard (3.15) of the coming sample. `logarithms[k]` is ln k."""
    elapsed = train.silence + 1 - refractory
    if elapsed <= 0:
        train.hazard = train.by_scale = train.by_concentration = 0.0
        return
    log_scale = math.log(train.scale)
    log_now, log_before = logarithms[elapsed] - log_scale, logarithms[elapsed - 1] - log_scale
    now = math.exp(train.concentration * log_now)
    before = math.exp(train.concentration * log_before) if elapsed > 1 else 0.0
    train.hazard = now - before
    train.by_scale = -train.hazard * train.concentration / train.scale
    train.by_concentration = now * log_now - before * log_before


@step
def advance(train: Any, fired: bool, settings: Any) -> None:
    """Take the sample that `predict` looked at: (3.3), (3.7) and the estimate of the law."""
    if train.silence == IDLE:
        if fired:
            _restart(train)
        return
    _learn(train, fired, settings)
    train.silence += 1
    if fired:
        train.intervals += 1
        train.mean_interval += (train.silence - train.mean_interval) / train.intervals
        _restart(train)
    elif train.silence >= settings.idle_after:
        _retire(train)


@step
def _restart(train: Any) -> None:
    train.silence, kept = 0, train.at_last_spike
    kept[0], kept[1] = train.scale, train.concentration
    kept[2], kept[3], kept[4] = train.g_scale, train.g_cross, train.g_concentration


@step
def _retire(train: Any) -> None:
    """The closing silence was no interval, so what it did to the law is undone."""
    train.silence, kept = IDLE, train.at_last_spike
    train.scale, train.concentration = kept[0], kept[1]
    train.g_scale, train.g_cross, train.g_concentration = kept[2], kept[3], kept[4]


@step
def _learn(train: Any, fired: bool, settings: Any) -> None:
    """Recursive maximum likelihood, (4.5) and (4.6)."""
    train.window = settings.memory * train.window + 1
    share = 1 / train.window
    slope = -1 / math.expm1(train.hazard) if fired else 1.0
    by_scale, by_concentration = slope * train.by_scale, slope * train.by_concentration
    train.g_scale += share * (by_scale**2 - train.g_scale)
    train.g_cross += share * (by_scale * by_concentration - train.g_cross)
    train.g_concentration += share * (by_concentration**2 - train.g_concentration)
    if train.hazard == 0:
        return
    cross = (1 - RIDGE) * train.g_cross
    gain = share / (train.g_scale * train.g_concentration - cross**2)
    scale = train.scale - gain * (train.g_concentration * by_scale - cross * by_concentration)
    beta = train.concentration - gain * (train.g_scale * by_concentration - cross * by_scale)
    shortest, longest = SCALE_RANGE[0] * settings.refractory, SCALE_RANGE[1] * settings.refractory
    train.scale = min(max(scale, shortest), longest)
    train.concentration = min(max(beta, CONCENTRATION_RANGE[0]), CONCENTRATION_RANGE[1])
