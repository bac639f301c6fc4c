"""Scores the ways in which one scenario can go on: with no new spike, or with one."""

import numpy as np

from ..jit import step
from ..lanes import WIDTH, above, broadcast, load, multiply_add, splat, store, total
from ..numba_private import trailing_zeros
from .intervals import log_hazard
from .products import dot
from .state import AGE_BITS, AGE_MASK, FRAME, DecomposerState

OWN = FRAME  # the row of `innovations` that belongs to the scenario being scored
LEAST_SPIKE_NATS = 3.6  # no prior costs less: an overdue unit of one phase, at the lowest rate


@step
def innovate(state: DecomposerState, row: int, pending: np.ndarray) -> np.float32:
    """Work out what the scenario's spikes leave of the innovation, and return its energy."""
    energy = splat(0)
    for column in range(0, state.innovations.shape[1], WIDTH):
        rest = load(state.innovations, (row, column))
        for spike in pending:
            rest = rest - load(state.responses, (spike >> AGE_BITS, spike & AGE_MASK, column))
        store(state.innovations, (OWN, column), rest)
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
    candidate = state.candidates[count]
    candidate.score, candidate.parent, candidate.hypothesis = score, parent, hypothesis
    return count + 1, max(best, score)


@step
def branch(
    state: DecomposerState,
    count: int,
    best: np.float32,
    pending: np.ndarray,
    now: int,
    variance: np.float32,
) -> tuple[int, np.float32]:
    """Propose the last candidate again, once with each spike that may start now."""
    plan, parent = state.plan[0], state.candidates[count - 1]
    margin, birth = (plan.margin + state.cursor[0].leeway) * variance, plan.birth * variance
    # A scenario that trails needs that much more from a new spike to stay within the margin.
    shortfall = max(best - margin + np.float32(LEAST_SPIKE_NATS) * variance - parent.score, 0)
    for column in range(0, state.roster[0].hypotheses, WIDTH):
        passed = _screen(state, column, np.float32(shortfall))
        if passed:
            _sum_overlaps(state, column, pending)
        while passed:
            lane = trailing_zeros(passed)
            index, passed = column + lane, passed & (passed - 1)
            evidence = _evidence(state, index, now) - state.ranking[lane]
            if evidence > birth:
                score = parent.score + evidence + variance * _prior(state, index, now)
                if score >= best - margin:
                    count, best = propose(state, count, best, score, parent.parent, index)
    return count, best


@step
def _screen(state: DecomposerState, column: int, shortfall: np.float32) -> int:
    """A bit for each of eight hypotheses that the innovation points towards."""
    rank, even, odd = state.innovations.shape[1], splat(0), splat(0)
    for i in range(0, rank, 2):
        own, other = (
            broadcast(state.innovations, (OWN, i)),
            broadcast(state.innovations, (OWN, i + 1)),
        )
        even = multiply_add(own, load(state.screens, (i, column)), even)
        odd = multiply_add(other, load(state.screens, (i + 1, column)), odd)
    return above(even + odd, load(state.screens, (rank, column)) + splat(shortfall))


@step
def _sum_overlaps(state: DecomposerState, column: int, pending: np.ndarray) -> None:
    """What the scenario's own spikes take from the evidence of eight hypotheses."""
    taken = splat(0)
    for spike in pending:
        taken = taken + load(state.overlaps, (spike >> AGE_BITS, spike & AGE_MASK, column))
    store(state.ranking, (0,), taken)


@step
def _evidence(state: DecomposerState, index: int, now: int) -> np.float32:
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
def _prior(state: DecomposerState, index: int, now: int) -> np.float32:
    owner = state.hypotheses[index].unit
    unit = state.units[owner]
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
