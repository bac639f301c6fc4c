"""The beam search. A scenario is a score and its few undecided spikes; all else is shared.

Scores are log posteriors times the noise variance, relative to the best scenario.
"""

import numpy as np

from ..jit import step
from .branching import branch, innovate, propose
from .health import search_variance
from .products import project, subtract
from .selection import keep_best
from .state import AGE_BITS, AGE_MASK, FRAME, MAX_PENDING, NO_SPIKE, DecomposerState


@step
def search_frame(state: DecomposerState, first: int) -> None:
    """Decide what starts in the frame from sample `first` on."""
    plan, cursor = state.plan[0], state.cursor[0]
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
    side, quiet = cursor.side, state.plan[0].activity * variance
    for path in range(cursor.paths):
        pending = state.pending[side][path][: state.counts[side, path]]
        energy = innovate(state, row, pending)
        score = state.scores[side, path] - np.float32(0.5) * energy
        count, best = propose(state, count, best, score, path, NO_SPIKE)
        if energy > quiet and len(pending) < MAX_PENDING:  # activity gating (5.2.2)
            count, best = branch(state, count, best, pending, now, variance)
    state.status[0].scenarios += cursor.paths
    return count, best


@step
def _select(state: DecomposerState, count: int, best: np.float32, variance: np.float32) -> bool:
    """The surviving candidates become the beam, one sample older. True if a spike is now due."""
    cursor, candidates = state.cursor[0], state.candidates
    floor, kept = best - (state.plan[0].margin + cursor.leeway) * variance, 0
    for i in range(count):
        candidates[kept] = candidates[i]
        kept += candidates[i].score >= floor
    limit = min(max(state.status[0].beam_limit, 1), state.scores.shape[1])
    if kept > limit:
        keep_best(candidates, kept, limit, state.ranking)
        kept = limit
    old, new, oldest = cursor.side, 1 - cursor.side, 0
    cursor.side, cursor.paths = new, kept
    for path in range(kept):
        candidate = candidates[path]
        parent, spikes = state.pending[old, candidate.parent], state.pending[new, path]
        for slot in range(MAX_PENDING):  # all of them: a fixed count is two vector instructions
            spikes[slot] = parent[slot] + 1
        held = state.counts[old, candidate.parent]
        if candidate.hypothesis != NO_SPIKE:
            spikes[held] = candidate.hypothesis << AGE_BITS | 1
            held += 1
        state.counts[new, path], state.scores[new, path] = held, candidate.score - best
        oldest = max(oldest, spikes[0] & AGE_MASK if held else 0)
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
