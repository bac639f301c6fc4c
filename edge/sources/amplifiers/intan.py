"""An Intan amplifier, through the RHX program that runs it."""

import logging
import socket
import time
from contextlib import suppress

from ....protocol.amplifiers import intan as codec
from ....protocol.amplifiers.address import Address
from ....protocol.errors import InputError
from .connection import open_socket
from .inputs import Input, Scale, next_input
from .intan_commands import CURE, SETTLE_S, Commands

_log = logging.getLogger(__name__)


class Intan:
    def __init__(self, address: Address, rate_hz: float | None) -> None:
        address.check_settings(())
        self.name, self._host, self._rhx = address.name, address.host, Commands(address)
        address.channel_names(codec.channel_name)  # a mistyped one is refused before RHX is called
        self.channel_names: tuple[str, ...] = ()
        self.inputs: list[Input] = []
        self._waveforms: socket.socket | None = None
        self._prepared = 0  # the number of the command connection for which that was done
        self._started = False
        try:
            self.rate_hz = self._rate_hz()
            self.add_input(address, None)
        except InputError:
            self.close()
            raise

    def add_input(self, address: Address, rate_hz: float | None) -> None:
        address.check_settings(())
        scales = {name: self._scale(name) for name in address.channel_names(codec.channel_name)}
        self.inputs.append(next_input(self.inputs, scales, self.rate_hz, rate_hz))
        self.channel_names += tuple(scales)
        self.framing = codec.framing(self.channel_names)

    def start(self) -> socket.socket:
        if (rate_hz := self._rate_hz()) != self.rate_hz:
            raise InputError(f"RHX now samples at {rate_hz:g} Hz; set it to {self.rate_hz:g} Hz")
        to_run = self._prepared != self._rhx.connections and self._prepare()
        if not to_run and self._rhx.run_mode() == "stop":
            self._prepared, self._started = self._rhx.connections, False
            raise InputError("RHX is stopped; press Run in it")
        self._rhx.order(*codec.selection(self.channel_names))
        self._waveforms = self._dial_waveforms()
        if to_run:
            self._rhx.set_run_mode("run")
        self._prepared = self._rhx.connections
        return self._waveforms

    def pause(self) -> None:
        if self._waveforms:
            self._waveforms.close()
        self._waveforms = None

    def close(self) -> None:
        with suppress(OSError, InputError):
            if self._started and self._rhx.run_mode() == "run":
                self._rhx.set_run_mode("stop")
        self._started = False
        self.pause()
        self._rhx.close()

    def _rate_hz(self) -> float:
        rate = self._rhx.get("sampleratehertz")
        if not rate.replace(".", "", 1).isdecimal() or not float(rate):
            raise InputError(f"{self.name} tells no sampling rate; give the address of Intan's RHX")
        return float(rate)

    def _scale(self, name: str) -> Scale:
        if not self._rhx.get(f"{name}.tcpdataoutputenabled"):
            raise InputError(f"{self.name} has no channel {name}; name those that RHX shows")
        if not name.startswith(codec.ANALOG_IN):
            return Scale(codec.COUNT_UV, "uV")
        is_unipolar = self._rhx.get("type").lower() == "controllerrecordusb2"  # so left in counts
        return Scale(1.0, "") if is_unipolar else Scale(codec.ANALOG_COUNT_V, "V")

    def _prepare(self) -> bool:
        """Ask for the least delay, which needs RHX stopped. True if it is then ours to run.

        A recording is never interrupted, and a stimulator is never started or stopped.
        """
        mode, blocks = self._rhx.run_mode(), self._rhx.get(codec.BLOCKS_PER_WRITE)
        is_ours = mode in ("stop", "run") and "stim" not in (
            self._rhx.get("type").lower() or "stim"
        )
        if mode != "stop" and blocks == "1":
            return False
        if mode != "stop" and not is_ours:
            _log.warning("RHX is busy, so it keeps sending %s blocks at a time, and late.", blocks)
            return False
        if mode == "run":
            self._rhx.set_run_mode("stop")
        self._rhx.order(f"set {codec.BLOCKS_PER_WRITE} 1")
        self._started = is_ours and mode == "stop"
        return is_ours

    def _dial_waveforms(self) -> socket.socket:
        for server in codec.WAVEFORM_SERVERS:
            port = self._rhx.get(server.port)
            if port.isdecimal() and int(port) < 2**16:
                if self._rhx.get(server.status).lower() == "disconnected":
                    self._rhx.order(server.listen)
                    time.sleep(SETTLE_S)
                return open_socket(self.name, self._host, int(port), CURE.format("Data Output"))
        raise InputError(f"{self.name} tells no waveform port; use RHX 3")
