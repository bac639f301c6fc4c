"""Brings the table up to date with the units that a recalibration found."""

from collections.abc import Callable
from copy import deepcopy

import numpy as np

from ...processing.snippets import energy_centre
from ...spikes import are_near
from ..assembly import QUALITY
from ..grading.firing import firing_law
from ..grading.grades import grade_units, is_motor_unit
from ..grading.likeness import compare
from ..grading.matching import UNMOVED, match_units
from ..preparing.prepared import PEAK_REACH_S, PreparedSignal
from ..sites.joining import fire_together
from ..unit import Unit
from .unit_table import Entry, UnitTable

NEW_GRADE, NEW_SPIKES, NEW_SNR = 0.75, 20, 5.0  # the least, for a unit to get a number
# A unit without a match does harm if it still claims spikes: poorly, or those of other units.
STRAY_SPIKES, STRAY_GRADE, STRAY_ODDS = 4, 0.35, 2.5
STOLEN_SHARE, SAME_SPIKE_S = 0.6, 0.001


def update_table(
    prepared: PreparedSignal,
    old: UnitTable,
    found: list[Unit],
    last_number: int,
    elsewhere: Callable[[], list[np.ndarray]],
) -> tuple[UnitTable, list[Unit]]:
    """A new table, and what its `tried` gives."""
    table, real = deepcopy(old), is_motor_unit(prepared, found)
    known, grades = [entry.unit for entry in table.entries], grade_units(prepared, found)
    fired = sum(not entry.idle for entry in table.awake)
    matches, moved, is_elsewhere = match_units(prepared, known, found, real, fired)
    for row, entry in enumerate(table.entries):
        entry.idle = 0 if row in matches else entry.idle + 1
        if row in matches and real[matches[row]]:
            entry.unit = _aligned(prepared, found[matches[row]], entry.unit, row in moved)
            entry.is_placed, entry.is_awake = entry.is_awake and row not in moved, True
            if entry.is_learnt and grades["grade"][matches[row]] > entry.row["grade"]:
                for name in QUALITY:
                    entry.row[name] = grades[name][matches[row]]
    others = [index for index in range(len(found)) if index not in matches.values()]
    new = [found[index] for index in others]
    _add_new(prepared, table, new, grades[others], real[others], last_number, elsewhere)
    tried = table.tried(prepared)
    taken = np.sort(
        np.concatenate([[], *(entry.unit.train for entry in table.awake if not entry.idle)])
    )
    tried_grades = grade_units(prepared, tried)["grade"]
    lost = [
        entry
        for entry, unit, grade in zip(table.awake, tried, tried_grades, strict=False)
        if entry.idle
        and (is_elsewhere or _steals(prepared, unit, taken) or (moved and _strays(unit, grade)))
    ]
    for entry in lost:
        entry.is_awake = False
    return table, table.tried(prepared) if lost else tried


def _aligned(prepared: PreparedSignal, match: Unit, known: Unit, has_moved: bool) -> Unit:
    """So that its spikes mark the same point as before, if that is still near its energy."""
    lag = compare(prepared, [match.waveform], [known.waveform], whitened=not has_moved).lag[0, 0]
    unit = match.recentred(prepared.half + round(lag))
    off_centre = abs(energy_centre(prepared.whiten(unit.waveform)) - prepared.half)
    if has_moved and off_centre > prepared.samples(PEAK_REACH_S):
        return prepared.on_peak(match)
    return unit


def _add_new(
    prepared: PreparedSignal,
    table: UnitTable,
    found: list[Unit],
    grades: np.ndarray,
    real: np.ndarray,
    number: int,
    elsewhere: Callable[[], list[np.ndarray]],
) -> None:
    """Each gets the next number, or else goes to the background."""
    table.background = list(table.dropped)
    for unit, row, is_real in zip(map(prepared.on_peak, found), grades, real, strict=True):
        row["number"] = number + 1
        row["interval_s"], row["regularity"] = firing_law(prepared.times(unit))
        is_sound = is_real and row["grade"] >= NEW_GRADE and row["spikes"] >= NEW_SPIKES
        is_sound &= row["snr"] >= NEW_SNR
        entry = Entry(unit, row.copy(), is_learnt=True, is_placed=False)
        if _is_among(prepared, unit, table.dropped):
            continue
        train_s = prepared.times(unit) - prepared.duration_s
        is_new = is_sound and not any(fire_together(train_s, other) for other in elsewhere())
        if is_new and table.add(entry):
            number += 1
        else:
            table.background.append(unit)


def _steals(prepared: PreparedSignal, unit: Unit, taken: np.ndarray) -> bool:
    """Whether most of its spikes are those that the search gave to other units."""
    stolen = are_near(unit.train, taken, prepared.samples(SAME_SPIKE_S))
    return len(stolen) >= STRAY_SPIKES and bool(stolen.mean() > STOLEN_SHARE)


def _strays(unit: Unit, grade: float) -> bool:
    """A faint unit does so in any noisy stretch, so this tells only when others have moved."""
    is_poor = len(unit.train) >= STRAY_SPIKES and grade < STRAY_GRADE
    return bool(is_poor and np.median(unit.odds) < STRAY_ODDS)


def _is_among(prepared: PreparedSignal, unit: Unit, others: list[Unit]) -> bool:
    waves = [other.waveform for other in others]
    return bool(waves) and bool(
        compare(prepared, [unit.waveform], waves).mismatch.min() < 2 * UNMOVED
    )
