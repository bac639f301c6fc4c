"""Finds the units whose spikes the user has marked, and keeps each number with its marks.

Fitting can turn a shape into any unit nearby, so a unit is known by when it fires.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....protocol.model import MAX_UNITS
from ...processing.snippets import cut, energy_centre
from ..finding.fitting import find_spikes, refine
from ..finding.search import MOST_ON_TRIAL, Outcome, search_units, try_units
from ..grading.grades import the_best
from ..preparing.prepared import PEAK_REACH_S, PreparedSignal
from ..unit import Unit
from .identity import fit_known
from .marks import Marks, match
from .seeding import sharpened

GOOD_AGREEMENT = 0.9
REPAIRS = 3
LEAST_GAIN = 0.03  # in summed agreement; a smaller one is not worth leaving the search's result
RIVAL_SHARE = 0.5  # of an unmarked unit's spikes, that fall on the marks of another


def borne_out(prepared: PreparedSignal, seeds: list[Unit], marks: Marks) -> list[Unit]:
    """The seeds whose shape the decomposer finds at their marks, the largest first."""
    seeds = sorted(seeds, key=lambda unit: -prepared.energy(unit.waveform))[:MOST_ON_TRIAL]
    return [unit for unit in find_spikes(prepared, seeds) if _agreement(prepared, unit, marks)]


def find_marked(
    prepared: PreparedSignal,
    start: list[Unit],
    seeds: list[Unit],
    marks: Marks,
    progress: Callable[[float], None],
) -> Outcome:
    """All units, from `start` on. Those that follow marks have their numbers, and come first."""
    best = latest = _numbered(*search_units(*fit_known(prepared, start), progress), marks)
    for _ in range(REPAIRS):
        latest = _repaired(*latest, seeds, marks)
        best = _better(best, latest, marks)
    return _better(best, _numbered(prepared, find_spikes(prepared, start), marks), marks)


def on_marks(prepared: PreparedSignal, unit: Unit, marks: np.ndarray) -> Unit:
    """Centred where they lie on its waveform, or as near to there as a model allows."""
    middle, reach = energy_centre(prepared.whiten(unit.waveform)), prepared.samples(PEAK_REACH_S)
    marked = prepared.half - match(prepared.times(unit), marks).lag_s * prepared.rate_hz
    centre = np.clip([marked], middle - reach, middle + reach)
    return replace(
        unit,
        waveform=cut(unit.waveform, centre, prepared.half)[0],
        centres=unit.centres + centre - prepared.half,
        sway=None if unit.sway is None else cut(unit.sway, centre, prepared.half)[0],
    )


def _numbered(prepared: PreparedSignal, units: list[Unit], marks: Marks) -> Outcome:
    trains = [prepared.times(unit) for unit in units]
    agreements = [[match(times, own).agreement for times in trains] for own in marks.values()]
    matches, numbers = _best_pairs(np.array(agreements)), list(marks)
    known = [replace(units[matches[row]], number=numbers[row]) for row in sorted(matches)]
    others = [
        replace(u, number=None) for index, u in enumerate(units) if index not in matches.values()
    ]
    return prepared, the_best(prepared, known + others, MAX_UNITS)


def _best_pairs(agreements: np.ndarray) -> dict[int, int]:
    """A column for each row that agrees with one at all, the best pairs first."""
    pairs = {}
    while agreements.max() > 0:
        row, column = divmod(int(agreements.argmax()), agreements.shape[1])
        pairs[row] = column
        agreements[row] = agreements[:, column] = 0
    return pairs


def _repaired(
    prepared: PreparedSignal, units: list[Unit], seeds: list[Unit], marks: Marks
) -> Outcome:
    """Units that miss their marks start from them again, now that the others can be subtracted."""
    sound = {unit.number for unit in units if _agreement(prepared, unit, marks) >= GOOD_AGREEMENT}
    again = [unit for unit in seeds if unit.number not in sound][: MAX_UNITS - len(sound)]
    if not again:
        return prepared, units
    others = [
        unit
        for unit in units
        if unit.number in sound or not (unit.known or _is_rival(prepared, unit, again))
    ]
    return _numbered(*try_units(*refine(*sharpened(prepared, again, others))), marks)


def _is_rival(prepared: PreparedSignal, unit: Unit, seeds: list[Unit]) -> bool:
    """The search has split it off from one of them."""
    times = prepared.times(unit)
    return any(match(times, prepared.times(each)).hits > RIVAL_SHARE * len(times) for each in seeds)


def _better(first: Outcome, second: Outcome, marks: Marks) -> Outcome:
    worth = [
        sum(_agreement(prepared, u, marks) for u in units) for prepared, units in (first, second)
    ]
    return second if worth[1] > worth[0] + LEAST_GAIN else first


def _agreement(prepared: PreparedSignal, unit: Unit, marks: Marks) -> float:
    return 0.0 if unit.number is None else match(prepared.times(unit), marks[unit.number]).agreement
