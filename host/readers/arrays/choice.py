"""Which variables are the signal."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....protocol.errors import InputError
from ...recording.file_checks import check_channel_count
from ..contents import Channel, Contents, Hints
from .details import (
    MIN_SIGNAL_SAMPLES,
    about,
    arrays_of,
    find_rate_hz,
    find_unit,
    is_time_variable,
    key_of,
)
from .stored import StoredArray, Variables

logger = logging.getLogger(__name__)

LISTED_VARIABLES = 6
_SIGNAL_NAMES = (r".*emg.*", r"(raw)?(data|sig(nal)?s?|samples|values|x)")


def contents_from_variables(path: Path, variables: Variables, hints: Hints) -> Contents:
    arrays = arrays_of(variables)
    names = _asked_for(path, arrays, hints.variable) if hints.variable else _likely(path, arrays)
    check_channel_count(path, sum(arrays[name].channels for name in names))
    channels, places = [], []
    found: dict[tuple[str, int], tuple[float | None, str]] = {}  # once for all of a cell
    for name in names:
        array, kind = arrays[name], _kind(arrays, name)
        if kind not in found:
            own = about(variables, name)
            rate_hz = None if hints.rate_hz else find_rate_hz(path, arrays_of(own), name, hints)
            found[kind] = rate_hz, find_unit(path, own, name)
        (rate_hz, unit), is_timed = found[kind], _begins_with_times(array)
        for index in range(array.channels):
            title = name if array.channels == 1 else ""
            is_time = is_timed and index == 0
            channels.append(Channel(title, array.samples, rate_hz, unit, auxiliary=is_time))
            places.append((array, index))

    def fetch(chosen: Sequence[int], start: int, stop: int) -> np.ndarray:
        if len(names) == 1:
            return arrays[names[0]].fetch(chosen, start, stop)
        return np.hstack([places[c][0].fetch([places[c][1]], start, stop) for c in chosen])

    return Contents(channels, fetch)


def _asked_for(path: Path, arrays: dict[str, StoredArray], wanted: str) -> list[str]:
    """Each item names an array, or a cell or struct whose signals are all taken."""
    names = []
    for item in map(str.strip, wanted.split(",")):
        inside = {n: a for n, a in arrays.items() if n.startswith((f"{item}.", f"{item}{{"))}
        found = [item] if item in arrays else _long(inside)
        if not found:
            raise InputError(f"--variable: {path} has no signal {item!r}; {_offer(arrays)}")
        names += found
    return names


def _likely(path: Path, arrays: dict[str, StoredArray]) -> list[str]:
    candidates = _long(arrays)
    if not candidates:
        raise InputError(
            f"{path} holds no vector or matrix of real numbers; save the signal as one"
        )
    if _is_one_signal(arrays, candidates):
        return candidates
    for pattern in _SIGNAL_NAMES:
        named = [name for name in candidates if re.fullmatch(pattern, key_of(name))]
        if named and _is_one_signal(arrays, named):
            logger.warning("%s: taking %r as the signal (see --variable)", path.name, named[0])
            return named
    raise InputError(f"{path} holds several signals; choose with --variable: {_offer(arrays)}")


def _long(arrays: dict[str, StoredArray]) -> list[str]:
    """Those that could be the signal: not time, and not far shorter than the longest."""
    lengths = {name: array.samples for name, array in arrays.items() if not is_time_variable(name)}
    longest = max(lengths.values(), default=0)
    return [name for name, length in lengths.items() if length > max(longest / 2, 1)]


def _is_one_signal(arrays: dict[str, StoredArray], names: list[str]) -> bool:
    """One array, or a cell with one vector for each channel."""
    kinds = {_kind(arrays, name) for name in names}
    return len(names) == 1 or (len(kinds) == 1 and all(arrays[n].channels == 1 for n in names))


def _kind(arrays: dict[str, StoredArray], name: str) -> tuple[str, int]:
    """What the channels in one cell share."""
    return re.sub(r"\{\d+\}$", "", name), arrays[name].samples


def _begins_with_times(array: StoredArray) -> bool:
    """As in [t emg]. No EMG only ever rises."""
    if array.channels == 1 or array.samples < MIN_SIGNAL_SAMPLES:
        return False
    head = array.fetch([0, 1], 0, min(array.samples, 10 * MIN_SIGNAL_SAMPLES))
    return (head[1:] > head[:-1]).all(axis=0).tolist() == [True, False]


def _offer(arrays: dict[str, StoredArray]) -> str:
    longest = sorted(arrays, key=lambda name: -arrays[name].samples)[:LISTED_VARIABLES]
    sizes = (f"{name!r} ({arrays[name].channels}×{arrays[name].samples})" for name in longest)
    return "its longest arrays are " + (", ".join(sizes) or "none")
