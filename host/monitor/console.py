"""What the window and the text view both sit on: the edge's recent past, its keys, its recorder."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ...protocol.link.codes import Action
from ...protocol.link.messages import Description, Heartbeat, Message
from ..link import LinkClient
from ..session.recorder import Recorder
from .commander import Commander
from .history import History

STOP_KEYS = (" ", "\x1b")  # space and escape
KEYS = dict.fromkeys(STOP_KEYS, Action.STOP) | {
    "a": Action.ARM,
    "d": Action.DISARM,
    "c": Action.CLEAR,
}
MARK_KEY, QUIT_KEY = "m", "q"
_log = logging.getLogger(__name__)


class Console:
    """A context manager over a running client. Leaving it disarms a hand that it has armed.

    With `arm`, it arms once, as soon as that is safe, unless a fault or a person comes first.
    """

    def __init__(self, client: LinkClient, recorder: Recorder | None = None, arm: bool = False):
        self.client, self.view, self.recorder = client, client.view, recorder
        self.history: History | None = None  # replaced when the edge starts again
        self.commander = Commander(client, self._unasked)
        self.shown = False  # set by a view once its stop key works
        self.quitting = False
        self._run: int | None = None
        self._wants_arming = arm

    def __enter__(self) -> "Console":
        self.client.listeners.append(self._listen)
        self.client.wants_signal = True
        self.client.send(Heartbeat(wants_signal=1))  # before the restart that begins a recording
        self.commander.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._wants_arming = False
        self.commander.close()
        if self.commander.has_armed:
            self.client.command(Action.DISARM)
        if self.view.alive:
            self.client.await_status()
        if self.view.state == "armed":
            _log.warning("The hand was armed when last heard of, and no stop key watches it now.")
        if self.recorder:
            self.recorder.close()
        self.client.listeners.remove(self._listen)

    @contextmanager
    def watching(self) -> Iterator["Console"]:
        """In place of entering it, for a view that sends no command."""
        self.client.listeners.append(self._listen)
        try:
            yield self
        finally:
            self.client.listeners.remove(self._listen)

    @property
    def ready(self) -> bool:
        """The edge is heard and shown, and recorded if that was asked for."""
        return self.shown and self.view.alive and (self.recorder is None or self.recorder.writing)

    def press(self, key: str) -> None:
        """Any thread may call this. Digits choose grips, and other keys mean nothing."""
        grips = [str(index + 1) for index in range(len(self.view.description.get("grips", ())))]
        if action := KEYS.get(key.lower()):
            self._wants_arming = False
            self.commander.ask(action)
        elif key in grips:
            self.commander.ask(Action.GRIP, grips.index(key))
        elif key.lower() == MARK_KEY:
            self.commander.tell(self._mark())
        elif key.lower() == QUIT_KEY:
            self.quitting = True

    def _mark(self) -> str:
        """Notes the present in the session, and says how that went."""
        recorder, history = self.recorder, self.history
        if recorder is None:
            return "Cannot mark: nothing is being recorded; start the monitor with --record"
        if not (self.view.alive and history):
            return "Cannot mark: the edge is silent, and its samples are the session's clock"
        if not (event := recorder.mark(history.now)):
            return f"Cannot mark: {recorder.problem or 'the recording has not begun'}"
        history.add(event)
        return f"Mark {event.value} at {(event.sample - recorder.first) / history.rate_hz:.1f} s"

    def _unasked(self) -> Action | None:
        if self.recorder and self.recorder.wants_restart and self.view.alive:
            return Action.RESTART
        if self.view.state in ("armed", "fault") or self.commander.has_armed:
            self._wants_arming = False
        calm = self.ready and self.view.status and not self.view.status.conditions
        return Action.ARM if calm and self._wants_arming else None

    def _listen(self, message: Message) -> None:
        if self.recorder:
            self.recorder(message)
        # Whatever a message holds, the link's thread must go on: it hears a stop confirmed.
        with suppress(ValueError, LookupError, TypeError):
            if self.view.run != self._run:
                self.history, self._run = History(self.view.description), self.view.run
            elif self.history and isinstance(message, Description):
                self.history = self.history.under(self.view.description)
            if self.history:
                self.history.add(message)
