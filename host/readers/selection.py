"""From all the channels of a file to a Recording of one rate and one unit."""

import logging
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...protocol.errors import InputError
from ...protocol.model import RATE_TOLERANCE
from ..recording import Recording
from ..recording.amplitude import conversion, voltage_unit
from ..recording.file_checks import reading
from .contents import Channel, Contents, Hints

logger = logging.getLogger(__name__)

ChannelChoice = int | str | Sequence[int | str]
LISTED_NAMES = 8  # in one message


def make_recording(
    path: Path, contents: Contents, choice: ChannelChoice | None, hints: Hints
) -> Recording:
    if not contents.channels:
        raise InputError(f"{path} holds no signal; give a recording")
    indices = (
        _default(path, contents.channels) if choice is None else _chosen(path, contents, choice)
    )
    channels = [contents.channels[index] for index in indices]
    unit = _unit(path, channels, hints)
    factors = np.array([conversion(voltage_unit(channel.unit), unit) for channel in channels])
    scale = factors * [channel.scale for channel in channels]
    offset = factors * [channel.offset for channel in channels]

    def fetch(start: int, stop: int) -> np.ndarray:
        with reading(path, "a recording"):
            stored = contents.fetch(indices, start, stop)
            return stored.reshape(stop - start, len(indices)) * scale + offset

    return Recording(
        name=path.name,
        rate_hz=_rate_hz(path, channels, hints),
        channel_names=tuple(contents.channels[index].name or f"ch{index}" for index in indices),
        amplitude_unit=unit,
        samples=_common_length(path, channels),
        fetch=fetch,
        gaps=channels[0].gaps,
        files=(path, *contents.side_files),
        live=contents.live,
    )


def _default(path: Path, channels: Sequence[Channel]) -> list[int]:
    """The fastest of the voltages, or of all channels if none is known to be a voltage."""
    everything = range(len(channels))
    main = [index for index in everything if not channels[index].auxiliary] or everything
    voltages = [index for index in main if voltage_unit(channels[index].unit)]
    candidates = voltages or main
    fastest = max((channels[index] for index in candidates), key=lambda c: c.rate_hz or 0)
    taken = [index for index in candidates if _same_rate(channels[index], fastest)]
    if len(taken) < len(channels):
        logger.warning(
            "%s mixes rates or quantities: taking the %d fastest %schannel(s)%s, and leaving "
            "out %s (see --channels)",
            path.name,
            len(taken),
            "voltage " if voltages else "",
            f" at {fastest.rate_hz:g} Hz" if fastest.rate_hz else "",
            _listing(channels, sorted(set(everything) - set(taken))),
        )
    return taken


def _chosen(path: Path, contents: Contents, choice: ChannelChoice) -> list[int]:
    items = str(choice).split(",") if isinstance(choice, str | int) else choice
    indices = [
        index for item in items for index in _find(path, contents.channels, str(item).strip())
    ]
    if not indices or len(set(indices)) < len(indices):
        raise InputError("--channels must name at least one channel, and each only once")
    if not all(_same_rate(contents.channels[i], contents.channels[indices[0]]) for i in indices):
        rates = ", ".join(dict.fromkeys(f"{contents.channels[i].rate_hz:g}" for i in indices))
        raise InputError(f"--channels mixes rates of {path} ({rates} Hz); choose among one rate")
    return indices


def _find(path: Path, channels: Sequence[Channel], item: str) -> Sequence[int]:
    """The channels that an index, a range such as 0-3 or 11-8, or a name stands for."""
    if span := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", item):
        first, last = int(span[1]), int(span[2] or span[1])
        if max(first, last) < len(channels):
            return range(first, last + 1) if first <= last else range(first, last - 1, -1)
    else:
        named = [i for i, channel in enumerate(channels) if channel.name.lower() == item.lower()]
        if item and named:
            return named
    raise InputError(
        f"--channels: {path} has no channel {item!r}; counting from 0, it has "
        + _listing(channels, range(len(channels)))
    )


def _common_length(path: Path, channels: Sequence[Channel]) -> int:
    shortest = min(channels, key=lambda channel: channel.samples)
    longest = max(channel.samples for channel in channels)
    if shortest.samples < longest:
        logger.warning(
            "%s: channel %r ends after %d of %d samples, so all are cut there",
            path.name,
            shortest.name,
            shortest.samples,
            longest,
        )
    return shortest.samples


def _same_rate(one: Channel, other: Channel) -> bool:
    return math.isclose(one.rate_hz or 0, other.rate_hz or 0, rel_tol=1e-6)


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


def _listing(channels: Sequence[Channel], indices: Sequence[int]) -> str:
    shown = [f"{i} {channels[i].name!r}" if channels[i].name else str(i) for i in indices]
    more = f" and {len(shown) - LISTED_NAMES} more" if len(shown) > LISTED_NAMES else ""
    return ", ".join(shown[:LISTED_NAMES]) + more
