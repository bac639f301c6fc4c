"""A stimulator for sensory feedback, which runs while the hand grasps."""

import numpy as np

from .firing import FORCE_RATE_HZ
from .settings import Settings
from .shapes import PHASES

GRASP_FORCE = 0.3
PHASE_S, TAIL_S, TAIL_SHARE = 0.0002, 0.0008, 0.15
HALF_S = 0.004  # under half of the shortest period, so that no two pulses overlap
AMPLIFIER_SAMPLES = 0.5  # the deviation of its smoothing, which stands for an anti-aliasing filter
SIZES = (0.7, 1.3)
CHANNEL_DECAY = 0.8


def pulse_shape(settings: Settings) -> np.ndarray:
    """[channel, point] in mV: two opposite phases, and a tail as the electrode discharges."""
    half = int(HALF_S * settings.rate_hz) * PHASES
    points = np.arange(-half, half + 1)
    time_s = points / (PHASES * settings.rate_hz) + 5 * PHASE_S
    tail = TAIL_SHARE * np.exp(-time_s.clip(0) / TAIL_S)
    pulse = np.select([time_s < 0, time_s < PHASE_S, time_s < 2 * PHASE_S], [0, 1, -1], tail)
    blur = np.exp(-0.5 * (points / (AMPLIFIER_SAMPLES * PHASES)) ** 2)
    reach = CHANNEL_DECAY ** np.arange(settings.channels)[:, None]
    return settings.stimulation_mv * reach * np.convolve(pulse, blur / blur.sum(), "same")


def pulse_times_s(rng: np.random.Generator, settings: Settings, force: np.ndarray) -> np.ndarray:
    period_s = 1 / settings.stimulation_hz
    time_s = np.arange(settings.change_s + rng.uniform(0, period_s), settings.seconds, period_s)
    return time_s[force[(time_s * FORCE_RATE_HZ).astype(int)] > GRASP_FORCE]
