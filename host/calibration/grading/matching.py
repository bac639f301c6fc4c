"""Decides which of the units that were found continue the known ones."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..preparing.prepared import PreparedSignal
from ..unit import Unit
from .likeness import INDISTINCT, compare, roughness

# A MUAP may change this much and be the same unit's: a squared change of the waveform over its
# energy, with FINE_WEIGHT of the whitened one. That is about 70 % of its norm.
SAME_UNIT = 0.6
FINE_WEIGHT = 0.1
UNMOVED = 0.1  # a mismatch, whitened
FOUND_SHARE = 0.6  # of the units that should fire; with fewer matches, the electrode is elsewhere


class Matching(NamedTuple):
    matches: dict[int, int]  # an index of the found units, for each known one that has a match
    moved: set[int]  # the known ones whose match has another shape
    is_elsewhere: bool  # then any likeness is chance, and no unit that has moved is matched


def match_units(
    prepared: PreparedSignal, known: list[Unit], found: list[Unit], real: np.ndarray, firing: int
) -> Matching:
    """So many of the known units should be `firing`. Only a `real` one can be one that moved."""
    if not found:
        return Matching({}, set(), False)
    costs, is_unmoved = _changes(prepared, known, found)
    costs = np.where(is_unmoved | real, np.minimum(costs, SAME_UNIT), SAME_UNIT)
    costs += UNMOVED * (is_unmoved & ~real)
    matches = {row: index for row, index in _pair(costs).items() if costs[row, index] < SAME_UNIT}
    moved = {row for row, index in matches.items() if not is_unmoved[row, index]}
    if real.sum() > 1 and len(matches) < FOUND_SHARE * min(firing, real.sum()):
        return Matching({row: matches[row] for row in matches if row not in moved}, set(), True)
    return Matching(matches, moved, False)


def _changes(
    prepared: PreparedSignal, known: list[Unit], found: list[Unit]
) -> tuple[np.ndarray, np.ndarray]:
    """[known, found]: how much a MUAP has changed, and whether that is next to nothing.

    A move changes the fine detail most, and a template's baseline only the plain waveform. So a
    close likeness in either will do.
    """
    waves = [[unit.waveform for unit in units] for units in (known, found)]
    fine, plain = compare(prepared, *waves), compare(prepared, *waves, whitened=False)
    # A known shape's own noise can be half of a faint unit's template.
    noise = np.array([[roughness(prepared, wave)] for wave in waves[0]])
    distance, energy = np.maximum(fine.distance - noise, 0), abs(fine.energy - noise / 2)
    by_plain = plain.mismatch + FINE_WEIGHT * np.minimum(distance / energy, 1)
    changes = np.minimum(by_plain, 2 * UNMOVED + distance / energy)
    return changes, distance < UNMOVED * energy + INDISTINCT


def _pair(costs: np.ndarray) -> dict[int, int]:
    """Rows with columns: the cheapest first, and then any exchange that lowers the sum.

    The edge has no SciPy to do this exactly.
    """
    size = max(costs.shape)
    square = np.pad(costs, [(0, size - each) for each in costs.shape], constant_values=SAME_UNIT)
    columns = np.full(size, -1)
    for flat in np.argsort(square, axis=None, kind="stable"):
        row, column = divmod(int(flat), size)
        if columns[row] < 0 and column not in columns:
            columns[row] = column
    for _ in range(3):
        for a, b in combinations(range(size), 2):
            if square[[a, b], columns[[b, a]]].sum() < square[[a, b], columns[[a, b]]].sum():
                columns[[a, b]] = columns[[b, a]]
    rows, count = costs.shape
    return {row: int(column) for row, column in enumerate(columns[:rows]) if column < count}
