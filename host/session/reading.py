"""Reads all of a session but its samples, which stay on disk until they are asked for."""

import logging
import math
from array import array
from dataclasses import dataclass, field
from datetime import datetime, timezone
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...protocol.errors import InputError
from ...protocol.link import messages
from ...protocol.link.messages import JOINT_ROW, LATENCY_ROW, SPIKE_ROW, Latency, Message, Status
from ...protocol.sites import AnyModel
from ..recording.file_checks import check_channel_count, check_file, reading
from ..spikes import make_spikes
from .blocks import check_header, read_blocks, unpack_messages
from .samples import SampleIndex
from .timeline import SessionEvent, Timeline
from .updates import UpdateIndex

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Session:
    """A recorded run. Times count from its first sample; `read_recording` opens the samples."""

    started: datetime  # by the laptop's clock
    description: dict[str, Any]  # the edge's, as in docs/protocol.md, with every unit of the run
    spikes: np.ndarray  # of dtype SPIKES, as found live
    events: tuple[SessionEvent, ...]
    status_times_s: np.ndarray  # 20 a second
    statuses: np.ndarray  # with the numbers of `messages.Status` as fields
    joints: np.ndarray  # [status, joint], with the fields "commanded" and "measured"
    # These three count from the start of the edge's run, as the counters in `statuses` do.
    latency: np.ndarray  # of dtype LATENCY_ROW
    slowest_block_s: float
    slowest_spike_s: float
    samples: SampleIndex
    updates: dict[int, AnyModel] = field(default_factory=dict)  # a learner's, by sample

    @property
    def faults(self) -> list[SessionEvent]:
        return [event for event in self.events if event.kind == "fault"]

    @property
    def marks(self) -> list[SessionEvent]:
        """The moments that the operator marked. Each one's text is its number."""
        return [event for event in self.events if event.kind == "mark"]


def read_session(path: str | PathLike[str]) -> Session:
    """Whatever is intact. A file that was cut short ends early, and damage becomes a gap."""
    path = Path(path)
    check_file(path)
    with reading(path, "a session"), path.open("rb") as file:
        check_header(file, path)
        blocks = read_blocks(file)
        _, head = next(blocks, (0, None))
        if head is None:
            raise InputError(f"{path} is damaged or cut off at its very beginning; record again")
        collector, damaged, in_damage = _Collector(path, head), 0, False
        for place, content in blocks:
            damaged += in_damage and content is not None  # a torn end is no news
            in_damage = content is None
            for message in unpack_messages(content or []):
                collector.take(message, place)
        if damaged:
            _log.warning("%s is damaged in %d place(s), which are left out", path.name, damaged)
        return collector.session()


class _Collector:
    def __init__(self, path: Path, head: dict[str, Any]) -> None:
        self.about = head["description"]
        check_channel_count(path, self.about["channels"])
        self.started = datetime.fromtimestamp(head["started"], timezone.utc)
        self.samples = SampleIndex(path, self.about["channels"], head["first"])
        self.timeline, self.updates = Timeline(self.about), UpdateIndex(self.about)
        self.events: list[SessionEvent] = []
        self.spikes, self.joints, self.statuses = bytearray(), bytearray(), array("d")
        self.latency = Latency(math.nan, math.nan, b"")

    def take(self, message: Message, place: int) -> None:
        self.updates.add(message)
        if isinstance(message, messages.Spikes):
            self.spikes += self.updates.numbered(message)
        elif isinstance(message, messages.Signal):
            self.samples.add(message, place)
        elif isinstance(message, Latency):
            self.latency = message
        else:
            self.events += self.timeline.follow(message)
            if isinstance(message, Status):
                self.statuses.extend(message[:-1])
                self.joints += message.table

    def session(self) -> Session:
        rate_hz, zero = self.about["rate_hz"], self.samples.zero
        statuses = np.frombuffer(self.statuses, messages.record_of(Status))
        trusted, updates = self.updates.trusted, {}
        for sample, model in self.updates.models().items():
            if model:
                updates[max(sample - zero, 0)] = model
            else:
                self.samples.exact_until = min(self.samples.exact_until, max(sample - zero, 0))
        return Session(
            self.started,
            self.about
            | {
                "units": list(trusted),
                "trusted": list(trusted.values()),
                "unit_sites": list(self.updates.sites.values()),
            },
            self._spikes(),
            tuple(e._replace(time_s=max(e.time_s - zero / rate_hz, 0.0)) for e in self.events),
            (statuses["sample"] - zero).clip(0) / rate_hz,
            statuses,
            np.frombuffer(self.joints, JOINT_ROW).reshape(-1, len(self.about["joints"])),
            np.frombuffer(self.latency.table, LATENCY_ROW),
            self.latency.slowest_block_s,
            self.latency.slowest_spike_s,
            self.samples,
            updates,
        )

    def _spikes(self) -> np.ndarray:
        """Those that the recorded samples gave rise to."""
        rows, rate_hz = np.frombuffer(self.spikes, SPIKE_ROW), self.about["rate_hz"]
        zero, count = self.samples.zero, self.samples.count or math.inf
        rows = rows[(rows["position"] >= zero) & (rows["decided"] < zero + count)]
        time_s, decided_s = ((rows[name] - zero) / rate_hz for name in ("position", "decided"))
        return make_spikes(time_s, rows["unit"], decided_s)
