"""Gives the LSL outlets what the edge says over the link."""

import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ...protocol.link import messages
from ...protocol.link.messages import Message
from ..link import LinkClient
from ..lsl.library import load
from ..lsl.outlets import Outlets, layout_of
from ..recording.clock import SampleClock, now_s

MOST_WAITING = 3000  # messages
_PUBLISHED = messages.Status | messages.Event | messages.Spikes | messages.Units | messages.Levels


class LinkPublisher:
    """The outlets appear with the edge's description."""

    def __init__(self, name: str) -> None:
        load()
        self._name, self._run = name, None
        self._outlets: Outlets | None = None
        self._heard: queue.Queue[tuple[Message, Any, float] | None] = queue.Queue(MOST_WAITING)

    @contextmanager
    def listening(self, client: LinkClient) -> Iterator[None]:
        """In a thread of its own, since the link's also hears a stop confirmed."""

        def listen(message: Message) -> None:
            if isinstance(message, _PUBLISHED) and client.view.description:
                with suppress(queue.Full):
                    view = client.view.run, client.view.description
                    self._heard.put_nowait((message, view, now_s()))

        thread = threading.Thread(target=self._serve, name="outlets")
        thread.start()
        client.listeners.append(listen)
        try:
            yield
        finally:
            client.listeners.remove(listen)
            self._heard.put(None)
            thread.join()
            self._outlets = None

    def _serve(self) -> None:
        for message, view, heard_s in iter(self._heard.get, None):
            with suppress(ValueError, LookupError, TypeError):  # whatever a message holds
                self._publish(self._outlets_for(*view), message, heard_s)

    def _outlets_for(self, run: Any, about: dict[str, Any]) -> Outlets:
        if not self._outlets or run != self._run:
            clock = SampleClock(about["rate_hz"])
            if not self._outlets or self._outlets.layout != layout_of(about):
                self._outlets = Outlets(self._name, about, clock)
            self._outlets.clock, self._run = clock, run
        self._outlets.about = about
        return self._outlets

    def _publish(self, outlets: Outlets, message: Message, heard_s: float) -> None:
        if isinstance(message, messages.Status):
            outlets.clock.hear(message.sample, heard_s)
            outlets.status(message.sample, message.state, message.faults, message.grip)
        elif isinstance(message, messages.Event):
            outlets.event(*message)
        elif isinstance(message, messages.Spikes):
            outlets.spikes(np.frombuffer(message.table, messages.SPIKE_ROW), outlets.about["units"])
        elif isinstance(message, messages.Units):
            outlets.rates(message.sample, np.frombuffer(message.table, messages.UNIT_ROW))
            outlets.sites(message.sample, outlets.about.get("unit_sites", []))
        elif isinstance(message, messages.Levels):
            outlets.effort(message.sample, np.frombuffer(message.table, "<f4"))
