"""From chosen channels to a Recording of one rate, one unit and one clock."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...protocol.errors import InputError
from ...protocol.model import RATE_TOLERANCE
from ..recording import Recording
from ..recording.amplitude import conversion, voltage_unit
from ..recording.file_checks import reading
from .contents import Channel, Contents, Fetch, Hints, fetch_from_parts
from .invalid import without_invalid
from .selection import channel_names
from .timeline import MAX_PAUSED_S, Timeline, united

logger = logging.getLogger(__name__)


def make_recording(
    path: Path,
    contents: Contents,
    indices: Sequence[int],
    hints: Hints,
    start_s: float | None = None,
    stop_s: float | None = None,
) -> Recording:
    channels, names = [contents.channels[i] for i in indices], channel_names(contents.channels)
    unit, rate_hz = _unit(path, channels, hints), _rate_hz(path, channels, hints)
    channels = _from_one_start(channels, rate_hz)
    factors = np.array([conversion(voltage_unit(channel.unit), unit) for channel in channels])
    scale = factors * [channel.scale for channel in channels]
    offset = factors * [channel.offset for channel in channels]
    timelines = dict.fromkeys(channel.timeline for channel in channels)
    clocked = {each: _by_the_clock(contents.fetch, each) for each in timelines}
    stored = fetch_from_parts(
        [(clocked[c.timeline], i) for c, i in zip(channels, indices, strict=True)]
    )

    def fetch(start: int, stop: int) -> np.ndarray:
        with reading(path, "a recording"):
            numbers = stored(range(len(indices)), start, stop)
            return numbers.reshape(stop - start, len(indices)) * scale + offset

    samples = _common_length(path, channels)
    pauses = [gap for each in timelines if each for gap in each.gaps]
    recording = Recording(
        name=path.name,
        rate_hz=rate_hz,
        channel_names=tuple(names[index] or f"ch{index}" for index in indices),
        amplitude_unit=unit,
        samples=samples,
        fetch=fetch,
        start_s=channels[0].start_s,
        gaps=united([*channels[0].gaps, *pauses], samples),
        files=(path, *contents.side_files),
        live=contents.live,
    )
    _check_pauses(recording, channels)
    recording = recording.between(start_s, stop_s)
    return without_invalid(recording) if any(c.may_be_invalid for c in channels) else recording


def _from_one_start(channels: Sequence[Channel], rate_hz: float) -> list[Channel]:
    """A channel that starts later than another begins with a gap."""
    origin_s, moved = min(channel.start_s for channel in channels), []
    for channel in channels:
        timeline = channel.timeline
        if late := round((channel.start_s - origin_s) * rate_hz):
            timeline = timeline or Timeline(np.array([0, channel.samples]), np.array([0]))
            timeline = replace(timeline, places=timeline.places + late)
        moved.append(replace(channel, start_s=origin_s, timeline=timeline))
    return moved


def _by_the_clock(fetch: Fetch, timeline: Timeline | None) -> Fetch:
    if timeline is None or not timeline.gaps:
        return fetch
    return lambda channels, start, stop: timeline.read(partial(fetch, channels), start, stop)


def _check_pauses(recording: Recording, channels: Sequence[Channel]) -> None:
    paused_s = max(channel.length - channel.samples for channel in channels) / recording.rate_hz
    if paused_s > MAX_PAUSED_S:
        raise InputError(
            f"{recording.name} pauses for {paused_s / 3600:.3g} hours, over the limit of "
            f"{MAX_PAUSED_S // 3600}; check its clock, or export one part"
        )
    if recording.gaps == ((0, recording.samples),):
        raise InputError(
            f"{recording.name}: these channels were never recorded together; "
            "choose among them with --channels"
        )


def _common_length(path: Path, channels: Sequence[Channel]) -> int:
    shortest = min(channels, key=lambda channel: channel.length)
    longest = max(channel.length for channel in channels)
    if shortest.length < longest:
        logger.warning(
            "%s: channel %r ends after %d of %d samples, so all are cut there",
            path.name,
            shortest.name,
            shortest.length,
            longest,
        )
    return shortest.length


def _rate_hz(path: Path, channels: Sequence[Channel], hints: Hints) -> float:
    stated = channels[0].rate_hz
    if hints.rate_hz is None:
        if stated is None:
            raise InputError(f"{path} states no clear sampling rate; give it with --rate HZ")
        return float(stated)
    if stated and abs(hints.rate_hz / stated - 1) > RATE_TOLERANCE:
        raise InputError(f"{path} is sampled at {stated:g} Hz, not {hints.rate_hz:g}; drop --rate")
    return float(hints.rate_hz)


def _unit(path: Path, channels: Sequence[Channel], hints: Hints) -> str:
    stated = next(filter(None, (voltage_unit(channel.unit) for channel in channels)), "")
    if stated and hints.amplitude_unit not in (None, stated):
        raise InputError(
            f"{path} is in {stated}, not {hints.amplitude_unit}; drop --amplitude-unit"
        )
    return stated or hints.amplitude_unit or ""
