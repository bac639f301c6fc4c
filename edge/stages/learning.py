"""The stages that hand the back end a learner's update, and keep what the learner needs."""

import math

from ...kernels.jit import kernel, step
from ..decomposer.block import Block
from ..effort import Effort
from ..fit.tracker import update_units
from ..learning.buffers import LearningBuffers
from ..learning.schedule import record
from ..state.run_state import RunState
from .journal import Journal
from .quality import Assessor


@kernel
def take_updates(
    buffers: LearningBuffers,
    assessor: Assessor,
    effort: Effort,
    journal: Journal,
    block: Block,
    run_state: RunState,
) -> None:
    """A restart goes back to the last update, and sends that to the laptop again."""
    state, head = buffers.head[0], block.head[0]
    update = buffers.updates[state.seen % 2]
    state.is_fresh = state.seen > state.taken and head.count > 0 and head.first >= update.due
    if state.is_fresh:
        _change_units(buffers, assessor, effort, journal)
        state.taken, run_state.turn[0].units = state.seen, update.units
        state.late += head.first - head.skipped > update.due
    if head.restart:
        buffers.updates[0].sent = buffers.updates[1].sent = 0
    if state.taken and (state.is_fresh or head.restart):
        head.update = 1 + state.taken % 2
    run_state.turn[0].update, state.seen = state.taken, state.announced


@step
def _change_units(
    buffers: LearningBuffers, assessor: Assessor, effort: Effort, journal: Journal
) -> None:
    """A new unit has no say in the hand until it has proved itself."""
    unit_fits = buffers.unit_fits[buffers.head[0].seen % 2]
    for row in range(len(unit_fits)):
        if unit_fits[row].number != assessor.tracker.units[row].number:
            journal.spike_counts[row], assessor.shown[row] = 0, math.nan
            for output in range(len(effort.outputs)):
                effort.members[output, row].weight = 0.0
            effort.weights[:, row] = 0.0
    update_units(assessor.tracker, unit_fits, False)


@kernel
def keep_records(
    buffers: LearningBuffers, assessor: Assessor, effort: Effort, block: Block, run_state: RunState
) -> None:
    state, head = buffers.head[0], block.head[0]
    state.recalibrations += record(buffers.history, block.samples[: head.count], head.first)
    head.stop = buffers.history.head[0].due
    for index in range(head.spike_count):
        buffers.spikes[state.spikes % len(buffers.spikes)] = block.spikes[index]
        state.spikes += 1
    if assessor.head[0].ticks:
        row = buffers.efforts[state.ticks % len(buffers.efforts)]
        row[0] = run_state.report[0].sample / assessor.head[0].rate_hz
        for output in range(len(effort.outputs)):
            row[1 + output] = effort.outputs[output].effort
        state.ticks += 1
