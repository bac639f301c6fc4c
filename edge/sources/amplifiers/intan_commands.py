"""The command port of Intan's RHX.

RHX stops listening once its client leaves, until a person presses Connect. So this socket is kept
through any silence, and given up only when the other end has gone.
"""

import socket
import time
from contextlib import suppress

from ....protocol.amplifiers import intan as codec
from ....protocol.amplifiers.address import Address
from ....protocol.errors import InputError
from .connection import open_socket

SETTLE_S = 0.2  # RHX confirms neither a change of run mode nor the opening of a port
MAX_REPLY_BYTES = 1 << 10
CURE = "in RHX, open Network > Remote TCP Control, set that host, and press Connect under {}"


class Commands:
    def __init__(self, address: Address) -> None:
        self.connections = 0
        self._address = address
        self._line: socket.socket | None = None
        self._received: bytes | None = None  # of a reply that is still owed

    def run_mode(self) -> str:
        return self._ask().run_mode

    def get(self, parameter: str) -> str:
        """Empty if RHX has no such thing."""
        return self._ask(f"get {parameter}").value or ""

    def order(self, *commands: str) -> None:
        for command in commands:
            if refusal := self._ask(command).text:
                raise InputError(f"RHX refuses {command!r}: {refusal[:120]!r}")

    def set_run_mode(self, mode: str) -> None:
        """Sent alone: whatever follows "run" in one packet waits until the run has ended."""
        self._connected().sendall(f"set runmode {mode};".encode())
        time.sleep(SETTLE_S)

    def close(self) -> None:
        if self._line:
            self._line.close()
        self._line = self._received = None

    def _connected(self) -> socket.socket:
        if not self._line:
            address, port = self._address, self._address.port
            self._line = open_socket(address.name, address.host, port, CURE.format("Commands"))
            self.connections += 1
        return self._line

    def _ask(self, *commands: str) -> codec.Reply:
        line = self._connected()
        if self._received is not None:
            self._await_reply(line)  # it would be taken for the answer to this
        self._received = b""
        with suppress(OSError):  # which the reading then meets too
            line.sendall(codec.request(*commands))
        return self._await_reply(line)

    def _await_reply(self, line: socket.socket) -> codec.Reply:
        try:
            while not (reply := codec.parse_reply(received := self._received or b"")):
                piece = line.recv(MAX_REPLY_BYTES)
                if not piece or len(received) > MAX_REPLY_BYTES:
                    raise ConnectionError
                self._received = received + piece
        except OSError as error:
            if not isinstance(error, TimeoutError) or error.errno:  # an errno is TCP's own verdict
                self.close()
            raise InputError(
                f"{self._address.name} does not answer; check the cable, and that RHX takes its "
                "commands on this port"
            ) from error
        self._received = None
        return reply
