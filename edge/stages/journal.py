"""Turns changes into events, and passes events and spikes to the supervisor through pipes."""

from typing import Any, NamedTuple

import numpy as np

from ...kernels.jit import kernel, step
from ...kernels.records import record_type
from ...protocol.link.codes import Change
from ...protocol.link.messages import SPIKE_ROW, Event, record_of
from ..decomposer.block import Block
from ..realtime import libc
from ..state.run_state import RunState

EVENT = record_of(Event)
NO_PIPE = -1
JOURNAL = record_type(event_pipe="i8", spike_pipe="i8", event_count="i8", dropped_spikes="i8")


class Journal(NamedTuple):
    head: np.ndarray
    values: np.ndarray  # the last of each `Change`
    events: np.ndarray  # of this turn
    spikes: np.ndarray  # of this turn, as they go on the link
    spike_counts: np.ndarray  # by unit


def new_journal(block: Block, run_state: RunState, event_pipe: int, spike_pipe: int) -> Journal:
    values = np.zeros(len(Change) + 1)
    values[Change.BEAM], values[Change.GRIP] = block.head["beam"][0], run_state.report["grip"][0]
    return Journal(
        np.array([(event_pipe, spike_pipe, 0, 0)], JOURNAL),
        values,
        np.zeros(len(Change), EVENT),
        np.zeros(len(block.spikes), SPIKE_ROW),
        np.zeros(len(block.units), np.int64),
    )


@kernel
def keep_journal(journal: Journal, block: Block, run_state: RunState) -> None:
    head, report, turn = journal.head[0], run_state.report[0], run_state.turn[0]
    head.event_count = 0
    _note(journal, Change.FAULTS, report.faults, report.sample)
    _note(journal, Change.STATE, report.state, report.sample)
    _note(journal, Change.GRIP, report.grip, report.sample)
    _note(journal, Change.BEAM, float(block.head[0].beam), report.sample)
    _note(journal, Change.RESTART, float(block.head[0].origin), report.sample)
    if block.head[0].restart:  # a session that begins here must know which update is in use
        journal.values[Change.UPDATE.value] = 0
    _note(journal, Change.UPDATE, float(turn.update), float(block.head[0].first))
    _note(journal, Change.LEARNER, float(turn.learner), report.sample)
    _pass_on(head.event_pipe, journal.events, head.event_count)
    count = block.head[0].spike_count
    for index in range(count):
        found, row = block.spikes[index], journal.spikes[index]
        row.position, row.decided, row.unit = found.position, found.decided, found.unit
        journal.spike_counts[found.unit] += 1
    report.spikes += count
    if head.spike_pipe != NO_PIPE:
        head.dropped_spikes += _pass_on(head.spike_pipe, journal.spikes, count)


@step
def _note(journal: Journal, change: Any, value: float, sample: float) -> None:
    if value != journal.values[change.value]:
        journal.values[change.value] = value
        event = journal.events[journal.head[0].event_count]
        event.sample, event.change, event.value = sample, change.value, value
        journal.head[0].event_count += 1


@step
def _pass_on(pipe: int, rows: np.ndarray, count: int) -> int:
    """Row by row, since a pipe takes a small write whole or not at all. Counts the refused."""
    refused = 0
    for index in range(count):
        refused += (
            libc.write(pipe, libc.address_of(rows) + index * rows.itemsize, rows.itemsize) < 0
        )
    return refused
