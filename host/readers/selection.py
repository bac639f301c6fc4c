"""Which of a file's channels are meant."""

import logging
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from ...protocol.errors import InputError
from ..recording.amplitude import voltage_unit
from .contents import Channel

logger = logging.getLogger(__name__)

ChannelChoice = int | str | Sequence[int | str]
LISTED_NAMES = 8  # in one message
_EMG = re.compile(r"emg|needle|fine.?wire|intramusc", re.I)
_DERIVED = re.compile(r"rms|envelope|integrat|rectif|trigger|sync", re.I)


def choose(path: Path, channels: Sequence[Channel], choice: ChannelChoice | None) -> list[int]:
    """Channels of one rate."""
    if choice is None:
        return _default(path, channels)
    indices = find_channels(path, channels, choice, "--channels")
    if not all(_same_rate(channels[index], channels[indices[0]]) for index in indices):
        rates = ", ".join(dict.fromkeys(f"{channels[i].rate_hz or math.nan:g}" for i in indices))
        raise InputError(f"--channels mixes rates of {path} ({rates} Hz); choose among one rate")
    return indices


def find_channels(
    path: Path, channels: Sequence[Channel], choice: ChannelChoice, option: str
) -> list[int]:
    if isinstance(choice, str) and "," in choice and _named(channels, choice.strip()):
        choice = [choice]  # a name with a comma in it
    items = str(choice).split(",") if isinstance(choice, str | int) else choice
    indices: list[int] = []
    for item in (str(each).strip() for each in items):
        if not (found := _find(channels, item)):
            raise InputError(
                f"{option}: {path} has no channel {item!r}; counting from 0, it has "
                + _listing(channels, range(len(channels)))
            )
        indices += found
    if not indices or len(set(indices)) < len(indices):
        raise InputError(f"{option} must name at least one channel, and each only once")
    return indices


def channel_names(channels: Sequence[Channel]) -> list[str]:
    """Sensors that give their channels the same names are told apart."""
    uses = Counter(channel.name for channel in channels)
    return [
        f"{c.name} ({c.device})" if c.name and c.device and uses[c.name] > 1 else c.name
        for c in channels
    ]


def is_emg_name(name: str) -> bool:
    return bool(_EMG.search(name)) and not _DERIVED.search(name)


def likeliest(channels: Sequence[Channel]) -> list[int]:
    """The fastest of those that look most like EMG."""
    preferences: tuple[Callable[[Channel], object], ...] = (
        lambda c: not c.auxiliary,
        lambda c: is_emg_name(c.name) and (voltage_unit(c.unit) or not c.unit),
        lambda c: is_emg_name(c.device) and (voltage_unit(c.unit) or not c.unit),
        lambda c: voltage_unit(c.unit),
    )
    indices = list(range(len(channels)))
    for is_preferred in preferences:
        indices = [index for index in indices if is_preferred(channels[index])] or indices
    fastest = max((channels[index] for index in indices), key=lambda c: c.rate_hz or 0)
    return [index for index in indices if _same_rate(channels[index], fastest)]


def _default(path: Path, channels: Sequence[Channel]) -> list[int]:
    taken = likeliest(channels)
    if len(taken) < len(channels):
        rate_hz = channels[taken[0]].rate_hz
        logger.warning(
            "%s: taking %d channel(s)%s as the EMG, and leaving out %s (see --channels)",
            path.name,
            len(taken),
            f" at {rate_hz:g} Hz" if rate_hz else "",
            _listing(channels, sorted(set(range(len(channels))) - set(taken))),
        )
    return taken


def _find(channels: Sequence[Channel], item: str) -> Sequence[int]:
    """The channels that an index, a range such as 0-3 or 11-8, or a name stands for."""
    if span := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", item):
        first, last = int(span[1]), int(span[2] or span[1])
        if max(first, last) >= len(channels):
            return []
        return range(first, last + 1) if first <= last else range(first, last - 1, -1)
    return _named(channels, item)


def _named(channels: Sequence[Channel], item: str) -> list[int]:
    spellings = [c.name for c in channels], channel_names(channels), [c.device for c in channels]
    found = (
        [index for index, name in enumerate(names) if name and name.lower() == item.lower()]
        for names in spellings
    )
    return next(filter(None, found), [])


def _same_rate(one: Channel, other: Channel) -> bool:
    return math.isclose(one.rate_hz or 0, other.rate_hz or 0, rel_tol=1e-6)


def _listing(channels: Sequence[Channel], indices: Sequence[int]) -> str:
    names = channel_names(channels)
    return listed(
        [f"{index} {names[index]!r}" if names[index] else str(index) for index in indices]
    )


def listed(items: Sequence[str]) -> str:
    more = f" and {len(items) - LISTED_NAMES} more" if len(items) > LISTED_NAMES else ""
    return ", ".join(items[:LISTED_NAMES]) + more
