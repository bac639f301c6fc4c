"""An emulated hand on a serial line, served by a thread."""

import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ...edge.checks import check_choice
from ...edge.hands.kinds import KINDS
from .ability import AbilityFirmware
from .alpes import AlpesFirmware
from .firmware import Command, Firmware
from .inspire import InspireFirmware
from .lines import POLL_S, PseudoTerminal, SerialPort

FIRMWARES: dict[str, type[Firmware]] = {
    "ability": AbilityFirmware,
    "alpes": AlpesFirmware,
    "inspire": InspireFirmware,
}


class HandEmulator:
    """Serves `port`, or else a new pseudo-terminal. Times are those of `time.monotonic`.

    with HandEmulator("ability") as hand:
        ...  # drive f"ability:{hand.path}", and watch hand.position
    """

    def __init__(self, kind: str = "ability", port: str | None = None) -> None:
        check_choice("the hand", kind, FIRMWARES)
        self.kind = kind
        self.firmware = FIRMWARES[kind]()  # set its `position` or `obstacle` to stage a scene
        self.silent = False  # while set, it hears and obeys, but its replies are lost
        self.path = port or ""
        self.error: OSError | None = None  # why the line stopped by itself
        self._port = port
        self._lock = threading.Lock()
        self._plug = ExitStack()
        self._folder = ExitStack()

    def __enter__(self) -> "HandEmulator":
        if self._port is None:
            folder = self._folder.enter_context(tempfile.TemporaryDirectory(prefix="myoedge-"))
            self.path = str(Path(folder, self.kind))
        self.replug()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()
        self._folder.close()

    @property
    def position(self) -> np.ndarray:
        """The six closures now."""
        with self._lock:
            self.firmware.advance(time.monotonic())
            return self.firmware.position.copy()

    @property
    def commands(self) -> list[Command]:
        """The latest requests to move, oldest first. Requests that only read are not among them."""
        with self._lock:
            return list(self.firmware.commands)

    def unplug(self) -> None:
        """Pull the cable: the driver's port fails and `path` vanishes. The hand keeps power."""
        self._plug.close()

    def replug(self) -> None:
        self.unplug()
        line: PseudoTerminal | SerialPort
        if self._port is None:
            line = PseudoTerminal(Path(self.path))
        else:
            line = SerialPort(self._port, KINDS[self.kind].baud)
        stop = threading.Event()
        thread = threading.Thread(target=self._serve, args=(line, stop), daemon=True)
        thread.start()
        for undo in (line.close, thread.join, stop.set):
            self._plug.callback(undo)

    def _serve(self, line: PseudoTerminal | SerialPort, stop: threading.Event) -> None:
        try:
            while not stop.is_set():
                until_reply_s = self.firmware.next_reply_s - time.monotonic()
                received = line.read(min(max(until_reply_s, 0), POLL_S))
                with self._lock:
                    reply = self.firmware.exchange(received, time.monotonic())
                if reply and not self.silent:
                    line.write(reply)
        except OSError as error:
            self.error = error
