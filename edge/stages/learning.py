"""The stages that hand the back end a learner's update, and keep what the learner needs."""

import math

from ...kernels.jit import kernel, step
from ..decomposer.block import Block
from ..effort import Effort
from ..fit.judge import rejudge
from ..learning.desk import Desk
from ..learning.schedule import record
from ..state.bulletin import Bulletin
from .journal import Journal
from .quality import Assessor


@kernel
def take_updates(
    desk: Desk,
    assessor: Assessor,
    effort: Effort,
    journal: Journal,
    block: Block,
    bulletin: Bulletin,
) -> None:
    """A restart goes back to the last update, and sends that to the laptop again."""
    state, head = desk.head[0], block.head[0]
    slip = desk.slips[state.seen % 2]
    state.is_fresh = state.seen > state.taken and head.count > 0 and head.first >= slip.due
    if state.is_fresh:
        _change_units(desk, assessor, effort, journal)
        state.taken, bulletin.turn[0].units = state.seen, slip.units
        state.late += head.first - head.skipped > slip.due
    if head.restart:
        desk.slips[0].sent = desk.slips[1].sent = 0
    if state.taken and (state.is_fresh or head.restart):
        head.update = 1 + state.taken % 2
    bulletin.turn[0].update, state.seen = state.taken, state.announced


@step
def _change_units(desk: Desk, assessor: Assessor, effort: Effort, journal: Journal) -> None:
    """A new unit has no say in the hand until it is recruited."""
    judged = desk.judged[desk.head[0].seen % 2]
    for row in range(len(judged)):
        if judged[row].number != assessor.judge.units[row].number:
            journal.spike_counts[row], assessor.shown[row] = 0, math.nan
            for output in range(len(effort.outputs)):
                effort.members[output, row].weight = 0.0
            effort.weights[:, row] = 0.0
    rejudge(assessor.judge, judged, False)


@kernel
def keep_records(
    desk: Desk, assessor: Assessor, effort: Effort, block: Block, bulletin: Bulletin
) -> None:
    state, head = desk.head[0], block.head[0]
    state.lessons += record(desk.tape, block.samples[: head.count], head.first)
    head.stop = desk.tape.head[0].due
    for index in range(head.spike_count):
        desk.spikes[state.spikes % len(desk.spikes)] = block.spikes[index]
        state.spikes += 1
    if assessor.head[0].ticks:
        row = desk.efforts[state.ticks % len(desk.efforts)]
        row[0] = bulletin.report[0].sample / assessor.head[0].rate_hz
        for output in range(len(effort.outputs)):
            row[1 + output] = effort.outputs[output].effort
        state.ticks += 1
