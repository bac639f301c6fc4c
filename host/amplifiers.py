"""Reads an amplifier on the laptop, with the edge's own connections and decoder."""

import logging
import math
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..edge.sources.amplifiers import AMPLIFIERS, Amplifier
from ..edge.sources.amplifiers.connection import SILENCE_S, keep_starting, restart
from ..edge.sources.amplifiers.decoder import decode, forget_connection, new_decoder
from ..protocol.amplifiers.address import Address
from ..protocol.errors import InputError
from .recording import ReadOptions, Recording

logger = logging.getLogger(__name__)

FULL_SCALE = 32767
MAX_RECORDED_VALUES = 1 << 26  # 256 MB; 35 s of 64 channels at 30 kHz
PATIENCE_S = 15.0  # beyond its length, for a recording to be complete
WAKE_S = 0.05

Block = tuple[int, np.ndarray]  # the number of its first sample, and [sample, channel]


def connect(
    source: str | Path, options: ReadOptions | None, count: int, rate_hz: float | None
) -> Amplifier:
    """Unless the source or the `options` say otherwise, the first `count` channels."""
    address = Address.parse(source.as_posix() if isinstance(source, Path) else source)
    options = options or ReadOptions()
    channels, asked_hz = options.channels, options.rate_hz
    if channels and address.channels:
        raise InputError(f"{source} names its channels; drop --channels")
    if options.start_s:
        raise InputError("an amplifier starts now; drop --start")
    address = replace(address, channels=address.channels or channels or f"0-{count - 1}")
    amplifier = AMPLIFIERS[address.kind](address, asked_hz or rate_hz)
    if asked_hz and not math.isclose(asked_hz, amplifier.rate_hz):
        amplifier.close()
        raise InputError(f"{address.name} samples at {amplifier.rate_hz:g} Hz; drop --rate")
    names = ", ".join(amplifier.channel_names)
    logger.info("%s: %s at %g Hz", amplifier.name, names, amplifier.rate_hz)
    return amplifier


class LiveSignal:
    """A connected amplifier. It starts when it is first read, and is closed by `with`."""

    amplitude_unit = "uV"

    def __init__(self, source: str | Path, options: ReadOptions | None = None) -> None:
        self._amplifier = amplifier = connect(source, options, 1, None)
        self.name, self.rate_hz = amplifier.name, amplifier.rate_hz
        self.channel_names, self.channels = amplifier.channel_names, len(amplifier.channel_names)
        self.peak = FULL_SCALE * amplifier.framing.count_uv
        self._decoder = new_decoder(amplifier.framing, self.rate_hz, amplifier.framing.count_uv)
        forget_connection(self._decoder)  # these two compile now, and not while samples wait
        decode(self._decoder, 0.0)

    def __enter__(self) -> "LiveSignal":
        return self

    def __exit__(self, *_: Any) -> None:
        self._amplifier.close()

    def blocks(
        self, stop: threading.Event, size: int = 1, seconds: float = math.inf
    ) -> Iterator[Block]:
        """Samples as they come, in multiples of `size` between gaps. Reconnects until `stop`."""
        first, held = 0, np.empty((0, self.channels), np.float32)
        end = np.rint(seconds * self.rate_hz)
        for lost, samples in self._runs(stop):
            if lost:
                if len(held):
                    yield first, held
                first, held = first + len(held) + lost, held[:0]
            held = np.concatenate([held, samples])
            if first + len(held) >= end:
                if first < end:
                    yield first, held[: int(end) - first]
                return
            if whole := len(held) - len(held) % size:
                yield first, held[:whole]
                first, held = first + whole, held[whole:]

    def record(
        self, seconds: float, progress: Callable[[float], None] = lambda _: None
    ) -> Recording:
        """The next `seconds`, in memory. Lost samples are the recording's gaps."""
        longest_s = MAX_RECORDED_VALUES / self.channels / self.rate_hz
        if seconds > longest_s:
            raise InputError(
                f"at most {longest_s:.0f} s of {self.name} fit in memory; lower --stop"
            )
        signal = np.zeros((round(seconds * self.rate_hz), self.channels), np.float32)
        stop, gaps, done = threading.Event(), [], 0
        timer = threading.Timer(seconds + PATIENCE_S, stop.set)
        timer.start()
        try:
            for first, samples in self.blocks(stop, seconds=seconds):
                gaps += [(done, first)] * (first > done)
                done = first + len(samples)
                signal[first:done] = samples
                progress(done / len(signal))
        finally:
            timer.cancel()
            self._amplifier.pause()
        if not done:
            raise InputError(f"{self.name} sent no samples; check that it runs, and --stop")
        gaps += [(done, len(signal))] * (done < len(signal))
        for start, end in gaps:
            signal[start:end] = signal[start - 1]
        form = (self.rate_hz, self.amplitude_unit)
        whole = Recording.from_array(
            signal, *form, name=self.name, channel_names=self.channel_names
        )
        return replace(whole, gaps=tuple(gaps))

    def _runs(self, stop: threading.Event) -> Iterator[tuple[int, np.ndarray]]:
        """Consecutive samples, each lot with the count of those lost before it."""
        decoder, head = self._decoder, self._decoder.head[0]
        head.decoded_s = math.nan
        line = keep_starting(self._amplifier, stop)
        while line:
            forget_connection(decoder)
            line.settimeout(WAKE_S)
            while not head.garbled and (
                size := _receive(line, decoder.received[head.held :], stop)
            ):
                head.held += size
                while (run := decode(decoder, time.monotonic()))[1]:
                    values = decoder.values[: run[1] * self.channels]
                    yield run[0], values.reshape(-1, self.channels)
            line = None if stop.is_set() else restart(self._amplifier, stop, head.garbled)


def _receive(line: socket.socket, room: np.ndarray, stop: threading.Event) -> int:
    """0 after a hang-up, a long silence or `stop`."""
    with suppress(OSError):
        for _ in range(round(SILENCE_S / WAKE_S)):
            with suppress(TimeoutError):
                return 0 if stop.is_set() else line.recv_into(room.data)
    return 0
