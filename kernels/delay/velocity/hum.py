"""Cancels mains hum. Its phase differs from one electrode to the next, so it looks like a wave.

A tenth of a second holds whole periods of 50 Hz, of 60 Hz and of all their harmonics, so taking
away the signal of that long ago leaves none of them. Every channel gets the same filter, which
changes no delay.
"""

import math
from typing import NamedTuple

import numpy as np

from ...jit import step
from ...records import record_type

PERIOD_S = 0.1
# Of the power. Mains that is 0.5 Hz off its frequency leaves this much, and EMG is doubled.
MIN_KEPT_SHARE = 0.1
MEMORY_SAMPLES = 64
TINY = 1e-100  # keeps silence from decaying into denormal numbers, which are slow

CURSOR = record_type(oldest="i8", full="?", fraction="f8")  # of a sample, in the period
CHANNEL = record_type(offset="f8", power="f8", kept_power="f8")  # running means


class Comb(NamedTuple):
    cursor: np.ndarray  # [1]
    channels: np.ndarray  # [channel]
    past: np.ndarray  # [sample, channel] a ring of just over one period


def new_comb(rate_hz: float, channels: int) -> Comb:
    fraction, whole = math.modf(PERIOD_S * rate_hz)
    cursor = np.array([(0, False, fraction)], CURSOR)
    return Comb(cursor, np.zeros(channels, CHANNEL), np.zeros((int(whole) + 1, channels)))


@step
def cancel_hum(comb: Comb, values: np.ndarray) -> bool:
    """One sample of every channel, in place. A channel with nothing but hum falls silent.

    False during the first period, when the values mean nothing.
    """
    cursor = comb.cursor[0]
    full = cursor.full
    following = cursor.oldest + 1 if cursor.oldest + 1 < len(comb.past) else 0
    oldest, newer = comb.past[cursor.oldest], comb.past[following]
    for index in range(len(values)):
        channel, value = comb.channels[index], values[index]
        kept = value - newer[index] - cursor.fraction * (oldest[index] - newer[index])
        oldest[index] = value
        if not full:
            channel.offset, kept = value, 0.0
        swing = value - channel.offset + TINY
        channel.offset += swing / MEMORY_SAMPLES
        channel.power += (swing**2 + TINY - channel.power) / MEMORY_SAMPLES
        channel.kept_power += (kept**2 + TINY - channel.kept_power) / MEMORY_SAMPLES
        values[index] = kept if channel.kept_power > MIN_KEPT_SHARE * channel.power else 0.0
    cursor.oldest = following
    cursor.full |= following == 0
    return full
