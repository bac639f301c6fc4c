"""The beam search. A scenario is a score and its few undecided spikes; all else is shared.

Scores are log posteriors times the noise variance, relative to the best scenario.
"""

import numpy as np

from ..jit import step
from ..lanes import WIDTH, count_up
from .branching import branch, innovate, propose
from .health import search_variance
from .products import project, subtract
from .selection import keep_best
from .state import AGE_BITS, AGE_MASK, FRAME, MAX_PENDING, NO_SPIKE, DecomposerState
from .tuning import DEFAULT_PATHS


@step
def search_frame(state: DecomposerState, first: int) -> None:
    """Decide what starts in the frame from sample `first` on."""
    plan, cursor = state.plan[0], state.cursor[0]
    if first >= cursor.loud_until and cursor.paths == 1 and state.counts[cursor.side, 0] == 0:
        state.status[0].scenarios += FRAME
        return
    window = state.residual[(first - cursor.origin) * plan.channels :]
    project(window, plan.channels, state.lookahead, state.innovations[:FRAME])
    variance = search_variance(state)
    for row in range(FRAME):
        count, best = _extend(state, first + row, row, variance)
        if count == 1 and state.counts[cursor.side, 0] == 0:  # one scenario, and nothing in it
            continue
        if _select(state, count, best, variance):
            _commit(state, first + row + 1, row + 1)


@step
def _extend(
    state: DecomposerState, now: int, row: int, variance: np.float32
) -> tuple[int, np.float32]:
    """List each scenario with no new spike, and with each plausible one (5.2.3, 5.4.2)."""
    cursor, count, best = state.cursor[0], 0, np.float32(-np.inf)
    beam, quiet = cursor.side * state.scores.shape[1], state.plan[0].activity * variance
    for path in range(cursor.paths):
        first, held = (beam + path) * MAX_PENDING, state.counts.flat[beam + path]
        energy = state.energies[path] = innovate(state, row, path, first, first + held)
        score = state.scores.flat[beam + path] - np.float32(0.5) * energy
        count, best = propose(state, count, best, score, path, NO_SPIKE)
    lead = best
    for path in range(cursor.paths):
        first, held = (beam + path) * MAX_PENDING, state.counts.flat[beam + path]
        if state.energies[path] > quiet and held < MAX_PENDING:  # activity gating (5.2.2)
            slots = first, first + held
            count, best = branch(state, count, best, lead, path, slots, now, variance)
    state.status[0].scenarios += cursor.paths
    return count, best


@step
def _select(state: DecomposerState, count: int, best: np.float32, variance: np.float32) -> bool:
    """The surviving candidates become the beam, one sample older. True if a spike is now due."""
    cursor, candidates = state.cursor[0], state.candidates
    floor, kept = best - (state.plan[0].margin + cursor.extra_margin) * variance, 0
    for i in range(count):
        candidates[np.uint64(kept)] = candidates[i]
        kept += candidates[i].score >= floor
    paths = state.scores.shape[1]
    affordable = state.summary[0].affordable * max(paths, DEFAULT_PATHS) // DEFAULT_PATHS
    limit = min(max(state.status[0].beam_limit, 1), paths, affordable)
    if kept > limit:
        keep_best(candidates, kept, limit, state.ranking)
        kept = limit
    old, new = cursor.side * state.scores.shape[1], (1 - cursor.side) * state.scores.shape[1]
    cursor.side, cursor.paths, oldest = 1 - cursor.side, kept, 0
    for path in range(kept):
        candidate, pending = candidates[path], state.pending
        first, held = (new + path) * MAX_PENDING, state.counts.flat[old + candidate.parent]
        for slot in range(0, MAX_PENDING, WIDTH):  # all of them, since a fixed count is quicker
            count_up(pending, (old + candidate.parent) * MAX_PENDING + slot, first + slot)
        if held < MAX_PENDING:  # whether there is a new one or not, which cannot be foreseen
            pending.flat[first + held] = candidate.hypothesis << AGE_BITS | 1
        held += candidate.hypothesis != NO_SPIKE
        state.counts.flat[new + path], state.scores.flat[new + path] = held, candidate.score - best
        oldest = max(oldest, (pending.flat[first] & AGE_MASK) * (held > 0))
    return oldest == state.plan[0].commit_age


@step
def _due(state: DecomposerState, path: int) -> int:
    """The hypothesis of the scenario's spike that has reached the commit age, if one has."""
    side = state.cursor[0].side
    oldest = state.pending[side, path, 0]
    if state.counts[side, path] > 0 and oldest & AGE_MASK == state.plan[0].commit_age:
        return oldest >> AGE_BITS
    return NO_SPIKE


@step
def _commit(state: DecomposerState, now: int, row: int) -> None:
    """Merge the scenarios' pasts: the best one's stands, and those that disagree are dropped."""
    cursor, side, best = state.cursor[0], state.cursor[0].side, 0
    while state.scores[side, best] < 0:
        best += 1
    decided, kept = _due(state, best), 0
    dropped = int(decided != NO_SPIKE)
    for path in range(cursor.paths):
        if _due(state, path) == decided:
            spikes = state.counts[side, kept] = state.counts[side, path] - dropped
            state.scores[side, kept] = state.scores[side, path]
            for slot in range(spikes):
                state.pending[side, kept, slot] = state.pending[side, path, slot + dropped]
            kept += 1
    cursor.paths = kept
    if dropped:
        _subtract_spike(state, decided, now - state.plan[0].commit_age, row)


@step
def _subtract_spike(state: DecomposerState, index: int, onset: int, row: int) -> None:
    """Take a committed spike out of all that the scenarios share, and queue it for checking."""
    plan, cursor = state.plan[0], state.cursor[0]
    start = (onset - cursor.origin) * plan.channels
    subtract(state.residual, start, state.waves[index], plan.length * plan.channels)
    for ahead in range(min(FRAME - row, plan.length - plan.commit_age)):
        response = state.responses[index][plan.commit_age + ahead]
        subtract(state.innovations[row + ahead], 0, response, len(response))
    state.units[state.hypotheses[index].unit].last_onset = onset
    spike = state.recent[cursor.committed % len(state.recent)]
    spike.onset, spike.hypothesis = onset, index
    cursor.committed += 1
