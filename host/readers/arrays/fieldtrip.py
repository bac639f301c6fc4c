"""FieldTrip's raw data: a struct with cells of trials and their times, and the channels' labels."""

from pathlib import Path

import numpy as np

from ....protocol.errors import InputError
from ...recording.file_checks import check_channel_count
from ..contents import Channel, Contents, Hints, fetch_in_turn
from ..selection import listed
from ..timeline import Timeline, block_places
from .details import arrays_of
from .stored import StoredArray, Variables, texts_of


def recognise(path: Path, variables: Variables, hints: Hints) -> Contents | None:
    arrays = arrays_of(variables)
    owners = [name.removesuffix("trial{1}") for name in arrays if name.endswith("trial{1}")]
    owners = [own for own in owners if own[-1:] in ("", ".") and f"{own}time{{1}}" in arrays]
    if hints.variable:
        owners = [own for own in owners if hints.variable in (own[:-1], f"{own}trial")]
    if len(owners) > 1:
        names = listed([repr(own[:-1]) for own in owners])
        raise InputError(f"{path} holds several sets of trials; choose with --variable: {names}")
    return _contents(path, variables, owners[0]) if owners else None


def _contents(path: Path, variables: Variables, owner: str) -> Contents:
    arrays = arrays_of(variables)
    trials, times = (_cells(arrays, owner + name) for name in ("trial", "time"))
    width, lengths = trials[0].channels, [trial.samples for trial in trials]
    check_channel_count(path, width)
    if [(each.channels, each.samples) for each in trials] != [(width, t.samples) for t in times]:
        raise InputError(f"{path}: its trials differ in their channels, or from their times")
    if stated := arrays.get(f"{owner}fsample"):
        rate_hz = stated.value()
    else:
        span_s = times[0].value(lengths[0] - 1) - times[0].value()
        rate_hz = float(f"{(lengths[0] - 1) / span_s:.9g}")
    starts_s = np.array([each.value() for each in times])
    if bounds := arrays.get(f"{owner}sampleinfo"):
        # Whichever way it is stored, the trials' first and last samples take turns.
        ordered = np.sort(bounds.whole().ravel())
        if np.array_equal(ordered[1::2] - ordered[::2] + 1, lengths):
            starts_s = ordered[::2] / rate_hz
    timeline = Timeline.of(path, lengths, block_places(path, lengths, starts_s, rate_hz))
    names, units = (texts_of(variables, owner + name) for name in ("label", "hdr.chanunit"))
    unit_of = dict(zip(texts_of(variables, f"{owner}hdr.label") or names, units, strict=False))
    channels = [
        Channel(
            name,
            sum(lengths),
            rate_hz,
            unit_of.get(name, ""),
            timeline=timeline,
            may_be_invalid=True,
        )
        for name in (names if len(names) == width else [""] * width)
    ]
    return Contents(channels, fetch_in_turn([trial.fetch for trial in trials], lengths))


def _cells(arrays: dict[str, StoredArray], name: str) -> list[StoredArray]:
    return [array for key, array in arrays.items() if key.startswith(f"{name}{{")]
