"""Brings the roll up to date with the units that a lesson found."""

from copy import deepcopy

import numpy as np

from ..calibration.assembly import QUALITY
from ..calibration.firing import are_near, firing_law
from ..calibration.grading import grade_units, is_motor_unit
from ..calibration.likeness import compare
from ..calibration.site import Site, Unit
from .heirs import SAME, aligned, find_heirs
from .roll import Entry, Roll

NEW_GRADE, NEW_SPIKES, NEW_SNR = 0.75, 20, 5.0  # the least, for a unit to get a number
FOUND_SHARE = 0.6  # of the units that fired; with fewer heirs, the electrode is elsewhere
# A unit without an heir does harm if it still claims spikes: poorly, or those of other units.
STRAY_SPIKES, STRAY_GRADE, STRAY_ODDS = 4, 0.35, 2.5
STOLEN_SHARE, SAME_SPIKE_S = 0.6, 0.001


def enrol(site: Site, old: Roll, found: list[Unit], last_number: int) -> tuple[Roll, list[Unit]]:
    """A new roll, and what its `tried` gives."""
    roll, real = deepcopy(old), is_motor_unit(site, found)
    heirs, moved = find_heirs(site, [entry.unit for entry in roll.entries], found, real)
    grades = grade_units(site, found)
    fired = sum(not entry.idle for entry in roll.awake)
    is_elsewhere = real.sum() > 1 and len(heirs) < FOUND_SHARE * min(fired, real.sum())
    if is_elsewhere:  # then any likeness is chance
        heirs = {row: index for row, index in heirs.items() if row not in moved}
    for row, entry in enumerate(roll.entries):
        entry.idle = 0 if row in heirs else entry.idle + 1
        if row in heirs and real[heirs[row]]:
            entry.unit = aligned(site, found[heirs[row]], entry.unit, row in moved)
            entry.is_placed, entry.is_awake = entry.is_awake and row not in moved, True
            if entry.is_learnt and grades["grade"][heirs[row]] > entry.row["grade"]:
                for name in QUALITY:
                    entry.row[name] = grades[name][heirs[row]]
    others = [index for index in range(len(found)) if index not in heirs.values()]
    _admit(
        site, roll, [found[index] for index in others], grades[others], real[others], last_number
    )
    tried = roll.tried(site)
    taken = np.sort(
        np.concatenate([[], *(entry.unit.train for entry in roll.awake if not entry.idle)])
    )
    tried_grades = grade_units(site, tried)["grade"]
    lost = [
        entry
        for entry, unit, grade in zip(roll.awake, tried, tried_grades, strict=False)
        if entry.idle
        and (is_elsewhere or _steals(site, unit, taken) or (moved and _strays(unit, grade)))
    ]
    for entry in lost:
        entry.is_awake = False
    return roll, roll.tried(site) if lost else tried


def _admit(
    site: Site, roll: Roll, found: list[Unit], grades: np.ndarray, real: np.ndarray, number: int
) -> None:
    """Each gets the next number, or else goes to the background."""
    roll.background = list(roll.refused)
    for unit, row, is_real in zip(map(site.on_peak, found), grades, real, strict=True):
        row["number"] = number + 1
        row["interval_s"], row["regularity"] = firing_law(site.times(unit))
        is_sound = is_real and row["grade"] >= NEW_GRADE and row["spikes"] >= NEW_SPIKES
        is_sound &= row["snr"] >= NEW_SNR
        entry = Entry(unit, row.copy(), is_learnt=True, is_placed=False)
        if _is_among(site, unit, roll.refused):
            continue
        if is_sound and roll.admit(entry):
            number += 1
        else:
            roll.background.append(unit)


def _steals(site: Site, unit: Unit, taken: np.ndarray) -> bool:
    """Whether most of its spikes are those that the lesson gave to other units."""
    stolen = are_near(unit.train, taken, site.samples(SAME_SPIKE_S))
    return len(stolen) >= STRAY_SPIKES and bool(stolen.mean() > STOLEN_SHARE)


def _strays(unit: Unit, grade: float) -> bool:
    """A faint unit does so in any noisy stretch, so this tells only when others have moved."""
    is_poor = len(unit.train) >= STRAY_SPIKES and grade < STRAY_GRADE
    return bool(is_poor and np.median(unit.odds) < STRAY_ODDS)


def _is_among(site: Site, unit: Unit, others: list[Unit]) -> bool:
    waves = [other.waveform for other in others]
    return bool(waves) and bool(compare(site, [unit.waveform], waves).mismatch.min() < 2 * SAME)
