"""The units that were sorted in a Spike2 file."""

import logging
import re
from pathlib import Path

import numpy as np

from ...protocol.errors import InputError
from ..recording.file_checks import reading
from ..spikes import make_spikes
from .son import FALLS, MARKER, RISES, WAVE_MARK, SonChannel, read_channels

logger = logging.getLogger(__name__)

MARKS_AT_ONCE = 1 << 14
CHANNEL_STRIDE = 1000  # codes go up to 255
_UNIT_TITLE = re.compile(r"(s?mu|unit|spike)s?(?![a-z])", re.I)


def read_sorted_units(path: Path) -> np.ndarray:
    """Each code of a WaveMark channel is a unit, and so is an event channel titled as one."""
    with reading(path, "Spike2"):
        found = {
            (channel.number, code): times_s
            for channel in read_channels(path, (WAVE_MARK, FALLS, RISES, MARKER))
            if channel.kind == WAVE_MARK or _UNIT_TITLE.match(channel.title)
            for code, times_s in _trains(channel).items()
        }
    if any(code for _, code in found):  # then a WaveMark's code 0 is what was left unsorted
        sorted_channels = {number for number, code in found if code}
        found = {key: t for key, t in found.items() if key[1] or key[0] not in sorted_channels}
    if not found:
        raise InputError(f"{path} holds no WaveMark channel; sort its spikes in Spike2 first")
    units = [code for _, code in found]
    if len(set(units)) < len(units) or 0 in units:
        units = [CHANNEL_STRIDE * number + code for number, code in found]
        logger.warning(
            "%s sorts each channel alone: code 1 of channel 2 is unit %d here",
            path.name,
            2 * CHANNEL_STRIDE + 1,
        )
    counts = [len(times_s) for times_s in found.values()]
    return make_spikes(np.concatenate(list(found.values())), np.repeat(units, counts))


def _trains(channel: SonChannel) -> dict[int, np.ndarray]:
    """A WaveMark's time is its first sample's, so it is moved to the peak of its unit's mean."""
    ticks: dict[int, list[np.ndarray]] = {}
    sums: dict[int, np.ndarray] = {}
    count = int(channel.firsts[-1])
    for start in range(0, count, MARKS_AT_ONCE):
        marks = channel.items(start, min(start + MARKS_AT_ONCE, count))
        codes = marks["codes"][:, 0] if channel.kind >= MARKER else np.zeros(len(marks), int)
        for code in np.unique(codes).tolist():
            ticks.setdefault(code, []).append(marks["tick"][codes == code].astype(np.int64))
            if channel.kind == WAVE_MARK and marks["shape"].size:
                sums[code] = sums.get(code, 0) + marks["shape"][codes == code].sum(axis=0)
    peaks = {code: np.abs(s - np.median(s)).argmax() // channel.traces for code, s in sums.items()}
    return {
        code: (np.concatenate(own) + peaks.get(code, 0) * channel.interval) * channel.tick_s
        for code, own in ticks.items()
    }
