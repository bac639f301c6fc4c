"""Notices an electrode that has gone flat, or that drives its amplifier into the rails.

Both are judged in multiples of the model's noise, so neither needs to know the amplifier.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.jit import step
from ...kernels.records import Record, record_type
from ...protocol.model import Model

WINDOW_S = 0.02  # holds a whole period of mains hum, the usual cause of saturation
WINDOWS_TO_TRIP = 2  # so the verdict comes within three; one bad window is only an artefact
# Rest spans about six of its own deviations, so it may be 60 times quieter than the calibration.
FLAT_SPAN = 0.1
RAILED_SHARE = 0.3  # of a window at its two extremes; a clipped action potential takes a tenth
RAILED_SPAN = 20.0  # coarsely quantised rest also sits at its extremes, but spans far less

CHANNEL = record_type(
    noise="f8",  # 0 for a channel on which no unit appears; it is not watched
    lowest="f8",
    highest="f8",
    at_lowest="i8",
    at_highest="i8",
    bad_windows="i8",  # in a row, of either kind: a signal stuck at a rail is flat too
)
WINDOW = record_type(length="i8", filled="i8", is_flat="?", is_saturated="?")


class Electrodes(NamedTuple):
    window: np.ndarray
    channels: np.ndarray


def new_electrodes(model: Model) -> Electrodes:
    channels = np.zeros(model.channels, CHANNEL)
    used = model.shapes.any(axis=(0, 2)) & model.whitener.any(axis=1)
    # The harmonic mean follows the floor, and not the loud low band.
    channels["noise"][used] = np.mean(1 / model.noise_spectra()[used], axis=1) ** -0.5
    window = np.array([(round(WINDOW_S * model.rate_hz), 0, False, False)], WINDOW)
    return Electrodes(window, channels)


@step
def inspect(electrodes: Electrodes, samples: np.ndarray, count: int) -> None:
    window = electrodes.window[0]
    for sample in range(count):
        for index in range(len(electrodes.channels)):
            _note(electrodes.channels[index], samples[sample, index], window.filled == 0)
        window.filled += 1
        if window.filled == window.length:
            window.filled, window.is_flat, window.is_saturated = 0, False, False
            for index in range(len(electrodes.channels)):
                _judge(electrodes.channels[index], window)


@step
def _note(channel: Record, value: float, is_first: bool) -> None:
    if is_first or value < channel.lowest:
        channel.lowest, channel.at_lowest = value, 0
    if is_first or value > channel.highest:
        channel.highest, channel.at_highest = value, 0
    channel.at_lowest += value == channel.lowest
    channel.at_highest += value == channel.highest


@step
def _judge(channel: Record, window: Record) -> None:
    if not channel.noise:
        return
    span = (channel.highest - channel.lowest) / channel.noise
    pinned = channel.at_lowest + channel.at_highest > RAILED_SHARE * window.length
    flat, railed = span < FLAT_SPAN, pinned and span > RAILED_SPAN
    channel.bad_windows = channel.bad_windows + 1 if flat or railed else 0
    if channel.bad_windows >= WINDOWS_TO_TRIP:
        window.is_flat |= flat
        window.is_saturated |= railed
