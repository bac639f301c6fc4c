"""The force that the muscle is asked for, and the spike trains that make it."""

import numpy as np

from .settings import Settings

FORCE_RATE_HZ = 100
# One grip: rest, close, hold, open, rest. Each later grip has a strength and a pace of its own.
GRIP_TIMES_S = np.array([0, 0.5, 2.5, 5.5, 7.5, 8])
GRIP_FORCES = np.array([0, 0, 1, 1, 0, 0])
STRENGTHS = (0.8, 1.0)
PACES = (0.9, 1.2)
REST_RAMP_S = 1.0
STEADY_FORCE = 0.5
SECOND_FINGER_LAG_S = 3.0
THRESHOLDS = (0.04, 0.6)  # of the first and the last unit recruited

RECRUITMENT_RATE_HZ = 8.0
RATE_GAIN_HZ = 12.0  # over the whole range of force
ISI_COV = 0.14
REFRACTORY_S = 0.03
WEIBULL_LOCATIONS_S = (0.06, 0.11)
WEIBULL_CONCENTRATIONS = (2.5, 6.0)
EDGE_S = 0.01  # no spike is cut by an end of the recording


def force_profile(rng: np.random.Generator, settings: Settings) -> np.ndarray:
    """Force from 0 to 1, at FORCE_RATE_HZ."""
    times_s = np.arange(int(settings.seconds * FORCE_RATE_HZ) + 1) / FORCE_RATE_HZ
    if settings.firing == "steady":
        force = np.full(len(times_s), STEADY_FORCE)
    else:
        grips = int(settings.seconds / (GRIP_TIMES_S[-1] * PACES[0])) + 1
        lows, highs = np.transpose([STRENGTHS, PACES])
        strengths, paces = rng.uniform(lows, highs, (grips, 2)).T
        strengths[0] = paces[0] = 1
        knots_s = np.cumsum(paces[:, None] * np.diff(GRIP_TIMES_S, prepend=0))
        force = np.interp(times_s, knots_s, (strengths[:, None] * GRIP_FORCES).ravel())
    return as_disturbed(force, times_s, settings)


def as_disturbed(force: np.ndarray, times_s: np.ndarray, settings: Settings) -> np.ndarray:
    """With the long rests, and the change of strength."""
    if settings.rest_every_s:
        phase_s = times_s % settings.rest_every_s
        active_s = settings.rest_every_s - settings.rest_s
        force *= np.clip(np.minimum(phase_s, active_s - phase_s) / REST_RAMP_S, 0, 1)
    return np.where(times_s < settings.change_s, force / settings.harder, force)


def force_profiles(rng: np.random.Generator, settings: Settings) -> np.ndarray:
    """[finger, time]. A second finger lags, so that each also moves alone."""
    first = force_profile(rng, settings)
    lag = round(SECOND_FINGER_LAG_S * FORCE_RATE_HZ)
    second = np.pad(force_profile(rng, settings), (lag, 0))[: len(first)]
    return np.array([first, second][: settings.fingers])


def spike_train(
    rng: np.random.Generator, settings: Settings, force: np.ndarray, threshold: float
) -> np.ndarray:
    """One unit's spike times in seconds."""
    if settings.firing == "steady":
        times_s = _weibull_train(rng, settings.seconds)
        times_s = times_s[force[(times_s * FORCE_RATE_HZ).astype(int)] > 0]
    else:
        times_s = _driven_train(rng, force, threshold)
    return times_s[(times_s > EDGE_S) & (times_s < settings.seconds - EDGE_S)]


def _weibull_train(rng: np.random.Generator, seconds: float) -> np.ndarray:
    location_s = rng.uniform(*WEIBULL_LOCATIONS_S)
    draws = rng.weibull(rng.uniform(*WEIBULL_CONCENTRATIONS), int(seconds / REFRACTORY_S) + 2)
    times_s = np.cumsum(REFRACTORY_S + (location_s - REFRACTORY_S) * draws)
    times_s -= rng.uniform(0, location_s)
    return times_s[(times_s >= 0) & (times_s < seconds)]


def _driven_train(rng: np.random.Generator, force: np.ndarray, threshold: float) -> np.ndarray:
    """The unit fires each time that its integrated rate has risen by about one."""
    rate_hz = np.where(
        force > threshold, RECRUITMENT_RATE_HZ + RATE_GAIN_HZ * (force - threshold), 0
    )
    cycles = np.concatenate([[0], np.cumsum(rate_hz)]) / FORCE_RATE_HZ
    shortest = REFRACTORY_S * (RECRUITMENT_RATE_HZ + RATE_GAIN_HZ)
    steps = rng.normal(1, ISI_COV, int(cycles[-1] / shortest) + 2).clip(shortest)
    marks = np.cumsum(steps) - rng.uniform(0, shortest)
    marks = marks[marks < cycles[-1]]
    tick = np.searchsorted(cycles, marks) - 1
    return (tick + (marks - cycles[tick]) / (cycles[tick + 1] - cycles[tick])) / FORCE_RATE_HZ
