"""What every amplifier offers, and how a lost one is won back. All of this may block."""

import logging
import socket
import threading
from typing import Protocol

from ....protocol.amplifiers.framing import Framing
from ....protocol.errors import InputError

ANSWER_S = 3.0  # for a connection or a reply
SILENCE_S = 2.0  # a pulled cable closes no socket, so silence must count as a hang-up
RETRY_S = 0.25  # longer than any loss that `faults.lost_s` can tolerate, so a break always disarms

_log = logging.getLogger(__name__)


class Amplifier(Protocol):
    name: str
    rate_hz: float
    channel_names: tuple[str, ...]
    framing: Framing

    def start(self) -> socket.socket:
        """A socket on which blocks will follow, from the start of one. Raises InputError."""

    def pause(self) -> None:
        """Give up that socket, if there is one."""

    def close(self) -> None:
        """Leave the amplifier as it was found."""


def open_socket(name: str, host: str, port: int | None, cure: str) -> socket.socket:
    try:
        line = socket.create_connection((host, port), ANSWER_S)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot reach {name} on port {port} ({cause}); {cure}") from error
    line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return line


def keep_starting(amplifier: Amplifier, stop: threading.Event) -> socket.socket | None:
    """Try until it works or `stop` is set, and log each new obstacle."""
    obstacle = ""
    while not stop.is_set():
        try:
            return amplifier.start()
        except (InputError, OSError) as error:
            amplifier.pause()
            if str(error) != obstacle:
                obstacle = str(error)
                _log.warning("Waiting for the amplifier: %s.", obstacle)
        stop.wait(RETRY_S)
    return None


def restart(amplifier: Amplifier, stop: threading.Event, garbled: bool) -> socket.socket | None:
    """After its stream has ended, fallen silent or lost its alignment."""
    fault = "sent bytes that do not fit its format" if garbled else "stopped sending"
    _log.warning("%s %s; reconnecting.", amplifier.name, fault)
    amplifier.pause()
    stop.wait(RETRY_S)
    if line := keep_starting(amplifier, stop):
        _log.info("Connected to %s again.", amplifier.name)
    return line
