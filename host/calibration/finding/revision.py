"""Merges and drops units on the evidence of their shapes and their firing.

A unit that the user brought is never dropped, nor merged with another such.
"""

import numpy as np

from ...processing.snippets import cut
from ..grading import firing
from ..grading.evidence import FEWEST_SPIKES, is_distinct
from ..grading.likeness import INDISTINCT, compare
from ..preparing.prepared import PreparedSignal
from ..unit import Unit

LEAST_ENERGY = 14.0  # in noise variances
# The prior for two shapes being one unit, in nats against their mismatch.
MERGE_PRIOR = ((0.0, 0.05, 0.15, 0.4, 0.8), (12.0, 3.0, -1.0, -4.0, -15.0))
SUCCESSOR_LIKENESS = 0.6
ALTERNATING_LIKENESS, CHANCE_ALTERNATIONS = 0.4, 2
RESIZED_LIKENESS, RESIZED_MISMATCH, SIDE_BY_SIDE = 0.94, 0.45, 0.3


def drop_weak(prepared: PreparedSignal, units: list[Unit]) -> list[Unit]:
    return [
        unit
        for unit in units
        if (
            prepared.energy(unit.waveform) >= LEAST_ENERGY * prepared.chance
            and (len(unit.train) >= FEWEST_SPIKES or is_distinct(prepared, unit))
        )
        or unit.known
    ]


def merge_duplicates(prepared: PreparedSignal, units: list[Unit]) -> list[Unit]:
    while len(fewer := _merge_pairs(prepared, units)) < len(units):
        units = fewer
    return units


def _merge_pairs(prepared: PreparedSignal, units: list[Unit]) -> list[Unit]:
    """Each unit joins at most one other."""
    if len(units) < 2:
        return units
    waves = [unit.waveform for unit in units]
    pairs = compare(prepared, waves, waves)
    nats = np.full(pairs.lag.shape, -np.inf)
    for i, j in np.argwhere(np.triu(pairs.mismatch < MERGE_PRIOR[0][-1], 1)):
        if not (units[i].known and units[j].known):
            evidence = firing.exclusion_nats(prepared.times(units[i]), prepared.times(units[j]))
            nats[i, j] = evidence + np.interp(pairs.mismatch[i, j], *MERGE_PRIOR)
            if pairs.distance[i, j] < INDISTINCT:
                nats[i, j] = max(nats[i, j], 1)
    return _join_best(units, nats, pairs.lag)


def _join_best(units: list[Unit], evidence: np.ndarray, lags: np.ndarray) -> list[Unit]:
    """The pairs with any `evidence`, the most first."""
    kept = dict(enumerate(units))
    while evidence.max() > 0:
        i, j = divmod(int(evidence.argmax()), len(units))
        kept[i] = joined(units[i], kept.pop(j), lags[i, j])
        evidence[[i, j]] = evidence[:, [i, j]] = -np.inf
    return list(kept.values())


def merge_alternating(prepared: PreparedSignal, units: list[Unit]) -> list[Unit]:
    """Join those that take turns: they are one unit at different postures.

    Either they keep one rhythm over several turns, or they never fire side by side and one turn or
    their likeness bears that out. Two units at opposite postures take turns as well, and chance
    decides which rhythms fit best, so the most alike join first.
    """
    if len(units) < 2:
        return units
    waves, times = [unit.waveform for unit in units], [prepared.times(unit) for unit in units]
    pairs, plain = compare(prepared, waves, waves), compare(prepared, waves, waves, whitened=False)
    is_resized = (pairs.correlation > RESIZED_LIKENESS) & (pairs.mismatch < RESIZED_MISMATCH)
    take_turns = np.zeros(pairs.lag.shape, bool)
    for i, j in np.argwhere(np.triu(plain.correlation > ALTERNATING_LIKENESS, 1)):
        if units[i].known and units[j].known:
            continue
        if is_resized[i, j] or prepared.posture is not None:
            apart = firing.side_by_side(times[i], times[j]) < SIDE_BY_SIDE
            alternations = firing.alternations(times[i], times[j])
            take_turns[i, j] = alternations > CHANCE_ALTERNATIONS or (
                apart and (is_resized[i, j] or alternations > 0)
            )
    likeness = np.where(take_turns, plain.correlation, 0.0)
    return _join_best(units, likeness, np.where(is_resized, pairs.lag, plain.lag))


def merge_successors(prepared: PreparedSignal, units: list[Unit]) -> list[Unit]:
    """Join the alike pairs in which one takes over from the other."""
    if len(units) < 2:
        return units
    waves, times = [unit.waveform for unit in units], [prepared.times(unit) for unit in units]
    pairs = compare(prepared, waves, waves)
    likeness = np.zeros(pairs.lag.shape)
    for i, j in np.argwhere(pairs.correlation > SUCCESSOR_LIKENESS):
        likeness[i, j] = pairs.correlation[i, j] * firing.takes_over(times[i], times[j])
    return _join_best(units, likeness, pairs.lag)


def joined(first: Unit, second: Unit, lag: float) -> Unit:
    """One unit from two; the first one's waveform comes `lag` samples later in its window."""
    half = len(first.waveform) // 2
    aligned = cut(second.waveform, np.array([half - lag]), half)[0]
    share = (len(second.train) + 1) / (len(first.train) + len(second.train) + 2)
    centres = np.concatenate([first.centres, second.centres - lag])
    order = np.argsort(centres)
    return Unit(
        (1 - share) * first.waveform + share * aligned,
        centres[order],
        np.concatenate([first.odds, second.odds])[order],
        first.number if first.known else second.number,
        first.sway if share < 0.5 else None,
    )
