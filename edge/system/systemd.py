"""Tells systemd that the loop has started, and then that it still turns (see sd_notify(3))."""

import os
import socket
import time
from collections.abc import Callable
from contextlib import suppress

from ...protocol.link.codes import State
from ..safety import fault_names
from ..state.run_state import RunState

PINGS_PER_PERIOD = 4  # so that one late or lost ping does no harm
_S_PER_US = 1e-6


def open_notifier() -> Callable[[RunState], None] | None:
    """To be called as a chore. None, unless systemd is listening."""
    address = os.environ.get("NOTIFY_SOCKET", "")
    return _Notifier(address, _watchdog_s()) if address.startswith(("/", "@")) else None


def _watchdog_s() -> float:
    """0 if there is no watchdog, or it watches another process."""
    period, watched = (os.environ.get(name, "") for name in ("WATCHDOG_USEC", "WATCHDOG_PID"))
    is_ours = watched in ("", str(os.getpid()))
    return int(period) * _S_PER_US if period.isdecimal() and is_ours else 0.0


class _Notifier:
    def __init__(self, address: str, watchdog_s: float) -> None:
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._ping_s, self._next_ping_s = watchdog_s / PINGS_PER_PERIOD, 0.0
        self._turns = 1  # the count rises as a turn begins, so 2 means that one has finished
        self._told: set[str] = set()

    def __call__(self, run_state: RunState) -> None:
        turn, report = run_state.turn[0], run_state.report[0]
        turns_before, self._turns = self._turns, max(int(turn["number"]), 1)
        if self._turns == turns_before:
            return  # a stuck loop must starve the watchdog, although this thread lives
        facts = {
            "READY=1",
            f"STATUS={_status(int(report['state']), int(report['faults']))}",
            *(["STOPPING=1"] if turn["ending"] else []),
        }
        if facts != self._told and self._send("\n".join(sorted(facts - self._told))):
            self._told = facts
        if self._ping_s and time.monotonic() >= self._next_ping_s and self._send("WATCHDOG=1"):
            self._next_ping_s = time.monotonic() + self._ping_s

    def _send(self, text: str) -> bool:
        """Never waits: the same thread reopens ports."""
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            line.sendto(text.encode(), socket.MSG_DONTWAIT, self._address)
            return True
        return False


def _status(state: int, faults: int) -> str:
    name = State(state).name.lower()
    return f"{name}: {', '.join(fault_names(faults))}" if faults else name
