"""The blind search: propose units, try them on the signal, revise, and again."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ....protocol.model import MAX_UNITS
from ...processing.noise import ShapeError
from ..grading.grades import merit, real_or_known, the_best, without_spurious
from ..preparing.array import NEIGHBOURS
from ..preparing.prepared import PreparedSignal
from ..unit import Unit
from .discovery import propose_units
from .fitting import refine, refit
from .mixtures import split_mixtures
from .residual import explained
from .revision import drop_weak, merge_alternating, merge_duplicates, merge_successors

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

Outcome = tuple[PreparedSignal, list[Unit]]


def search_afresh(prepared: PreparedSignal, progress: Callable[[float], None]) -> Outcome:
    """With no unit known. If little is explained, try again with less trust in fine detail."""
    outcome = search_units(prepared, [], lambda done: progress(FIRST_SHARE * done))
    # On a wide array most of the power is noise, on channels that no firing unit reaches.
    enough = np.interp(prepared.rate_hz, *WELL_EXPLAINED) * min(
        NEIGHBOURS / prepared.live_channels, 1
    )
    if explained(outcome[0], real_or_known(*outcome)) < enough:
        tolerant = replace(prepared, shape_error=UNSTABLE_SHAPE_ERROR)
        again = search_units(
            tolerant, [], lambda done: progress(np.interp(done, (0, 1), (FIRST_SHARE, 1)))
        )
        outcome = max(outcome, again, key=lambda each: merit(*each))
    return _join_successors(*outcome)


def search_units(
    prepared: PreparedSignal,
    units: list[Unit],
    progress: Callable[[float], None],
    rounds: int = MOST_ROUNDS,
) -> Outcome:
    """Add to `units`. A round may do harm, by breaking up an unstable unit, so the best is kept."""
    best, best_merit, idle, share = (prepared, units), merit(prepared, units), 0, 0.0
    for done in range(1, rounds + 1):
        before, grown = len(units), grow(prepared, units)
        if not grown:
            break
        prepared, units = grown
        gain = merit(prepared, units) - best_merit
        if gain >= 0:
            best, best_merit = (prepared, units), best_merit + gain
        least = max(LEAST_GAIN, LEAST_GAIN_SHARE * best_merit)
        idle = 0 if gain > least else idle + 1
        share = max(share, done / (min(done + PATIENCE - idle, rounds) + CLOSING_ROUNDS))
        progress(share)
        settled = len(units) == before and abs(gain) < least  # it would propose the same again
        if settled or idle == PATIENCE:
            break
    return _tidy(*best)


def grow(
    prepared: PreparedSignal, units: list[Unit], candidates: Sequence[Unit] = ()
) -> Outcome | None:
    """One round, which also tries the `candidates`. None, if there is nothing new to try."""
    units = without_spurious(prepared, units)
    room, most = MOST_ON_TRIAL - len(units), round(np.interp(prepared.live_channels, *PROPOSALS))
    proposed = propose_units(prepared, units, min(most, room), candidates)
    more = split_mixtures(prepared, units, room - len(proposed)) + proposed
    return try_units(*try_units(prepared, more)) if len(more) > len(units) else None


def try_units(prepared: PreparedSignal, units: list[Unit]) -> Outcome:
    prepared, units = refine(prepared, units)
    units = merge_duplicates(prepared, units)
    if len(merged := merge_alternating(prepared, units)) < len(
        units
    ):  # their difference becomes a sway
        prepared, merged = refit(prepared, merged)
    return prepared, drop_weak(prepared, merged)


def _tidy(prepared: PreparedSignal, units: list[Unit]) -> Outcome:
    """Shapes that are no unit may shield the real ones, or steal from them: see which."""
    units = the_best(prepared, without_spurious(prepared, units), MAX_UNITS)
    outcomes = [try_units(prepared, units)]
    kept = real_or_known(prepared, units)
    if 0 < len(kept) < len(units):
        outcomes.insert(0, try_units(*try_units(prepared, kept)))
    return max(outcomes, key=lambda outcome: merit(*outcome))


def _join_successors(prepared: PreparedSignal, units: list[Unit]) -> Outcome:
    """When the needle moves, a unit stops and its like starts. Make them one, if that works."""
    while len(fewer := merge_successors(prepared, units)) < len(units):
        joined = try_units(*try_units(*refit(prepared, fewer)))
        if merit(*joined) < (1 - JOINING_LOSS) * merit(prepared, units):
            break
        prepared, units = joined
    return prepared, units
