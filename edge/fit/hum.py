"""Notices mains hum that sets in on one site, as it does when a wire breaks.

The notches take such hum out, and what is left would pass for a muscle at rest. Hum repeats
after a period of the mains, whatever its harmonics, and muscle does not.
"""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.jit import step
from ...kernels.records import new_records, record_type
from ...protocol.model import Model

MAINS_HZ = (50, 60)
CORNER_HZ = 20.0  # wander also resembles itself a period later
WINDOW_S, WINDOWS_TO_TRIP = 0.02, 2
PERIODIC_SHARE = 0.8  # of the power, in this window and in the one before
RISE = 16.0  # over the usual hum's power
LEAST_HUM = 0.05  # its RMS, over the largest MUAP from peak to peak
MEMORY_WINDOWS = 100

HEAD = record_type(
    **dict.fromkeys(("window", "count", "windows", "loud_windows"), "i8"),
    **dict.fromkeys(("pole", "least_power", "power", "last_power"), "f8"),
    periods=("i8", len(MAINS_HZ)),
    periodic=("f8", len(MAINS_HZ)),  # this and `power` are summed over the window
    usual=("f8", len(MAINS_HZ)),
)


class HumDetector(NamedTuple):
    head: np.ndarray
    last: np.ndarray  # [channel], as it came
    ring: np.ndarray  # [sample, channel], without the wander


def new_hum_detector(model: Model) -> HumDetector:
    periods, window = (
        [round(model.rate_hz / hz) for hz in MAINS_HZ],
        round(WINDOW_S * model.rate_hz),
    )
    head = new_records(HEAD, window=window, periods=periods)
    head["pole"] = math.exp(-2 * math.pi * CORNER_HZ / model.rate_hz)
    head["least_power"] = window * (LEAST_HUM * np.ptp(model.waveforms, axis=2).max()) ** 2
    return HumDetector(head, np.zeros(model.channels), np.zeros((max(periods) + 1, model.channels)))


@step
def listen(detector: HumDetector, samples: np.ndarray, count: int) -> bool:
    """True while there is hum that is new."""
    head, ring = detector.head[0], detector.ring
    for index in range(count):
        row = head.count % len(ring)
        for channel in range(samples.shape[1]):
            change = (samples[index, channel] - detector.last[channel]) * (head.count > 0)
            value = ring[row, channel] = head.pole * (ring[row - 1, channel] + change)
            detector.last[channel] = samples[index, channel]
            head.power += value * value
            for mains in range(len(MAINS_HZ)):
                head.periodic[mains] += value * ring[row - head.periods[mains], channel]
        head.count += 1
        if head.count % head.window == 0:
            _judge(detector)
    return head.loud_windows >= WINDOWS_TO_TRIP


@step
def accept_hum(detector: HumDetector) -> None:
    """What there is now becomes the usual."""
    detector.head[0].windows = detector.head[0].loud_windows = 0


@step
def _judge(detector: HumDetector) -> None:
    head, is_loud = detector.head[0], False
    power, head.last_power = math.sqrt(head.power * head.last_power), head.power
    power *= head.loud_windows < WINDOWS_TO_TRIP  # once it is found, muscle may be on top of it
    for mains in range(len(MAINS_HZ)):
        least = max(RISE * head.usual[mains], PERIODIC_SHARE * power, head.least_power)
        is_loud |= head.periodic[mains] > least and head.windows > WINDOWS_TO_TRIP
    head.loud_windows = (head.loud_windows + 1) * is_loud
    head.windows, head.power = min(head.windows + 1, MEMORY_WINDOWS), 0.0
    for mains in range(len(MAINS_HZ)):
        if not is_loud:
            head.usual[mains] += (head.periodic[mains] - head.usual[mains]) / head.windows
        head.periodic[mains] = 0.0
