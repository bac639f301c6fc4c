"""Feeds blocks of any size through the stages, a frame at a time."""

import numpy as np

from ..jit import kernel, plain, step
from ..records import NEVER
from ..runs import clear, copy_run
from .adapt import adapt_shapes, refresh_tables
from .health import note_frame, retire_silent_units, track_health
from .prefilter import filter_frame
from .search import search_frame
from .state import FRAME, SHIFT_TAPS, DecomposerState
from .verify import verify_spikes


@kernel
def feed(state: DecomposerState, samples: np.ndarray, spikes: np.ndarray) -> int:
    """Take float32 [sample, channel]; write the spikes that became final, and return how many.

    `spikes` needs `spike_capacity(state, len(samples))` entries.
    """
    cursor, inputs, count, taken = state.cursor[0], state.frame.shape[1], 0, 0
    while taken < len(samples):
        rows = min(len(samples) - taken, len(state.frame) - cursor.filled)
        copy_run(samples, taken * inputs, state.frame, cursor.filled * inputs, rows * inputs)
        taken, cursor.filled = taken + rows, cursor.filled + rows
        state.status[0].samples += rows
        if cursor.filled == len(state.frame):
            cursor.filled = 0
            count = _process_frame(state, spikes, count)
    return count


@plain
def finish(state: DecomposerState, spikes: np.ndarray) -> int:
    """At the signal's end: decide what is pending, as if the last value stayed for ever.

    Those spikes depend on knowing that no more comes, so they are decided one sample after the end.
    """
    end, kept = state.status[0]["samples"], 0
    for i in range(feed(state, state.missing, spikes)):
        spikes[kept] = spikes[i]
        spikes[kept]["decided"] = end
        kept += int(spikes[i]["position"] <= end - 1)
    state.status[0]["samples"] = end
    skip(state, np.int64(0))  # a literal would compile a second copy
    return kept


@kernel
def skip(state: DecomposerState, count: int | np.int64) -> None:
    """Step over lost samples. What was undecided is dropped; shapes and firing laws are kept."""
    cursor = state.cursor[0]
    state.status[0].samples += count
    cursor.origin = samples_seen(state) - history_samples(state)
    cursor.filled, cursor.primed = 0, False
    cursor.paths = 1
    cursor.verified = cursor.learned = cursor.committed
    state.counts[cursor.side, 0] = state.scores[cursor.side, 0] = 0
    # Forget what was scored: `finish` searches beyond the end, and those samples may yet come.
    for hypothesis in state.hypotheses:
        hypothesis.scored_at = NEVER
    for unit in state.units:
        unit.prior_at = NEVER
    clear(state.section_memory)
    clear(state.cleaned)
    clear(state.mixed)
    clear(state.residual)


@step
def samples_seen(state: DecomposerState) -> int:
    """At the search's rate."""
    return state.status[0].samples // state.plan[0].stride


@step
def history_samples(state: DecomposerState) -> int:
    """How far back the last stage reads: look-ahead, commit, and the window that it learns from."""
    plan = state.plan[0]
    return 2 * plan.length + plan.commit_age + FRAME + SHIFT_TAPS


@step
def _process_frame(state: DecomposerState, spikes: np.ndarray, count: int) -> int:
    plan, seen = state.plan[0], samples_seen(state)
    _make_room(state, seen)
    filter_frame(state, (seen - FRAME - state.cursor[0].origin) * plan.channels)
    note_frame(state, seen)
    searched = seen - plan.length + 1  # the first start whose window is still incomplete
    search_frame(state, searched - FRAME)
    settled = searched - plan.commit_age
    count = verify_spikes(state, settled, spikes, count)
    adapt_shapes(state, settled)
    refresh_tables(state, seen)
    track_health(state, settled)
    retire_silent_units(state, settled)
    return count


@step
def _make_room(state: DecomposerState, seen: int) -> None:
    """Slide the history to the front of the buffers when the next frame would not fit."""
    cursor, channels = state.cursor[0], state.plan[0].channels
    if (seen - cursor.origin) * channels > len(state.residual):
        kept = history_samples(state)
        start = (seen - FRAME - kept - cursor.origin) * channels
        for i in range(kept * channels):
            state.residual[i] = state.residual[start + i]
        cursor.origin = seen - FRAME - kept
