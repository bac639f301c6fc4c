"""Finds the units whose spikes the user has marked, and keeps each number with its marks.

Fitting can turn a shape into any unit nearby, so a unit is known by when it fires.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...protocol.model import MAX_UNITS
from .fitting import find_spikes, refine
from .grading import the_best
from .identity import closest_pairs, fit_known
from .marks import Marks, match
from .search import MOST_ON_TRIAL, Outcome, search_units, try_units
from .seeding import sharpened
from .site import PEAK_REACH_S, Site, Unit, cut, energy_centre

GOOD_AGREEMENT = 0.9
REPAIRS = 3
LEAST_GAIN = 0.03  # in summed agreement; a smaller one is not worth leaving the search's result
RIVAL_SHARE = 0.5  # of an unmarked unit's spikes, that fall on the marks of another


def borne_out(site: Site, seeds: list[Unit], marks: Marks) -> list[Unit]:
    """The seeds whose shape the decomposer finds at their marks, the largest first."""
    seeds = sorted(seeds, key=lambda unit: -site.energy(unit.waveform))[:MOST_ON_TRIAL]
    return [unit for unit in find_spikes(site, seeds) if _agreement(site, unit, marks)]


def find_marked(
    site: Site,
    start: list[Unit],
    seeds: list[Unit],
    marks: Marks,
    progress: Callable[[float], None],
) -> Outcome:
    """All units, from `start` on. Those that follow marks have their numbers, and come first."""
    best = latest = _numbered(*search_units(*fit_known(site, start), progress), marks)
    for _ in range(REPAIRS):
        latest = _repaired(*latest, seeds, marks)
        best = _better(best, latest, marks)
    return _better(best, _numbered(site, find_spikes(site, start), marks), marks)


def on_marks(site: Site, unit: Unit, marks: np.ndarray) -> Unit:
    """Centred where they lie on its waveform, or as near to there as a model allows."""
    middle, reach = energy_centre(site.whiten(unit.waveform)), site.samples(PEAK_REACH_S)
    marked = site.half - match(site.times(unit), marks).lag_s * site.rate_hz
    centre = np.clip([marked], middle - reach, middle + reach)
    return replace(
        unit,
        waveform=cut(unit.waveform, centre, site.half)[0],
        centres=unit.centres + centre - site.half,
        sway=None if unit.sway is None else cut(unit.sway, centre, site.half)[0],
    )


def _numbered(site: Site, units: list[Unit], marks: Marks) -> Outcome:
    trains = [site.times(unit) for unit in units]
    agreements = [[match(times, own).agreement for times in trains] for own in marks.values()]
    heirs, numbers = closest_pairs(-np.array(agreements), 0), list(marks)
    known = [replace(units[heirs[row]], number=numbers[row]) for row in sorted(heirs)]
    others = [
        replace(u, number=None) for index, u in enumerate(units) if index not in heirs.values()
    ]
    return site, the_best(site, known + others, MAX_UNITS)


def _repaired(site: Site, units: list[Unit], seeds: list[Unit], marks: Marks) -> Outcome:
    """Units that miss their marks start from them again, now that the others can be subtracted."""
    sound = {unit.number for unit in units if _agreement(site, unit, marks) >= GOOD_AGREEMENT}
    again = [unit for unit in seeds if unit.number not in sound][: MAX_UNITS - len(sound)]
    if not again:
        return site, units
    others = [
        unit
        for unit in units
        if unit.number in sound or not (unit.known or _is_rival(site, unit, again))
    ]
    return _numbered(*try_units(*refine(*sharpened(site, again, others))), marks)


def _is_rival(site: Site, unit: Unit, seeds: list[Unit]) -> bool:
    """The search has split it off from one of them."""
    times = site.times(unit)
    return any(match(times, site.times(each)).hits > RIVAL_SHARE * len(times) for each in seeds)


def _better(first: Outcome, second: Outcome, marks: Marks) -> Outcome:
    worth = [sum(_agreement(site, u, marks) for u in units) for site, units in (first, second)]
    return second if worth[1] > worth[0] + LEAST_GAIN else first


def _agreement(site: Site, unit: Unit, marks: Marks) -> float:
    return 0.0 if unit.number is None else match(site.times(unit), marks[unit.number]).agreement
