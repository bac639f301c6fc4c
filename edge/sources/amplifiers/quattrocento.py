"""A Quattrocento, spoken to directly."""

import select
import socket
import time
from contextlib import suppress

from ....protocol.amplifiers import quattrocento as codec
from ....protocol.amplifiers.address import Address
from ....protocol.errors import InputError
from .connection import ANSWER_S, open_socket
from .inputs import Input, Scale, next_input

QUIET_S = 0.1  # without a byte, after which it is taken to be stopped
CURE = "switch it on, give the address on its display, and close OT BioLab"
_EMG, _AUX = Scale(codec.COUNT_UV, "uV"), Scale(codec.AUX_COUNT_V, "V")


class Quattrocento:
    def __init__(self, address: Address, rate_hz: float | None) -> None:
        self.name, self._address = address.name, address
        self._setup = codec.Setup((), _codes(address, rate_hz))
        self.rate_hz = _rate_hz(self._setup.codes)
        self.inputs: list[Input] = []
        self.add_input(address, self.rate_hz)
        self._line: socket.socket | None = self._dial()

    def add_input(self, address: Address, rate_hz: float | None) -> None:
        names, setup = address.channel_names(codec.channel_name), self._setup
        codes = _codes(address, rate_hz or self.rate_hz)
        if self.rate_hz % _rate_hz(codes):
            raise InputError(
                f"{self.name} runs at {self.rate_hz:g} Hz, of which {_rate_hz(codes):g} Hz is no "
                "whole part; give both inputs rates that fit, such as 10240 and 2048"
            )
        own, used = codec.connectors_of(names), codec.connectors_of(setup.names)
        differ = [
            key for key in address.settings if key != "rate" and codes[key] != setup.codes[key]
        ]
        if differ and own & used:
            raise InputError(
                f"all channels of {min(own & used)} have one {differ[0]}; "
                "give the two inputs a connector each"
            )
        scales = {name: _AUX if name in codec.AUX_NAMES else _EMG for name in names}
        self.inputs.append(next_input(self.inputs, scales, self.rate_hz, _rate_hz(codes)))
        exceptions = {**setup.exceptions, **dict.fromkeys(own - used, codes)}
        self.channel_names = (*setup.names, *names)
        self._setup = codec.Setup(self.channel_names, setup.codes, exceptions)
        self.framing = self._setup.framing()

    def start(self) -> socket.socket:
        line = self._line = self._line or self._dial()
        if _has_bytes(line):  # an earlier client never stopped it, and no frame shows its start
            self._stop(line)
        line.sendall(self._setup.command(acquire=True))
        return line

    def pause(self) -> None:
        line, self._line = self._line, None
        if line:
            with line, suppress(OSError, InputError):
                self._stop(line)

    def close(self) -> None:
        self.pause()

    def _dial(self) -> socket.socket:
        return open_socket(self.name, self._address.host, self._address.port, CURE)

    def _stop(self, line: socket.socket) -> None:
        """Closing with bytes unread would reset the connection, and could lose this command."""
        line.settimeout(ANSWER_S)
        line.sendall(self._setup.command(acquire=False))
        deadline_s = time.monotonic() + ANSWER_S
        while _has_bytes(line):
            if not line.recv(1 << 20) or time.monotonic() > deadline_s:
                raise InputError(f"{self.name} hangs up, or will not stop; {CURE}")


def _has_bytes(line: socket.socket) -> bool:
    return bool(select.select([line], [], [], QUIET_S)[0])


def _codes(address: Address, rate_hz: float | None) -> dict[str, int]:
    address.check_settings(codec.CHOICES)
    rate = _code("rate", address.settings.get("rate", f"{rate_hz or 10240:.0f}"))
    nyquist_hz = float(codec.CHOICES["rate"][rate]) / 2
    lowpass = max(hz for hz in map(float, codec.CHOICES["lowpass"]) if hz < nyquist_hz)
    chosen = {"highpass": "10", "lowpass": f"{lowpass:g}", "mode": "monopolar", **address.settings}
    return {key: _code(key, value) for key, value in chosen.items()} | {"rate": rate}


def _rate_hz(codes: dict[str, int]) -> float:
    return float(codec.CHOICES["rate"][codes["rate"]])


def _code(key: str, value: str) -> int:
    choices = [str(choice) for choice in codec.CHOICES[key]]
    if value not in choices:
        raise InputError(f"a Quattrocento has no {key} of {value}; use one of {', '.join(choices)}")
    return choices.index(value)
