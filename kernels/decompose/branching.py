"""Scores the ways in which one scenario can go on: with no new spike, or with one."""

import numpy as np

from ..jit import step
from ..lanes import WIDTH, above, broadcast, load, multiply_add, splat, store, total
from ..numba_private import trailing_zeros
from .intervals import log_hazard
from .products import dot
from .state import AGE_BITS, AGE_MASK, FRAME, DecomposerState

LEAST_SPIKE_NATS = 3.6  # no prior costs less: an overdue unit of one phase, at the lowest rate


@step
def innovate(state: DecomposerState, row: int, path: int, first: int, stop: int) -> np.float32:
    """Work out what a scenario's spikes leave of the innovation, and return its energy.

    They lie from `first` to `stop` in the flat `pending`.
    """
    (_, length, rank), energy = state.responses.shape, splat(0)
    for column in range(0, rank, WIDTH):
        rest = load(state.innovations, (row * rank + column,))
        for slot in range(first, stop):
            spike = state.pending.flat[slot]
            at = ((spike >> AGE_BITS) * length + (spike & AGE_MASK)) * rank
            rest = rest - load(state.responses, (at + column,))
        store(state.innovations, ((FRAME + path) * rank + column,), rest)
        energy = multiply_add(rest, rest, energy)
    return total(energy)


@step
def propose(
    state: DecomposerState,
    count: int,
    best: np.float32,
    score: np.float32,
    parent: int,
    hypothesis: int,
) -> tuple[int, np.float32]:
    candidate = state.candidates[np.uint64(count)]
    candidate.score, candidate.parent, candidate.hypothesis = score, parent, hypothesis
    return count + 1, max(best, score)


@step
def branch(
    state: DecomposerState,
    count: int,
    best: np.float32,
    lead: np.float32,
    path: int,
    slots: tuple[int, int],
    now: int,
    variance: np.float32,
) -> tuple[int, np.float32]:
    """Propose the scenario again, once with each spike that may start now.

    `lead` is the best score with no new spike. The screen goes by that and not by the `best` so
    far, so that what passes does not depend on the scenarios' order, which differs on a GPU.
    """
    plan, before = state.plan[0], state.candidates[np.uint64(path)].score
    margin, birth = (plan.margin + state.cursor[0].extra_margin) * variance, plan.birth * variance
    # A scenario that trails needs that much more from a new spike to stay within the margin.
    shortfall = max(lead - margin + np.float32(LEAST_SPIKE_NATS) * variance - before, 0)
    norm = np.sqrt(state.energies[np.uint64(path)])
    for column in range(0, state.summary[0].hypotheses, WIDTH):
        passed = _screen(state, path, column, np.float32(shortfall), norm)
        if passed:
            _sum_overlaps(state, column, *slots)
        while passed:
            lane = trailing_zeros(passed)
            index, passed = np.uint64(column + lane), passed & (passed - 1)
            evidence = _evidence(state, index, now) - state.ranking.flat[lane]
            if evidence > birth:
                score = before + evidence + variance * _prior(state, index, now)
                if score >= best - margin:
                    count, best = propose(state, count, best, score, path, column + lane)
    return count, best


@step
def _screen(
    state: DecomposerState, path: int, column: int, shortfall: np.float32, norm: np.float32
) -> int:
    """A bit for each of eight hypotheses that the scenario's innovation points towards."""
    screens, rows = state.screens, state.innovations
    rank, width = rows.shape[1], screens.shape[1]
    stop = rank * width + column
    needed = load(screens, (stop,)) + splat(shortfall)
    if not above(load(screens, (stop + width,)) * splat(norm), needed):
        return 0
    s0 = s1 = s2 = s3 = splat(0)
    at = column
    for first in range((FRAME + path) * rank, (FRAME + path + 1) * rank, WIDTH):
        for i in (first, first + 4):
            s0 = multiply_add(broadcast(rows, (i,)), load(screens, (at,)), s0)
            s1 = multiply_add(broadcast(rows, (i + 1,)), load(screens, (at + width,)), s1)
            s2 = multiply_add(broadcast(rows, (i + 2,)), load(screens, (at + 2 * width,)), s2)
            s3 = multiply_add(broadcast(rows, (i + 3,)), load(screens, (at + 3 * width,)), s3)
            at += 4 * width
    return above((s0 + s1) + (s2 + s3), needed)


@step
def _sum_overlaps(state: DecomposerState, column: int, first: int, stop: int) -> None:
    """What the scenario's own spikes take from the evidence of eight hypotheses."""
    (_, ages, width), taken = state.overlaps.shape, splat(0)
    for slot in range(first, stop):
        spike = state.pending.flat[slot]
        at = ((spike >> AGE_BITS) * ages + (spike & AGE_MASK)) * width
        taken = taken + load(state.overlaps, (at + column,))
    store(state.ranking, (0,), taken)


@step
def _evidence(state: DecomposerState, index: np.uint64, now: int) -> np.float32:
    """For a spike that starts now, before any pending one. All scenarios share it."""
    hypothesis = state.hypotheses[index]
    if hypothesis.scored_at != now:
        matched, start = (
            state.matched[index],
            (now - state.cursor[0].origin) * state.plan[0].channels,
        )
        fit = dot(matched, 0, state.residual, start, len(matched))
        hypothesis.scored_at, hypothesis.evidence = now, fit - hypothesis.half_energy
    return hypothesis.evidence


@step
def _prior(state: DecomposerState, index: np.uint64, now: int) -> np.float32:
    owner = state.hypotheses[index].unit
    unit = state.units[np.uint64(owner)]
    if unit.prior_at != now:
        silence_s = (now - unit.last_onset) / state.plan[0].rate_hz
        hazard = log_hazard(unit, silence_s, state.cursor[0].idle_units)
        unit.prior_at, unit.prior = now, hazard - unit.log_starts_per_s
        if _is_too_quiet(state, owner, now):
            unit.prior = -np.inf
    return unit.prior


@step
def _is_too_quiet(state: DecomposerState, unit: int, now: int) -> bool:
    """Whether the residual holds far less energy than the unit's spike, starting now, would bring.

    The look-ahead takes coming spikes to have either sign. So a large spike on a small signal
    seems cheap to undo, and then calls for a cascade of others that never do undo it.
    """
    start, shape = (
        (now - state.cursor[0].origin) * state.plan[0].channels,
        state.tabled_shapes[unit],
    )
    found = needed = splat(0)
    for i in range(0, shape.size, WIDTH):
        weight, value = load(state.envelopes, (unit, i)), load(state.residual, (start + i,))
        found = multiply_add(weight * value, value, found)
        needed = multiply_add(weight * load(shape, (i,)), load(shape, (i,)), needed)
    return total(found) < state.plan[0].presence * total(needed)
