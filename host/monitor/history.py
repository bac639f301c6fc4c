"""The last seconds of a run, in rings of a fixed size."""

import math
import threading
from collections import deque
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np

from ...protocol.hands import JOINT_COUNT
from ...protocol.link import messages
from ...protocol.link.messages import JOINT_ROW, SPIKE_ROW, Message
from ..session.samples import values_of
from ..session.timeline import SessionEvent, Timeline

SIGNAL_S = 2.0
SPIKES = 8192  # on a site: 32 units at 50 Hz for 5 s
VELOCITIES = 600  # half a minute of status messages
EFFORTS = 300  # a quarter of a minute of them
EVENTS = 8


class History:
    """Of one run. One thread may add messages while another reads."""

    def __init__(self, description: dict[str, Any]) -> None:
        self.about = description
        self.rate_hz: float = description["rate_hz"]
        self.now = 0  # the number of the next sample
        self.exact = True  # False while the link carries only the signal's outline
        self.shapes: dict[int, np.ndarray] = {}  # by unit index: its largest channel so far
        self.overruns: dict[int, messages.Overrun] = {}  # the last of each fault; replaced whole
        self.limiting = 0  # a mask of the joints that the hand holds back
        self._efforts: deque[np.ndarray] = deque(maxlen=EFFORTS)  # sample, joints and levels
        self._joints = np.full(JOINT_COUNT, np.nan)
        self._events: deque[SessionEvent] = deque(maxlen=EVENTS)
        self._signal = np.full(
            (math.ceil(SIGNAL_S * self.rate_hz), description["channels"]), np.nan, "f4"
        )
        self._spikes = np.zeros(SPIKES * len(description.get("sites") or [0]), SPIKE_ROW)
        self._spikes["position"] = -np.inf
        self._velocities = np.full((VELOCITIES, 2), np.nan)
        self._spike_count = self._velocity_count = 0
        self.shape_channels: dict[int, int] = {}
        self._timeline = Timeline(description)
        self._lock = threading.Lock()

    def under(self, description: dict[str, Any]) -> "History":
        """Itself, or its successor if an update has changed the units that its pictures show."""
        if description == self.about:
            return self
        with self._lock:
            successor = copy(self)
            successor.about, successor.shapes, successor.shape_channels = description, {}, {}
        return successor

    def add(self, message: Message) -> None:
        """Raises ValueError for a table that is not what its message promises."""
        with self._lock:
            if isinstance(message, messages.Signal):
                self._add_samples(int(message.first), values_of(message, self._signal.shape[1]))
                self.exact = True
            elif isinstance(message, messages.Preview):
                self._add_outline(message)
                self.exact = False
            elif isinstance(message, messages.Spikes):
                rows = np.frombuffer(message.table, SPIKE_ROW)
                self._spikes.put(self._spike_count + np.arange(len(rows)), rows, mode="wrap")
                self._spike_count = (self._spike_count + len(rows)) % len(self._spikes)
            elif isinstance(message, messages.Shape):
                self._add_shape(message)
            elif isinstance(message, messages.Status):
                self._velocities[self._velocity_count] = message.sample, message.velocity_m_s
                self._velocity_count = (self._velocity_count + 1) % VELOCITIES
                self._joints[:] = np.frombuffer(message.table, JOINT_ROW)["measured"]
            elif isinstance(message, messages.Levels):
                levels = np.frombuffer(message.table, "<f4").reshape(
                    len(self.about.get("outputs", ()))
                )
                self._efforts.append(np.concatenate([[message.sample], self._joints, levels]))
            elif isinstance(message, messages.Limiting):
                self.limiting = int(message.joints) if math.isfinite(message.joints) else 0
            elif isinstance(message, messages.Overrun):
                self.overruns = self.overruns | {message.fault: message}
                return  # too long for the list of events
            self._events.extend(self._timeline.follow(message))

    def signal(self, seconds: float, channels: Sequence[int] = ()) -> tuple[int, np.ndarray]:
        """The number of the first sample, and [sample, channel] up to now. Lost ones are NaN."""
        with self._lock:
            first = self.now - min(round(seconds * self.rate_hz), len(self._signal))
            rows = self._signal.take(np.arange(first, self.now) % len(self._signal), axis=0)
        return first, rows.take(channels, axis=1) if len(channels) else rows

    def spikes(self, since: float) -> np.ndarray:
        """Rows of SPIKE_ROW from a sample on, in no order."""
        with self._lock:
            is_shown = self._spikes["unit"] < len(self.about["units"])
            return self._spikes[is_shown & (self._spikes["position"] >= since)]

    def velocities(self) -> tuple[np.ndarray, np.ndarray]:
        """Seconds before the latest, and metres a second."""
        with self._lock:
            samples, values = np.roll(self._velocities, -self._velocity_count, axis=0).T
        return (samples - samples[-1]) / self.rate_hz, values

    def efforts(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Seconds before the latest, the levels [time, output], and the hand's [time, joint]."""
        with self._lock:
            width = 1 + JOINT_COUNT + len(self.about.get("outputs", ()))
            rows = np.reshape(list(self._efforts), (-1, width))
        samples, joints, levels = np.split(rows, [1, 1 + JOINT_COUNT], axis=1)
        return (samples - samples[-1:]).ravel() / self.rate_hz, levels, joints

    def recent_events(self) -> list[SessionEvent]:
        with self._lock:
            return list(self._events)

    def _add_samples(self, first: int, values: np.ndarray) -> None:
        size = len(self._signal)
        self._signal[np.arange(max(self.now, first - size), first) % size] = np.nan
        self.now = first + len(values)
        self._signal[np.arange(first, self.now) % size] = values

    def _add_outline(self, preview: messages.Preview) -> None:
        """Each bin's lowest and highest value take turns, which draws as the band between them."""
        bins = np.frombuffer(preview.table, "<f4").reshape(-1, self._signal.shape[1], 2)
        width = min(int(preview.bin_samples), len(self._signal))
        sample = np.arange(min(len(bins) * width, len(self._signal)))
        self._add_samples(int(preview.first), bins[sample // width, :, sample % 2])

    def _add_shape(self, shape: messages.Shape) -> None:
        values, known = np.frombuffer(shape.table, "<f4"), self.shapes.get(shape.unit)
        if shape.unit in range(len(self.about["units"])) and (
            known is None
            or shape.channel == self.shape_channels[shape.unit]
            or np.ptp(values) > np.ptp(known)
        ):
            self.shapes[shape.unit], self.shape_channels[shape.unit] = values, shape.channel
