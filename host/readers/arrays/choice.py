"""Which variables are the signal."""

import logging
import re
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path

from ....protocol.errors import InputError
from ...recording.file_checks import check_channel_count
from ..contents import Channel, Contents, Hints, fetch_from_parts
from ..selection import is_emg_name, listed
from .details import (
    MIN_SIGNAL_SAMPLES,
    about,
    arrays_of,
    find_clock,
    find_names,
    find_units,
    is_time_variable,
    key_of,
)
from .stored import StoredArray, Unusable, Variables

logger = logging.getLogger(__name__)

LISTED_VARIABLES = 6
_TRIAL = re.compile(r"(trial|epoch|sweep|block|segment|repetition)[^.{]*\{\d+\}", re.I)
_SIGNAL_NAMES = (r".*emg.*", r"(raw)?(data|sig(nal)?s?|samples|values|x)")


def contents_from_variables(path: Path, variables: Variables, hints: Hints) -> Contents:
    arrays = arrays_of(variables)
    names = (
        _asked_for(path, variables, hints.variable) if hints.variable else _likely(path, variables)
    )
    check_channel_count(path, sum(arrays[name].channels for name in names))
    channels, owners = [], []
    for _, alike in groupby(names, partial(_kind, arrays)):  # a cell's vectors share the details
        places = [(name, index) for name in alike for index in range(arrays[name].channels)]
        first, own = places[0][0], about(variables, places[0][0])
        clock = None if hints.rate_hz else find_clock(path, own, first, hints)
        units, labels = (
            find_units(path, own, first, len(places)),
            find_names(own, first, len(places)),
        )
        is_timed = _begins_with_times(arrays[first])
        for place, (name, index) in enumerate(places):
            array = arrays[name]
            channels.append(
                Channel(
                    labels[place] if labels else name if array.channels == 1 else "",
                    array.samples,
                    clock and clock.rate_hz,
                    units[place],
                    auxiliary=is_timed and index == 0,
                    timeline=clock and clock.timeline,
                    may_be_invalid=array.is_float,
                )
            )
            owners.append((array.fetch, index))
    return Contents(channels, fetch_from_parts(owners))


def _asked_for(path: Path, variables: Variables, wanted: str) -> list[str]:
    """Each item names an array, or a cell or struct whose signals are all taken."""
    names, arrays = [], arrays_of(variables)
    for item in map(str.strip, wanted.split(",")):
        inside = {n: a for n, a in arrays.items() if n.startswith((f"{item}.", f"{item}{{"))}
        found = [item] if item in arrays else _long(inside)
        if not found:
            raise InputError(f"--variable: {path} has no signal {item!r}; {_offer(variables)}")
        _check_no_trials(path, found)
        _report(path, inside, found)
        names += found
    return names


def _likely(path: Path, variables: Variables) -> list[str]:
    arrays = arrays_of(variables)
    named_emg = {
        name: array
        for name, array in arrays.items()
        if is_emg_name(name) and array.samples >= MIN_SIGNAL_SAMPLES
    }
    candidates = _long(arrays)
    # A slower EMG is shorter than other signals, but so is a list of its bursts beside `data`.
    if not any(re.fullmatch("|".join(_SIGNAL_NAMES), key_of(name)) for name in candidates):
        is_hidden = any(isinstance(v, Unusable) and is_emg_name(n) for n, v in variables.items())
        candidates = _long(named_emg) or ([] if is_hidden else candidates)
    if not candidates:
        raise InputError(
            f"{path} holds no vector or matrix of real numbers that is the signal; save it as one, "
            f"or choose with --variable: {_offer(variables)}"
        )
    named = ([n for n in candidates if re.fullmatch(p, key_of(n))] for p in _SIGNAL_NAMES)
    for names in (candidates, *named):
        if _is_one_signal(arrays, names):
            _check_no_trials(path, names)
            _report(path, variables, names)
            return names
    raise InputError(
        f"{path} holds several signals or trials; choose with --variable: {_offer(variables)}"
    )


def _check_no_trials(path: Path, names: Sequence[str]) -> None:
    """What was recorded in turn must not become channels."""
    trials = {name[: found.end()] for name in names if (found := _TRIAL.search(name))}
    if len(trials) > 1:
        raise InputError(
            f"{path} holds {len(trials)} trials; choose one, as with --variable '{names[0]}'"
        )


def _report(path: Path, variables: Mapping[str, object], taken: Sequence[str]) -> None:
    """Name what was joined, and what else could have been the signal."""
    if len(taken) > 1:
        logger.warning(
            "%s: taking %s as simultaneous channels; if they are trials, give --variable",
            path.name,
            listed([repr(name) for name in taken]),
        )
    used = set(taken)
    others = [
        _described(name, value)
        for name, value in variables.items()
        if name not in used and not is_time_variable(name)
        if isinstance(value, Unusable)
        or (isinstance(value, StoredArray) and value.samples >= MIN_SIGNAL_SAMPLES)
    ]
    if others:
        logger.warning(
            "%s: taking %r as the signal, and leaving out %s (see --variable)",
            path.name,
            taken[0],
            listed(others),
        )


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


def _offer(variables: Variables) -> str:
    arrays = arrays_of(variables)
    longest = sorted(arrays, key=lambda name: -arrays[name].samples)[:LISTED_VARIABLES]
    unusable = [name for name, value in variables.items() if isinstance(value, Unusable)]
    offer = listed([_described(name, variables[name]) for name in [*unusable[:2], *longest]])
    return f"it has {offer or 'no arrays'}"


def _described(name: str, value: object) -> str:
    if isinstance(value, StoredArray):
        return f"{name!r} ({value.channels}×{value.samples})"
    return f"{name!r} ({value.what})" if isinstance(value, Unusable) else repr(name)
