"""Spike2's 32-bit SON file: channels that are each a chain of timed blocks.

Neo cuts all channels at the same pauses, which moves one that starts late or pauses alone.
"""

import struct
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO

import numpy as np

from ...protocol.errors import InputError
from ..recording.file_checks import check_channel_count, check_holds
from .raw import RawMatrix

VERSIONS = range(1, 10)
ADC, FALLS, RISES, MARKER, WAVE_MARK, REAL_WAVE = 1, 2, 3, 5, 6, 9
HEADER_BYTES = DISK_BLOCK_BYTES = 512
COUNTS_PER_SCALE = 6553.6
_HEADER = struct.Struct("<h18x2H6xh12xd")
_CHANNEL = struct.Struct("<6xi4x2Hh78x4xi2x10s4xBx2f6sh")
_BLOCK = struct.Struct("<4x2i6xH")


@dataclass(frozen=True)
class SonChannel:
    number: int  # from 1, as Spike2 shows it
    kind: int
    title: str
    unit: str
    scale: float
    offset: float
    tick_s: float
    interval: int  # in ticks
    traces: int  # interleaved in a WaveMark's shape
    item: np.dtype
    blocks: np.ndarray  # [block, (place in the file, first tick, items)]
    file: RawMatrix  # of bytes

    @cached_property
    def firsts(self) -> np.ndarray:
        """Each block's first item, and then their number."""
        return np.cumsum([0, *self.blocks[:, 2]])

    def items(self, start: int, stop: int) -> np.ndarray:
        pieces, block = [], np.searchsorted(self.firsts, start, "right") - 1
        while start < stop:
            count = min(stop, self.firsts[block + 1]) - start
            at = self.blocks[block, 0] + (start - self.firsts[block]) * self.item.itemsize
            stored = self.file.rows(int(at), int(at + count * self.item.itemsize))
            pieces.append(stored[:, 0].view(self.item))
            start, block = start + count, block + 1
        return np.concatenate(pieces)


def read_channels(path: Path, kinds: tuple[int, ...]) -> list[SonChannel]:
    """Those of these kinds that hold anything."""
    with path.open("rb") as file:
        header = file.read(HEADER_BYTES)
        if int.from_bytes(header[:2], "little") not in VERSIONS:
            raise InputError(f"{path} is not a 32-bit Spike2 file; export it from Spike2 as .smr")
        version, us_per_tick, ticks_per_adc, count, base_s = _HEADER.unpack_from(header)
        check_channel_count(path, count)
        tick_s = us_per_tick * (base_s if version >= 6 else 1e-6)
        channels, stored = [], RawMatrix.at(path, "u1", 1)
        for number, fields in enumerate(_CHANNEL.iter_unpack(file.read(count * _CHANNEL.size)), 1):
            first, blocks, extra, _, interval, title, kind, scale, offset, unit, divide = fields
            if kind not in kinds or first < 0:
                continue
            item = _item(kind, extra)
            chain = _chain(path, file, first, blocks, version, item.itemsize)
            scale, offset = (1, 0) if kind == REAL_WAVE else (scale / COUNTS_PER_SCALE, offset)
            interval, traces = (
                (interval, divide or 1) if version >= 6 else (divide * ticks_per_adc, 1)
            )
            about = number, kind, _text(title), _text(unit), scale, offset, tick_s, interval, traces
            channels.append(SonChannel(*about, item, chain, stored))
    return [channel for channel in channels if len(channel.blocks)]


def _item(kind: int, extra_bytes: int) -> np.dtype:
    if kind in (ADC, REAL_WAVE):
        return np.dtype("<i2" if kind == ADC else "<f4")
    codes = [("codes", "u1", (4,))] * (kind in (MARKER, WAVE_MARK))
    shape = [("shape", "<i2", (extra_bytes // 2,))] * (kind == WAVE_MARK)
    return np.dtype([("tick", "<i4"), *codes, *shape])


def _chain(
    path: Path, file: IO[bytes], link: int, count: int, version: int, item_bytes: int
) -> np.ndarray:
    """Version 9 links in disk blocks, and may have more than the 16 bits of `count` can say."""
    blocks: dict[int, tuple[int, int, int]] = {}
    while link > 0 and (len(blocks) < count or version == 9):
        at = link * (DISK_BLOCK_BYTES if version == 9 else 1)
        if at in blocks:
            raise ValueError("its blocks form a loop")
        check_holds(path, at + _BLOCK.size)
        file.seek(at)
        link, tick, items = _BLOCK.unpack(file.read(_BLOCK.size))
        check_holds(path, at + _BLOCK.size + items * item_bytes)
        blocks[at] = at + _BLOCK.size, tick, items
    return np.array([block for block in blocks.values() if block[2]], np.int64).reshape(-1, 3)


def _text(field: bytes) -> str:
    return field[1 : 1 + field[0]].decode("latin-1").strip()
