"""Says which of the units that a recalibration found continue the known ones."""

from itertools import combinations

import numpy as np

from ...processing.snippets import energy_centre
from ..grading.likeness import INDISTINCT, compare
from ..preparing.prepared import PEAK_REACH_S, PreparedSignal
from ..unit import Unit

SAME = 0.1  # a mismatch, whitened
MOVED = 0.6  # a squared change of a waveform over its energy, with FINE_WEIGHT of the whitened one
FINE_WEIGHT = 0.1


def match_units(
    prepared: PreparedSignal, known: list[Unit], found: list[Unit], real: np.ndarray
) -> tuple[dict[int, int], set[int]]:
    """An index into `found` for each row of `known` that has one, and the rows that have moved.

    Only a `real` unit can be one that moved.
    """
    if not found:
        return {}, set()
    waves = [[unit.waveform for unit in units] for units in (known, found)]
    fine, plain = compare(prepared, *waves), compare(prepared, *waves, whitened=False)
    is_same = fine.distance < SAME * fine.energy + INDISTINCT
    costs = plain.mismatch + FINE_WEIGHT * np.minimum(fine.mismatch, 1)
    costs = np.where(is_same, np.minimum(costs, 2 * SAME + fine.mismatch), costs)
    costs = np.where(is_same | real, np.minimum(costs, MOVED), MOVED) + SAME * (is_same & ~real)
    matches = {row: index for row, index in _pair(costs).items() if costs[row, index] < MOVED}
    return matches, {row for row, index in matches.items() if not is_same[row, index]}


def aligned(prepared: PreparedSignal, match: Unit, known: Unit, has_moved: bool) -> Unit:
    """So that its spikes mark the same point as before, if that is still near its energy."""
    lag = compare(prepared, [match.waveform], [known.waveform], whitened=not has_moved).lag[0, 0]
    unit = match.recentred(prepared.half + round(lag))
    off_centre = abs(energy_centre(prepared.whiten(unit.waveform)) - prepared.half)
    return (
        prepared.on_peak(match)
        if has_moved and off_centre > prepared.samples(PEAK_REACH_S)
        else unit
    )


def _pair(costs: np.ndarray) -> dict[int, int]:
    """Rows with columns: the cheapest first, and then any exchange that lowers the sum.

    The edge has no SciPy to do this exactly.
    """
    size = max(costs.shape)
    square = np.pad(costs, [(0, size - each) for each in costs.shape], constant_values=MOVED)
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
