"""Predicts each unit's accuracy without a reference."""

import numpy as np

from ....protocol.model import UNIT
from ..preparing.prepared import PreparedSignal
from ..unit import Unit
from . import firing
from .evidence import FEWEST_SPIKES, is_distinct
from .likeness import compare

TRUSTED_GRADE = 0.8
LEAST_GRADE = 0.5  # anything worse is a mixture or an artefact: subtracted, but not reported
SPURIOUS_GRADE = 0.2
# Against SNR. A unit has up to 0.3 and random times have 1, but the decomposer's prior lends a
# faint shape some rhythm even where it only matches noise.
MOST_CV2 = ((5.0, 12.0), (0.25, 0.5))
FAINT_SNR = 7.0  # up to here, no grade makes up for a poor rhythm
ALONE_LIKENESS = 0.8
RARE_MERIT = 20.0  # spikes; a unit that seldom fires counts for more than its own
CLOSE_CALL = 2.0  # log odds
# A logistic regression of agreement on `evidence`. `scorecard.py grade-weights` repeats the fit.
WEIGHTS = np.array([4.32, 1.0, -3.6, -5.36, -1.94, -40.81])


def grade_units(prepared: PreparedSignal, units: list[Unit]) -> np.ndarray:
    """A table of dtype UNIT, with the fields that describe quality filled in."""
    table = np.zeros(len(units), UNIT)
    if not units:
        return table
    table["likeness"], distances = neighbours(prepared, units)
    for row, unit in zip(table, units, strict=True):
        times = prepared.times(unit)
        row["spikes"], row["snr"] = len(times), prepared.energy(unit.waveform) ** 0.5
        row["violations"], row["variation"] = firing.violations(times), firing.median_cv2(times)
    table["grade"] = 1 / (1 + np.exp(-evidence(prepared, units, distances) @ WEIGHTS))
    table["trusted"] = table["grade"] >= TRUSTED_GRADE
    return table


def is_motor_unit(prepared: PreparedSignal, units: list[Unit]) -> np.ndarray:
    if not units:
        return np.zeros(0, bool)
    table = grade_units(prepared, units)
    mains = np.array([firing.follows_mains(prepared.times(unit)) for unit in units])
    rhythmic = table["variation"] <= np.interp(table["snr"], *MOST_CV2)
    likely = (table["trusted"] & (table["snr"] > FAINT_SNR)) | (
        rhythmic & (table["grade"] >= LEAST_GRADE)
    )
    likely &= table["spikes"] >= FEWEST_SPIKES
    return (likely | _stand_alone(prepared, units, table)) & ~mains


def real_or_known(prepared: PreparedSignal, units: list[Unit]) -> list[Unit]:
    real = is_motor_unit(prepared, units)
    return [unit for unit, is_real in zip(units, real, strict=True) if unit.known or is_real]


def without_spurious(prepared: PreparedSignal, units: list[Unit]) -> list[Unit]:
    """Less the shapes that only pick up a few leftovers; each costs time, and shields nothing."""
    if not units:
        return units
    table = grade_units(prepared, units)
    is_spurious = (table["grade"] < SPURIOUS_GRADE) & (table["spikes"] < np.median(table["spikes"]))
    is_spurious &= ~_stand_alone(prepared, units, table)
    return [
        unit
        for unit, spurious in zip(units, is_spurious, strict=True)
        if unit.known or not spurious
    ]


def the_best(prepared: PreparedSignal, units: list[Unit], most: int) -> list[Unit]:
    """In their order. Those that the user brought stay."""
    if len(units) <= most:
        return units
    worth = np.where([unit.known for unit in units], np.inf, merits(prepared, units))
    return [units[index] for index in sorted(np.argsort(-worth, kind="stable")[:most])]


def merit(prepared: PreparedSignal, units: list[Unit]) -> float:
    """Of a whole decomposition: its right spikes less its wrong ones, as the grades have it."""
    return float(np.maximum(merits(prepared, units), 0).sum())


def merits(prepared: PreparedSignal, units: list[Unit]) -> np.ndarray:
    table = grade_units(prepared, units)
    by_grade = table["spikes"] * (2 * table["grade"] - 1)
    return np.where(
        _stand_alone(prepared, units, table), np.maximum(by_grade, RARE_MERIT), by_grade
    )


def _stand_alone(prepared: PreparedSignal, units: list[Unit], table: np.ndarray) -> np.ndarray:
    """Distinct, and no variant of another unit."""
    distinct = np.array([is_distinct(prepared, unit) for unit in units], bool)
    return distinct & (table["likeness"] < ALONE_LIKENESS)


def evidence(prepared: PreparedSignal, units: list[Unit], distances: np.ndarray) -> np.ndarray:
    """[unit, feature]"""
    rows = []
    for unit, distance in zip(units, distances, strict=True):
        times, energy = prepared.times(unit), prepared.energy(unit.waveform)
        rows.append(
            [
                1,
                # How far the shape is from its nearest rival: another unit, or no spike at all.
                np.log(np.clip(min(distance, energy), 1, 400) / 100) / 2,
                firing.violations(times) ** 0.5,
                firing.omissions(times, prepared.silences_s) ** 0.5,
                np.sum(np.abs(unit.odds) < CLOSE_CALL) / (len(times) + 1),
                1 / (len(times) + 1),
            ]
        )
    return np.array(rows)


def neighbours(prepared: PreparedSignal, units: list[Unit]) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's highest correlation with another, and its least distance from one."""
    waves = [unit.waveform for unit in units]
    pairs, others = compare(prepared, waves, waves), ~np.eye(len(units), dtype=bool)
    return (
        pairs.correlation.max(axis=1, where=others, initial=0),
        pairs.distance.min(axis=1, where=others, initial=np.inf),
    )
