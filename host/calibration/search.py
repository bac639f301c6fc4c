"""The blind search: propose units, try them on the signal, revise, and again."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...protocol.model import MAX_UNITS
from .discovery import propose_units
from .fitting import refine, refit
from .grading import merit, real_or_known, without_scraps
from .mixtures import split_mixtures
from .noise import ShapeError
from .revision import drop_weak, merge_relays, merge_successors, merge_twins
from .site import Site, Unit, explained

MOST_ROUNDS = 8
PROPOSALS = 8  # per round
PATIENCE = 2  # rounds without a gain
LEAST_GAIN = 5.0  # spikes
# Against the rate in Hz: a slow recording is often aliased, and a second search of it is cheap.
WELL_EXPLAINED = ((4000, 10_000), (0.75, 0.5))
UNSTABLE_SHAPE_ERROR = ShapeError(0.05, 50e-6)  # suits jittering units, and aliasing
JOINING_LOSS = 0.05  # of the merit; one shape fits a moving unit a little worse than two

Outcome = tuple[Site, list[Unit]]


def search_afresh(site: Site, progress: Callable[[float], None]) -> Outcome:
    """With no unit known. If little is explained, try again with less trust in fine detail."""
    outcome = search_units(site, [], lambda done: progress(0.8 * done))
    if explained(outcome[0], real_or_known(*outcome)) < np.interp(site.rate_hz, *WELL_EXPLAINED):
        tolerant = replace(site, shape_error=UNSTABLE_SHAPE_ERROR)
        again = search_units(tolerant, [], lambda done: progress(0.8 + 0.2 * done))
        outcome = max(outcome, again, key=lambda each: merit(*each))
    return _join_successors(*outcome)


def search_units(
    site: Site, units: list[Unit], progress: Callable[[float], None], rounds: int = MOST_ROUNDS
) -> Outcome:
    """Add to `units`. A round may do harm, by breaking up an unstable unit, so the best is kept."""
    best, best_merit, idle = (site, units), merit(site, units), 0
    for done in range(1, rounds + 1):
        before, grown = len(units), grow(site, units)
        if not grown:
            break
        site, units = grown
        gain = merit(site, units) - best_merit
        if gain >= 0:
            best, best_merit = (site, units), best_merit + gain
        idle = 0 if gain > LEAST_GAIN else idle + 1
        progress(done / (rounds + 1))
        settled = len(units) == before and abs(gain) < LEAST_GAIN  # it would propose the same again
        if settled or idle == PATIENCE:
            break
    return _tidy(*best)


def grow(site: Site, units: list[Unit], leads: Sequence[Unit] = ()) -> Outcome | None:
    """One round, which also tries the `leads`. None, if there is nothing new to try."""
    units = without_scraps(site, units)
    room = MAX_UNITS - len(units)
    proposed = propose_units(site, units, min(PROPOSALS, room), leads)
    more = split_mixtures(site, units, room - len(proposed)) + proposed
    return try_units(*try_units(site, more)) if len(more) > len(units) else None


def try_units(site: Site, units: list[Unit]) -> Outcome:
    site, units = refine(site, units)
    units = merge_twins(site, units)
    if len(merged := merge_relays(site, units)) < len(units):  # their difference becomes a sway
        site, merged = refit(site, merged)
    return site, drop_weak(site, merged)


def _tidy(site: Site, units: list[Unit]) -> Outcome:
    """Shapes that are no unit may shield the real ones, or steal from them: see which."""
    units = without_scraps(site, units)
    outcomes = [try_units(site, units)]
    kept = real_or_known(site, units)
    if 0 < len(kept) < len(units):
        outcomes.insert(0, try_units(*try_units(site, kept)))
    return max(outcomes, key=lambda outcome: merit(*outcome))


def _join_successors(site: Site, units: list[Unit]) -> Outcome:
    """When the needle moves, a unit stops and its like starts. Make them one, if that works."""
    while len(fewer := merge_successors(site, units)) < len(units):
        joined = try_units(*try_units(*refit(site, fewer)))
        if merit(*joined) < (1 - JOINING_LOSS) * merit(site, units):
            break
        site, units = joined
    return site, units
