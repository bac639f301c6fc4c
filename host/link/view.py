"""What the edge has last said about itself."""

import time
from typing import Any

import msgpack
import numpy as np

from ...protocol.link import messages
from ...protocol.link.codes import FitLevel, State
from ...protocol.link.messages import Message, Status

SILENT_AFTER_S = 0.5  # ten missed status messages
STATE_NAMES = {state.value: state.name.lower() for state in State}
FIT_NAMES = {fit.value: fit.name.lower() for fit in FitLevel}


class EdgeView:
    """Each attribute is replaced whole, so any thread may read it. Its size is fixed."""

    def __init__(self) -> None:
        self.run: int | None = None
        self.description: dict[str, Any] = {}
        self.status: Status | None = None
        self.joints = np.zeros(0, messages.JOINT_ROW)
        self.units = np.zeros(0, messages.UNIT_ROW)
        self.latency = np.zeros(0, messages.LATENCY_ROW)
        self.assessment: messages.Assessment | None = None
        self.qualities = np.zeros(0, "<f4")  # of the units; NaN until one fires
        self.sites = np.zeros(0, messages.SITE_ROW)  # empty, unless the model has several
        self._heard_s = -np.inf

    @property
    def alive(self) -> bool:
        return time.monotonic() - self._heard_s < SILENT_AFTER_S

    @property
    def state(self) -> str:
        """In a word, such as "armed". Empty until the edge has spoken."""
        return STATE_NAMES.get(self.status.state, "unknown") if self.status else ""

    @property
    def fit(self) -> str:
        """Of the model to the signal: "good", "partial", "none" or "unknown"."""
        return FIT_NAMES.get(self.assessment.fit, "unknown") if self.assessment else "unknown"

    @property
    def faults(self) -> list[str]:
        """The names of those that are latched."""
        return self.fault_names(self.status.faults) if self.status else []

    def fault_names(self, mask: int) -> list[str]:
        names = self.description.get("faults", ())
        return [name for bit, name in enumerate(names) if mask >> bit & 1]

    def absorb(self, message: Message) -> None:
        """Raises ValueError for a table that is not what its message promises."""
        if isinstance(message, messages.Description):
            description = msgpack.unpackb(message.table)
            if not isinstance(description, dict):
                raise ValueError("the description is not a map")
            self.assessment = self.assessment if message.run == self.run else None
            self.sites = self.sites if message.run == self.run else self.sites[:0]
            self.description, self.run = description, message.run
        elif isinstance(message, Status):
            self.joints = np.frombuffer(message.table, messages.JOINT_ROW)
            self.status, self._heard_s = message, time.monotonic()
        elif isinstance(message, messages.Units):
            self.units = np.frombuffer(message.table, messages.UNIT_ROW)
        elif isinstance(message, messages.Assessment):
            self.qualities, self.assessment = np.frombuffer(message.table, "<f4"), message
        elif isinstance(message, messages.Sites):
            self.sites = np.frombuffer(message.table, messages.SITE_ROW)
        elif isinstance(message, messages.Latency):
            self.latency = np.frombuffer(message.table, messages.LATENCY_ROW)
