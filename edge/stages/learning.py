"""The stages that hand the back ends a learner's update, and keep what the learner needs."""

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
def take_updates(buffers: LearningBuffers, block: Block, run_state: RunState) -> None:
    """A restart sends the last update to the laptop again."""
    state, head = buffers.head[0], block.head[0]
    update = buffers.updates[state.seen % 2]
    state.is_fresh = state.seen > state.taken and head.count > 0 and head.first >= update.due
    if state.is_fresh:
        state.taken, run_state.turn[0].units = state.seen, update.units
        state.late += head.first - head.skipped > update.due
    if head.restart:
        buffers.updates[0].sent = buffers.updates[1].sent = 0
    run_state.turn[0].update, state.seen = state.taken, state.announced


@kernel
def update_site(
    buffers: LearningBuffers,
    assessor: Assessor,
    effort: Effort,
    journal: Journal,
    block: Block,
    cleaned: Block,
) -> None:
    """A site that an update leaves alone keeps what it has adapted. A restart goes back to it."""
    state, bank = buffers.head[0], buffers.head[0].taken % 2
    changed = buffers.changed[bank, assessor.head[0].site]
    is_fresh = state.is_fresh and changed == state.taken
    if is_fresh:
        _change_units(buffers, bank, assessor, effort, journal)
    cleaned.head[0].update = 1 + bank if is_fresh or (changed and block.head[0].restart) else 0


@step
def _change_units(
    buffers: LearningBuffers, bank: int, assessor: Assessor, effort: Effort, journal: Journal
) -> None:
    """A new unit has no say in the hand until it has proved itself."""
    site = assessor.head[0].site
    unit_fits = buffers.unit_fits[bank, site]
    for unit in range(len(unit_fits)):
        if unit_fits[unit].number != assessor.tracker.units[unit].number:
            row = assessor.rows[unit] = buffers.rows[bank, site, unit]
            journal.spike_counts[row], assessor.shown[row] = 0, math.nan
            for output in range(len(effort.outputs)):
                effort.members[output, row].weight = 0.0
            effort.weights[:, row] = 0.0
    update_units(assessor.tracker, unit_fits, False)


@kernel
def keep_records(
    buffers: LearningBuffers, assessor: Assessor, effort: Effort, block: Block, run_state: RunState
) -> None:
    """The efforts are noted at the ticks of that one site."""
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
