"""One attempt at following the target: its samples go to a session file as they come."""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from ...protocol.errors import InputError
from ...protocol.hands import JOINTS
from ...protocol.link.frames import MAX_PAYLOAD_BYTES
from ...protocol.link.messages import Signal
from ..amplifiers import LiveSignal
from ..monitor.console import QUIT_KEY, STOP_KEYS
from ..monitor.history import History
from ..readers import Target
from ..recording.clock import SampleClock, now_s
from ..session.writer import SessionWriter
from .feedback import Feedback
from .feeds import PATIENCE_S, Feed, FileFeed
from .force import ForceTrace

BLOCK_S = 0.02
SILENT_S = 1.0


class Take:
    """A context manager. Until `begin`, the signal is only shown, to place the electrode by."""

    def __init__(
        self,
        feed: Feed,
        target: Target,
        path: Path,
        overwrite: bool,
        force: ForceTrace | None = None,
    ) -> None:
        self.force = force
        self.feed, self.target, self.duration_s = feed, target, float(target.times_s[-1])
        self.history = History(_description(feed))
        self.time_s = 0.0  # since the beginning
        self.begun = self.cancelled = False
        self._path, self._overwrite = path, overwrite
        self._writer: SessionWriter | None = None
        self._zero = 0
        self._clock = feed.clock if isinstance(feed, LiveSignal) else SampleClock(feed.rate_hz)
        self.feedback = Feedback(target, feed.rate_hz, feed.channels)
        self._heard_s = time.monotonic()
        self._stop, self._pool = threading.Event(), ThreadPoolExecutor(2)

    def __enter__(self) -> "Take":
        self._reading = self._pool.submit(self._read)
        self._gauging = self.force and self._pool.submit(
            self.force.follow, self._zero_s, self._stop
        )
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._pool.shutdown()
        if self._writer:
            self._writer.end()
            self._writer.wait()
        self._reading.result()
        if self._gauging:
            self._gauging.result()
        if self._writer and self._writer.loss:
            raise InputError(
                f"cannot write {self._path}: {self._writer.loss}; choose another place"
            )

    @property
    def silent(self) -> bool:
        return time.monotonic() - self._heard_s > SILENT_S

    @property
    def lacks_force(self) -> bool:
        return bool(self.force and now_s() - self.force.heard_s > SILENT_S)

    def begin(self) -> None:
        self.begun, self._heard_s = True, max(self._heard_s, time.monotonic() - SILENT_S)

    def press(self, key: str) -> None:
        if key in "\r\n":
            self.begin()
        self.cancelled |= key.lower() in (*STOP_KEYS, QUIT_KEY)

    def finished(self) -> bool:
        if self.begun and time.monotonic() - self._heard_s > PATIENCE_S:
            raise InputError(f"{self.feed.name} sends no samples; check that it runs")
        return self.cancelled or self._reading.done() or bool(self._writer and self._writer.loss)

    def effort(self) -> tuple[np.ndarray, np.ndarray]:
        """Times so far, and [time, column]: the force or else the signal's size, from 0 to 1."""
        return (self.force or self.feedback).effort()

    def _zero_s(self) -> float:
        return self._clock.time_s(self._zero) if self._writer else math.nan

    def _read(self) -> None:
        feed = self.feed
        size = min(math.ceil(BLOCK_S * feed.rate_hz), MAX_PAYLOAD_BYTES // (4 * feed.channels))
        is_file = isinstance(feed, FileFeed)
        while is_file and not (self.begun or self._stop.is_set()):
            self._preview(size)
        offset = self.history.now if is_file else 0
        for first, samples in feed.blocks(self._stop, size):
            if not isinstance(feed, LiveSignal):  # which keeps its own
                self._clock.hear(offset + first + len(samples))
            for start in range(0, len(samples), size):
                self._add(offset + first + start, samples[start : start + size], self.begun)
            if self.time_s >= self.duration_s:
                return

    def _preview(self, size: int) -> None:
        """A file's time is the target's, so it is played again when the take begins."""
        offset = self.history.now
        for first, samples in self.feed.blocks(self._stop, size):
            if self.begun:
                return
            self._add(offset + first, samples, is_kept=False)
        self._stop.wait(BLOCK_S)

    def _add(self, first: int, samples: np.ndarray, is_kept: bool) -> None:
        self._heard_s, skipped = time.monotonic(), first - self.history.now
        if is_kept and not self._writer:
            self._zero, skipped = first, 0
            head = {"first": first, "description": self.history.about}
            self._writer = SessionWriter(self._path, head, self._overwrite)
        signal = Signal(first, skipped, self._zero, 0, 0.0, samples.astype("<f4").tobytes())
        self.history.add(signal)
        if self._writer:
            self._writer.add(signal)
            self.time_s = (self.history.now - self._zero) / self.feed.rate_hz
        self.feedback.add(samples, self.time_s if self._writer else None)


def _description(feed: Feed) -> dict[str, Any]:
    """As of an edge with no units and no hand."""
    form = {"rate_hz": feed.rate_hz, "channels": feed.channels, "source": feed.name}
    lacks = dict.fromkeys(("units", "trusted", "grips", "faults"), ())
    idle = {"paths": 0, "backend": "none", "hand": "none", "joints": JOINTS, "surface": False}
    return {**form, "amplitude_unit": feed.amplitude_unit, **lacks, **idle}
