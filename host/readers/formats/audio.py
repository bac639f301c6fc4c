"""WAV and other audio, through libsndfile. Full scale is 1, in no unit."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...extras import require
from ...recording.file_checks import check_holds
from ..contents import Channel, Contents, Hints
from ..raw import PIECE_BYTES, RawMatrix

INEXACT_SEEKING = ("OGG", "MP3")
UNSTATED_BYTES = 0x7FFF_0000  # writers that stream put a length near 2 or 4 GiB in the header
# libsndfile quietly shortens a truncated file, and says so only in its log.
_SHORTENED = re.compile(r"^\s*(?:data|SSND|Data Size)\s*: (\d+) \(should be (\d+)\)", re.M)


def open_contents(path: Path, hints: Hints) -> Contents:
    soundfile = require("soundfile", "formats")

    def fetch(channels: Sequence[int], start: int, stop: int) -> np.ndarray:
        frames, _ = soundfile.read(path, start=start, stop=stop, dtype="float32", always_2d=True)
        return frames[:, channels]

    with soundfile.SoundFile(path) as sound:
        for claimed, held in (map(int, found) for found in _SHORTENED.findall(sound.extra_info)):
            if claimed < UNSTATED_BYTES:
                check_holds(path, path.stat().st_size + claimed - held)
        if sound.format in INEXACT_SEEKING:
            decoded = RawMatrix.spilled(_decode(sound), np.float32, sound.channels)
            return Contents(
                [Channel("", sound.tell(), sound.samplerate)] * sound.channels, decoded.fetch
            )
        contents = Contents([Channel("", sound.frames, sound.samplerate)] * sound.channels, fetch)
    if sound.frames:
        fetch([0], sound.frames - 1, sound.frames)  # a compressed file shows its truncation here
    return contents


def _decode(sound: Any) -> Iterator[bytes]:
    while piece := sound.read(PIECE_BYTES // (4 * sound.channels), "float32").tobytes():
        yield piece
