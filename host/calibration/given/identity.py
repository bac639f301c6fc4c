"""Finds the units that the user brought in a recording, and keeps each number with its unit.

Starting from a known shape proves nothing: fitting can turn it into any unit nearby.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....protocol.model import MAX_UNITS
from ..finding.fitting import refine
from ..finding.search import Outcome, search_units, try_units
from ..grading.grades import is_motor_unit
from ..grading.matching import match_units
from ..preparing.prepared import PreparedSignal
from ..unit import Unit

FITTING_ROUNDS = 2


def fit_known(prepared: PreparedSignal, known: list[Unit]) -> Outcome:
    for _ in range(FITTING_ROUNDS):
        prepared, known = refine(prepared, known)
    return prepared, known


def are_still_known(prepared: PreparedSignal, known: list[Unit], fitted: list[Unit]) -> bool:
    """Whether each known shape's match is the unit that was fitted from it."""
    matches = _matches(prepared, known, fitted, np.ones(len(fitted), bool))
    return all(
        row in matches and fitted[matches[row]].number == unit.number
        for row, unit in enumerate(known)
    )


def find_among_others(
    prepared: PreparedSignal,
    known: list[Unit],
    start: list[Unit],
    progress: Callable[[float], None],
) -> Outcome:
    """Find all units, from `start` on, and only then say which are the known ones.

    These come first, in order. One that does not fire stays as it was, with no spikes.
    """
    prepared, found = search_units(
        prepared, [replace(unit, number=None) for unit in start], progress
    )
    units = _carry_over(prepared, known, found, is_motor_unit(prepared, found))
    if any(len(unit.train) == 0 for unit in units[: len(known)]):
        # With the others subtracted, it may show even if it is too faint or rare to be discovered.
        prepared, found = try_units(*try_units(prepared, units))
        units = _carry_over(prepared, known, found, np.array([unit.known for unit in found]))
    return prepared, units


def _carry_over(
    prepared: PreparedSignal, known: list[Unit], found: list[Unit], eligible: np.ndarray
) -> list[Unit]:
    """Give each known unit's number to the eligible unit that continues it."""
    if not found:
        return known
    matches = _matches(prepared, known, found, eligible)
    kept = [
        replace(found[matches[row]], number=unit.number) if row in matches else unit
        for row, unit in enumerate(known)
    ]
    real_first = np.argsort(~is_motor_unit(prepared, found), kind="stable")
    new = [
        replace(found[index], number=None) for index in real_first if index not in matches.values()
    ]
    return (kept + new)[:MAX_UNITS]


def _matches(
    prepared: PreparedSignal, known: list[Unit], found: list[Unit], eligible: np.ndarray
) -> dict[int, int]:
    indices = np.flatnonzero(eligible).tolist()
    among = [found[index] for index in indices]
    matching = match_units(prepared, known, among, eligible[eligible], len(known))
    return {row: indices[place] for row, place in matching.matches.items()}
