"""What a session knows of a learner's work: the models, when each took effect, and their units."""

from collections import defaultdict
from contextlib import suppress
from typing import Any

import msgpack
import numpy as np

from ...protocol.errors import InputError
from ...protocol.link import messages
from ...protocol.link.codes import Change
from ...protocol.link.messages import SPIKE_ROW, Message
from ...protocol.model_file import model_from_bytes
from ...protocol.sites import AnyModel


class UpdateIndex:
    """Built from the messages in turn. Its samples are in the edge's count."""

    def __init__(self, description: dict[str, Any]) -> None:
        self.trusted: dict[int, bool] = {}  # of every unit that the run has had, by number
        self.sites: dict[int, int] = {}  # likewise
        self._numbers = self._describe(description)
        self._files: defaultdict[int, bytearray] = defaultdict(bytearray)
        self._serials: dict[int, int] = {}  # by sample

    def add(self, message: Message) -> None:
        if isinstance(message, messages.Description):
            self._numbers = self._describe(msgpack.unpackb(message.table))
        elif isinstance(message, messages.Update):
            if message.offset == len(file := self._files[int(message.serial)]):
                file += message.table
        elif isinstance(message, messages.Event) and message.change == Change.UPDATE:
            self._serials[int(message.sample)] = int(message.value)

    def numbered(self, spikes: messages.Spikes) -> bytes:
        """Its table with each unit's number for its row. One that is not described is left out."""
        rows = np.frombuffer(spikes.table, SPIKE_ROW)
        rows = rows[rows["unit"] < len(self._numbers)]
        rows["unit"] = self._numbers[rows["unit"]]
        return rows.tobytes()

    def models(self) -> dict[int, AnyModel | None]:
        """By the sample at which each took effect. None for one that did not come whole."""
        models: dict[int, AnyModel | None] = dict.fromkeys(self._serials)
        for sample, serial in self._serials.items():
            with suppress(InputError):
                models[sample] = model_from_bytes(bytes(self._files[serial]))
        return models

    def _describe(self, description: dict[str, Any]) -> np.ndarray:
        self.trusted |= dict(zip(description["units"], description["trusted"], strict=True))
        sites = description.get("unit_sites", [1] * len(description["units"]))
        self.sites |= dict(zip(description["units"], sites, strict=True))
        return np.array(description["units"], int)
