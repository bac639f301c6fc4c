"""Spike trains that the user brings: which of them can serve, and where in the recording."""

import logging
from collections.abc import Iterable

import numpy as np

from ....protocol.errors import InputError
from ....protocol.sites import MAX_SITES
from ...recording import Recording
from ..preparing.excerpt import LONGEST_S, Excerpt
from ..preparing.survey import overlaps
from .marks import Marks, match

FEWEST_MARKS = 5  # an average of fewer is mostly noise and other units
REPEAT_S = 0.002  # two marks of a unit within this are one discharge
FASTEST_S, SLOWEST_S = 0.005, 5.0  # a typical ISI beyond these is in the wrong unit of time
PIECE_S = 2.0
SAME_AGREEMENT = 0.5  # two trains that agree so well mark one unit
MOST_TRAINS = 256  # on a channel; far more means that their column is not a unit
MOST_NAMED = 12  # units in a notice

_log = logging.getLogger(__name__)


def spikes_within(recording: Recording, spikes: np.ndarray) -> np.ndarray:
    """Refuses those that cannot be the recording's."""
    if not {"time_s", "unit"} <= set(np.asarray(spikes).dtype.names or ()):
        raise InputError("spikes must be a SPIKES array; make one with make_spikes")
    times_s, end_s = spikes["time_s"], recording.start_s + recording.duration_s
    if not len(spikes) or not np.isfinite(times_s).all():
        raise InputError("there are no spikes, or a time is NaN or infinite; give other spikes")
    if (count := len(np.unique(spikes["unit"]))) > MOST_TRAINS * min(recording.channels, MAX_SITES):
        raise InputError(f"the spikes are of {count} units; check their unit column")
    in_trains = np.sort(spikes[["unit", "time_s"]], order=["unit", "time_s"])
    intervals_s = np.diff(in_trains["time_s"])[np.diff(in_trains["unit"]) == 0]
    typical_s = np.median(intervals_s[intervals_s > 0]) if intervals_s.any() else 1.0
    inside = spikes[(times_s >= recording.start_s) & (times_s < end_s)]
    if typical_s < FASTEST_S or (typical_s > SLOWEST_S and len(inside) < len(spikes)):
        raise InputError(
            f"the spikes of a unit are typically {typical_s:.3g} s apart, so their times are not "
            "in the unit that they were read in; give them in seconds, in a column named time_s"
        )
    if not len(inside):
        raise InputError(
            f"the spikes lie at {times_s.min():g} to {times_s.max():g} s, but {recording.name} at "
            f"{recording.start_s:g} to {end_s:g} s; give its own, timed from the start of its file"
        )
    return inside


def marked_spans(recording: Recording, spikes: np.ndarray) -> np.ndarray:
    """[span, (start, stop)] of about LONGEST_S in all: as early as each unit's firing allows."""
    whole, size = recording.unbroken, round(PIECE_S * recording.rate_hz)
    if recording.duration_s <= LONGEST_S:
        return whole
    units = np.unique(spikes["unit"], return_inverse=True)[1]
    pieces = ((spikes["time_s"] - recording.start_s) * recording.rate_hz).astype(int) // size
    counts = np.zeros((units.max() + 1, recording.samples // size + 1), np.int32)
    np.add.at(counts, (units, pieces), 1)
    chosen = _choose_pieces(counts[counts.sum(axis=1) >= min(FEWEST_MARKS, counts.max())])
    spans = np.concatenate([overlaps(whole, n * size, (n + 1) * size) for n in sorted(chosen)])
    if not len(spans):
        raise InputError(f"the spikes all lie in the gaps of {recording.name}; give its own")
    return spans


def _choose_pieces(counts: np.ndarray) -> list[int]:
    """Of [unit, piece]. In turn, the unit with the fewest spikes gets its first busy piece."""
    wanted = round(LONGEST_S / PIECE_S)
    # A few marks long before a unit is recruited are likely to be false.
    busy = 2 * counts >= counts.max(axis=1, keepdims=True)
    chosen: list[int] = []
    while len(waiting := np.flatnonzero(busy.any(axis=1))) and len(chosen) < 2 * wanted:
        gathered = counts[waiting][:, chosen].sum(axis=1)
        if len(chosen) >= wanted and gathered.min() >= FEWEST_MARKS:
            break
        chosen.append(int(busy[waiting[gathered.argmin()]].argmax()))
        busy[:, chosen[-1]] = False
    distances = np.abs(np.arange(counts.shape[1])[:, None] - chosen).min(axis=1)
    return np.argsort(distances, kind="stable")[: max(wanted, len(chosen))].tolist()


def marks_in(excerpt: Excerpt, trains: Marks) -> Marks:
    """On its clock, for the units that have enough."""
    placed = {number: excerpt.placed(times_s) for number, times_s in trains.items()}
    placed = {n: each[np.diff(each, prepend=-np.inf) > REPEAT_S] for n, each in placed.items()}
    marks = {number: each for number, each in placed.items() if len(each) >= FEWEST_MARKS}
    if not marks:
        raise InputError(
            f"no unit has {FEWEST_MARKS} spikes in the signal; mark more, or give a longer stretch"
        )
    leave_out(set(trains) - set(marks), f"fewer than {FEWEST_MARKS} spikes in the signal")
    return _without_repeats(marks)


def _without_repeats(marks: Marks) -> Marks:
    """As when a unit was marked on each of several channels."""
    kept: Marks = {}
    for number, own in marks.items():
        duplicates = [
            n for n, other in kept.items() if match(other, own).agreement > SAME_AGREEMENT
        ]
        if duplicates:
            leave_out([number], f"its spikes repeat those of unit {duplicates[0]}")
        else:
            kept[number] = own
    return kept


def leave_out(numbers: Iterable[int], reason: str) -> None:
    if numbers := sorted(numbers):
        more = f" and {len(numbers) - MOST_NAMED} more" * (len(numbers) > MOST_NAMED)
        named = ", ".join(map(str, numbers[:MOST_NAMED])) + more
        subject = f"Units {named} are" if numbers[1:] else f"Unit {named} is"
        _log.warning("%s left out: %s.", subject, reason)
