"""The blind search: propose units, try them on the signal, revise, and again."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...protocol.model import MAX_UNITS
from .array import NEIGHBOURS
from .discovery import propose_units
from .fitting import refine, refit
from .grading import merit, real_or_known, the_best, without_scraps
from .mixtures import split_mixtures
from .noise import ShapeError
from .revision import drop_weak, merge_relays, merge_successors, merge_twins
from .site import Site, Unit, explained

MOST_ROUNDS = 8
PROPOSALS = ((1, 9), (8, 32))  # per round, against the channels
MOST_ON_TRIAL = MAX_UNITS + 12  # so that a full model has room to try others
PATIENCE = 2  # rounds without a gain
LEAST_GAIN, LEAST_GAIN_SHARE = 5.0, 0.003  # in spikes, and of the merit
CLOSING_ROUNDS = 1.5  # the time that the rest takes after the last round
FIRST_SHARE = 0.9  # of the progress; a second search is rare
# Against the rate in Hz: a slow recording is often aliased, and a second search of it is cheap.
WELL_EXPLAINED = ((4000, 10_000), (0.75, 0.5))
UNSTABLE_SHAPE_ERROR = ShapeError(0.05, 50e-6)  # suits jittering units, and aliasing
JOINING_LOSS = 0.05  # of the merit; one shape fits a moving unit a little worse than two

Outcome = tuple[Site, list[Unit]]


def search_afresh(site: Site, progress: Callable[[float], None]) -> Outcome:
    """With no unit known. If little is explained, try again with less trust in fine detail."""
    outcome = search_units(site, [], lambda done: progress(FIRST_SHARE * done))
    # On a wide array most of the power is noise, on channels that no firing unit reaches.
    enough = np.interp(site.rate_hz, *WELL_EXPLAINED) * min(NEIGHBOURS / site.live_channels, 1)
    if explained(outcome[0], real_or_known(*outcome)) < enough:
        tolerant = replace(site, shape_error=UNSTABLE_SHAPE_ERROR)
        again = search_units(
            tolerant, [], lambda done: progress(np.interp(done, (0, 1), (FIRST_SHARE, 1)))
        )
        outcome = max(outcome, again, key=lambda each: merit(*each))
    return _join_successors(*outcome)


def search_units(
    site: Site, units: list[Unit], progress: Callable[[float], None], rounds: int = MOST_ROUNDS
) -> Outcome:
    """Add to `units`. A round may do harm, by breaking up an unstable unit, so the best is kept."""
    best, best_merit, idle, share = (site, units), merit(site, units), 0, 0.0
    for done in range(1, rounds + 1):
        before, grown = len(units), grow(site, units)
        if not grown:
            break
        site, units = grown
        gain = merit(site, units) - best_merit
        if gain >= 0:
            best, best_merit = (site, units), best_merit + gain
        least = max(LEAST_GAIN, LEAST_GAIN_SHARE * best_merit)
        idle = 0 if gain > least else idle + 1
        share = max(share, done / (min(done + PATIENCE - idle, rounds) + CLOSING_ROUNDS))
        progress(share)
        settled = len(units) == before and abs(gain) < least  # it would propose the same again
        if settled or idle == PATIENCE:
            break
    return _tidy(*best)


def grow(site: Site, units: list[Unit], leads: Sequence[Unit] = ()) -> Outcome | None:
    """One round, which also tries the `leads`. None, if there is nothing new to try."""
    units = without_scraps(site, units)
    room, most = MOST_ON_TRIAL - len(units), round(np.interp(site.live_channels, *PROPOSALS))
    proposed = propose_units(site, units, min(most, room), leads)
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
    units = the_best(site, without_scraps(site, units), MAX_UNITS)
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
