"""Finds the units that the user brought in a recording, and keeps each number with its unit.

Starting from a known shape proves nothing: fitting can turn it into any unit nearby.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...protocol.model import MAX_UNITS
from .fitting import refine
from .grading import is_motor_unit
from .likeness import compare, roughness
from .search import Outcome, search_units, try_units
from .site import Site, Unit

FITTING_ROUNDS = 2
HEIR_MISMATCH = 0.4  # a shape may change this much, and be the same unit


def fit_known(site: Site, known: list[Unit]) -> Outcome:
    for _ in range(FITTING_ROUNDS):
        site, known = refine(site, known)
    return site, known


def are_still_known(site: Site, known: list[Unit], fitted: list[Unit]) -> bool:
    """Whether each known shape's heir is the unit that was fitted from it."""
    heirs = closest_pairs(_mismatch(site, known, fitted), HEIR_MISMATCH)
    return all(
        row in heirs and fitted[heirs[row]].number == unit.number for row, unit in enumerate(known)
    )


def find_among_others(
    site: Site, known: list[Unit], start: list[Unit], progress: Callable[[float], None]
) -> Outcome:
    """Find all units, from `start` on, and only then say which are the known ones.

    These come first, in order. One that does not fire stays as it was, with no spikes.
    """
    site, found = search_units(site, [replace(unit, number=None) for unit in start], progress)
    units = _carry_over(site, known, found, is_motor_unit(site, found))
    if any(len(unit.train) == 0 for unit in units[: len(known)]):
        # With the others subtracted, it may show even if it is too faint or rare to be discovered.
        site, found = try_units(*try_units(site, units))
        units = _carry_over(site, known, found, np.array([unit.known for unit in found]))
    return site, units


def _carry_over(
    site: Site, known: list[Unit], found: list[Unit], eligible: np.ndarray
) -> list[Unit]:
    """Give each known unit's number to the eligible unit that continues it."""
    if not found:
        return known
    heirs = closest_pairs(np.where(eligible, _mismatch(site, known, found), np.inf), HEIR_MISMATCH)
    kept = [
        replace(found[heirs[row]], number=unit.number) if row in heirs else unit
        for row, unit in enumerate(known)
    ]
    real_first = np.argsort(~is_motor_unit(site, found), kind="stable")
    new = [
        replace(found[index], number=None) for index in real_first if index not in heirs.values()
    ]
    return (kept + new)[:MAX_UNITS]


def _mismatch(site: Site, known: list[Unit], found: list[Unit]) -> np.ndarray:
    """Less the known shapes' own noise, which can be half of a faint unit's template."""
    pairs = compare(site, *([unit.waveform for unit in each] for each in (known, found)))
    noise = np.array([[roughness(site, unit.waveform)] for unit in known])
    return (pairs.distance - noise) / (pairs.energy - noise / 2)


def closest_pairs(mismatch: np.ndarray, limit: float) -> dict[int, int]:
    """A column for each row that has one under the limit, the closest pairs first."""
    heirs = {}
    while mismatch.min() < limit:
        row, heir = divmod(int(mismatch.argmin()), mismatch.shape[1])
        heirs[row] = heir
        mismatch[row] = mismatch[:, heir] = np.inf
    return heirs
