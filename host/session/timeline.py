"""Puts the edge's changes and the operator's commands into words."""

from enum import IntEnum
from typing import Any, NamedTuple

from ...protocol.link.codes import Action, Basis, Change, FitLevel, Learning, State, Verdict
from ...protocol.link.explaining import explain
from ...protocol.link.messages import Acknowledgement, Assessment, Event, Message, Overrun, Status

MARK = 100  # an Event's `change` that no edge sends: the operator marked this moment


class SessionEvent(NamedTuple):
    time_s: float
    kind: str  # "state", "fault", "timing", "grip", "beam", "fit", "update", "mark" and so on
    text: str  # such as "armed", "stale_samples", "pinch", "32" or "arm: not safe"


class Timeline:
    """Changes are taken from the status too, so an event that the link lost is not missed."""

    def __init__(self, description: dict[str, Any]) -> None:
        self._about = description
        self._values: dict[int, int] = {Change.FAULTS: 0, Change.BEAM: description["paths"]}
        self._ticket: int | None = None
        self._assessed = [("fit", "unknown"), ("basis", "unproven")]
        self._overruns: dict[int, Overrun] = {}  # the last of each fault

    def follow(self, message: Message) -> list[SessionEvent]:
        """What is new in a message. Times count from the start of the edge's run."""
        if isinstance(message, Event) and message.change == MARK:
            news = [("mark", str(int(message.value)))]
        elif isinstance(message, Event):
            news = self._change(message.change, int(message.value))
        elif isinstance(message, Status):
            shown = {Change.FAULTS: message.faults, Change.STATE: message.state}
            shown[Change.GRIP] = message.grip
            news = [each for change in shown for each in self._change(change, int(shown[change]))]
        elif isinstance(message, Assessment):
            now = [("fit", _word(FitLevel, message.fit)), ("basis", _word(Basis, message.basis))]
            news, self._assessed = [each for each in now if each not in self._assessed], now
        elif isinstance(message, Overrun):
            news = self._overrun(message)
        elif isinstance(message, Acknowledgement) and message.ticket != self._ticket:
            self._ticket = message.ticket
            refusal = f": {_word(Verdict, message.verdict)}" if message.verdict else ""
            news = [("command", _word(Action, message.action) + refusal)]
        else:
            return []
        return [SessionEvent(message.sample / self._about["rate_hz"], *each) for each in news]

    def _overrun(self, overrun: Overrun) -> list[tuple[str, str]]:
        before, self._overruns[overrun.fault] = self._overruns.get(overrun.fault), overrun
        if before is None or before.serial != overrun.serial:
            return [("timing", str(explain(overrun)))]
        has_ended = before.lasting and not overrun.lasting
        return [("timing", f"in all, {explain(overrun).what}")] if has_ended else []

    def _change(self, change: int, value: int) -> list[tuple[str, str]]:
        before, self._values[change] = self._values.get(change), value
        if value == before:
            return []
        if change == Change.FAULTS:
            new = value & ~(before or 0)
            names = enumerate(self._about["faults"])
            return [("fault", name) for bit, name in names if new >> bit & 1]
        words = {
            Change.STATE.value: _word(State, value),
            Change.GRIP.value: dict(enumerate(self._about["grips"])).get(value, str(value)),
            Change.RESTART.value: "",
            Change.LEARNER.value: _word(Learning, value),
        }
        return [(_word(Change, change), words.get(change, str(value)))]


def _word(codes: type[IntEnum], code: int) -> str:
    names = {each.value: each.name.lower().replace("_", " ") for each in codes}
    return names.get(code, str(code))
