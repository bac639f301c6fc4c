"""The waveform channels of Spike2's .smr."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..contents import Channel, Contents, Hints
from ..son import ADC, REAL_WAVE, SonChannel, read_channels
from ..timeline import Timeline


def open_contents(path: Path, hints: Hints) -> Contents:
    waves = read_channels(path, (ADC, REAL_WAVE))
    if any(wave.interval <= 0 or not wave.tick_s > 0 for wave in waves):
        raise ValueError("a waveform has no sampling interval")
    # The converter takes the channels in turn, so each begins within its own first interval.
    firsts = (wave.blocks[0, 1] // wave.interval * wave.interval for wave in waves)
    origin = int(min(firsts, default=0))

    def fetch(channels: Sequence[int], start: int, stop: int) -> np.ndarray:
        return np.column_stack([waves[channel].items(start, stop) for channel in channels])

    return Contents([_channel(path, wave, origin) for wave in waves], fetch)


def _channel(path: Path, wave: SonChannel, origin: int) -> Channel:
    ticks, lengths = wave.blocks[:, 1:].T
    places = (ticks[0] - origin) // wave.interval + (ticks - ticks[0]) / wave.interval
    return Channel(
        wave.title,
        int(wave.firsts[-1]),
        float(f"{1 / (wave.interval * wave.tick_s):.12g}"),
        wave.unit,
        wave.scale,
        wave.offset,
        start_s=origin * wave.tick_s,
        timeline=Timeline.of(path, lengths, places),
        may_be_invalid=wave.kind == REAL_WAVE,
    )
