"""Sends a person's commands without making the display wait. A stop overtakes everything."""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from ...protocol.link.codes import Action, Verdict
from ..link import LinkClient

IDLE_S = 0.2  # between tries of a command that nobody asked for
NOTICE_S = 4.0
MOST_WAITING = 8
_VERBS = {Action.ARM: "arm", Action.CLEAR: "clear", Action.GRIP: "change the grip"}
_REFUSALS = {
    None: "the edge did not answer",
    Verdict.NOT_SAFE: "it is not safe",
    Verdict.UNSUPPORTED: "this edge cannot do that",
    Verdict.NOT_GREETED: "the edge speaks another version; install the same myoedge on both",
}


class Commander:
    """`unasked` names a command to send when there is nothing else to do, or gives None."""

    def __init__(self, client: LinkClient, unasked: Callable[[], Action | None]) -> None:
        self.has_armed = False
        self._client, self._unasked = client, unasked
        self._asked: queue.Queue[tuple[Action, int, int]] = queue.Queue(MOST_WAITING)
        self._halt = Action.DISARM  # or STOP: the last that was wanted
        self._halts_wanted = self._halts_done = 0
        self._news = threading.Condition()
        self._closing = False
        self._notice, self._noticed_s = "", 0.0
        self._threads = [
            threading.Thread(target=serve, name="commands", daemon=True)
            for serve in (self._serve_halts, self._serve_others)
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        """A halt that is still pending gets one more try."""
        with self._news:
            self._closing = True
            self._news.notify_all()
        for thread in self._threads:
            thread.join()
        if halt := self.pending_halt:
            self._try_halt(halt, self._halts_wanted)

    @property
    def pending_halt(self) -> Action | None:
        """A stop or disarming that the edge has not confirmed. It is repeated until it has."""
        return self._halt if self._halts_done < self._halts_wanted else None

    @property
    def notice(self) -> str:
        """Why the last command failed, or what else was told, for a few seconds."""
        return self._notice if time.monotonic() - self._noticed_s < NOTICE_S else ""

    def tell(self, notice: str) -> None:
        self._notice, self._noticed_s = notice, time.monotonic()

    def ask(self, action: Action, argument: int = 0) -> None:
        if action in (Action.STOP, Action.DISARM):
            self._want_halt(action)
        elif self.pending_halt or not self._client.view.alive:  # it must not act much later
            self._refused(action, None)
        else:
            with suppress(queue.Full):
                self._asked.put_nowait((action, argument, self._halts_wanted))

    def _want_halt(self, action: Action) -> None:
        with self._news:
            self._halt = Action.STOP if self.pending_halt == Action.STOP else action
            self._halts_wanted += 1
            self._news.notify_all()

    def _serve_halts(self) -> None:
        while True:
            with self._news:
                self._news.wait_for(lambda: self.pending_halt or self._closing)
                if self._closing:
                    return
                halt, count = self._halt, self._halts_wanted
            self._try_halt(halt, count)

    def _try_halt(self, halt: Action, count: int) -> None:
        if self._client.command(halt) == Verdict.ACCEPTED:
            self._halts_done = count

    def _serve_others(self) -> None:
        while not self._closing:
            try:
                action, argument, halts = self._asked.get(timeout=IDLE_S)
            except queue.Empty:
                halts = self._halts_wanted
                if not self.pending_halt and (routine := self._unasked()):
                    self._send(routine, 0, halts)
            else:
                if (verdict := self._send(action, argument, halts)) != Verdict.ACCEPTED:
                    self._refused(action, verdict)

    def _send(self, action: Action, argument: int, halts: int) -> Verdict | None:
        """`halts` counts those wanted before this command. Any later one cancels it."""
        if halts != self._halts_wanted:
            return Verdict.ACCEPTED
        verdict = self._client.command(action, argument)
        self.has_armed |= action == Action.ARM and verdict in (Verdict.ACCEPTED, None)
        if halts != self._halts_wanted:  # the two crossed, and the halt must have the last word
            self._want_halt(self._halt)
            return Verdict.ACCEPTED
        return verdict

    def _refused(self, action: Action, verdict: Verdict | None) -> None:
        reason = _REFUSALS.get(verdict, "the edge refused")
        self.tell(f"Cannot {_VERBS[action]}: {reason}")
