"""A measured force: where it comes from, and its trace over a take."""

import logging
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from ...protocol.amplifiers.address import is_amplifier, is_lsl
from ...protocol.errors import InputError
from ..amplifiers import LiveSignal
from ..lsl.inlet import Inlet
from ..recording import ReadOptions
from ..recording.clock import now_s
from .feeds import Feed

ROW_S = 0.01
REST_S = 1.0  # at the beginning of the target
LEAST_DEVIATIONS = 30  # of the force at rest, so that noise alone never fills the scale
LONGEST_HOLE_S = 1.0
FOREIGN_CLOCK_S = 2.0  # stamps further than this from their arrival are not on LSL's clock
_log = logging.getLogger(__name__)

Reading = tuple[np.ndarray, np.ndarray]  # times on our clock, and [time, column]


class Sensor(NamedTuple):
    name: str
    channel_names: tuple[str, ...]
    readings: Callable[[threading.Event], Iterator[Reading]]


def open_sensor(text: str, columns: int, feed: Feed, stack: ExitStack) -> Sensor:
    """`text` names a stream or an amplifier, or further channels of `feed`."""
    if not is_amplifier(text):
        if not isinstance(feed, LiveSignal):
            raise InputError("--force needs a stream or an amplifier here, as in lsl:Force")
        text = f"{feed.place}/{text}"
    if is_lsl(text):
        inlet = Inlet(text, ReadOptions(), columns)
        stack.callback(inlet.pause)
        sensor = Sensor(inlet.name, inlet.channel_names, lambda stop: _stamped(inlet, stop))
    else:
        shared = isinstance(feed, LiveSignal) and feed.second_input(text, None, columns, None)
        live = shared or stack.enter_context(LiveSignal(text))
        sensor = Sensor(live.name, live.channel_names, lambda stop: _counted(live, stop))
    if (count := len(sensor.channel_names)) != columns:
        raise InputError(
            f"--force has {count} channel(s) and the target {columns} column(s); "
            "name a channel for each column"
        )
    _log.info("Taking the force from %s: %s.", sensor.name, ", ".join(sensor.channel_names))
    return sensor


def _stamped(inlet: Inlet, stop: threading.Event) -> Iterator[Reading]:
    for stamps_s, samples, _ in inlet.chunks(stop):
        age_s = now_s() - inlet.correction_s - stamps_s[-1]
        yield stamps_s + inlet.correction_s + age_s * (abs(age_s) > FOREIGN_CLOCK_S), samples


def _counted(live: LiveSignal, stop: threading.Event) -> Iterator[Reading]:
    for first, samples in live.blocks(stop):
        yield live.clock.time_s(first + np.arange(len(samples))), samples


class ForceTrace:
    """The mean of each ROW_S of a take. `full` is the force above rest at the target's top."""

    def __init__(self, sensor: Sensor, duration_s: float, full: float | None) -> None:
        self.sensor, self._full = sensor, full
        self.heard_s = -math.inf
        rows = math.ceil(duration_s / ROW_S) + 1
        self._sums, self._counts = np.zeros((rows, len(sensor.channel_names))), np.zeros(rows)

    def follow(self, zero_s: Callable[[], float], stop: threading.Event) -> None:
        """`zero_s` gives the time of the take's first sample, or NaN before that."""
        for times_s, values in self.sensor.readings(stop):
            self.heard_s, rows = now_s(), np.rint((times_s - zero_s()) / ROW_S)
            kept = (rows >= 0) & (rows < len(self._counts)) & np.isfinite(values).all(axis=1)
            np.add.at(self._sums, rows[kept].astype(int), values[kept])
            np.add.at(self._counts, rows[kept].astype(int), 1)

    def measured(self) -> Reading:
        """In the take's time, and the sensor's unit."""
        rows = np.flatnonzero(self._counts)
        return ROW_S * rows, self._sums[rows] / self._counts[rows, None]

    def effort(self) -> Reading:
        """From 0 at rest to 1 at `full`, or else at the farthest so far. A sensor may fall."""
        times_s, values = self.measured()
        if not len(times_s):
            return times_s, values
        resting = values[times_s <= times_s[0] + REST_S]
        moves = values - np.median(resting, axis=0)
        least = LEAST_DEVIATIONS * resting.std(axis=0)
        signs = np.where(-moves.min(axis=0) > moves.max(axis=0), -1, 1)
        spans = self._full or np.maximum(abs(moves).max(axis=0), least)
        return times_s, signs * moves / np.where(spans, spans, 1)

    def flaw(self, duration_s: float) -> str:
        """Why it is no good for training, if so."""
        times_s, values = self.measured()
        hole_s = np.diff(times_s, prepend=0, append=duration_s).max()
        if hole_s > LONGEST_HOLE_S:
            return f"{self.sensor.name} gave no force for {hole_s:.1f} s"
        return "" if np.ptp(values, axis=0).any() else f"{self.sensor.name} never changed"
