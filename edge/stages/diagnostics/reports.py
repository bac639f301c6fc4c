"""Answers commands, reports on the run, and gives the port what it will take."""

import random
from typing import Any, NamedTuple

import msgpack
import numpy as np

from ....kernels.jit import kernel, step
from ....kernels.records import new_records, record_type
from ....kernels.references import by_reference
from ....protocol.hands import JOINT_COUNT
from ....protocol.link.codes import VERSION, Kind
from ....protocol.link.messages import JOINT_ROW, SITE_ROW, SPIKE_ROW
from ...decomposer.block import Block
from ...learning.buffers import DESCRIPTION_BYTES
from ...link.outbox import ANSWER, RECORD, VIEW, Outbox, flush, post
from ...realtime import libc
from ...realtime.clock import NS_PER_S
from ...state.commands import REPEATED, Commands
from ...state.run_state import RunState
from ..control import Control
from ..hand import limited
from ..journal import Journal
from ..latency import Latencies
from .overruns import post_overruns

BEAT_S = 0.05  # of the status, which is the edge's heartbeat; the rest go at multiples of it
SHAPE_BEATS, ASSESSMENT_BEATS, LATENCY_BEATS, DESCRIPTION_BEATS = 2, 2, 10, 10
SPIKES_WAIT_S = 0.01  # for others to share their message
MOST_SPIKES = 512  # in one message
NO_TURN = -1

DIAGNOSTICS = record_type(
    run="f8",
    description_size="i8",
    beat="i8",
    beat_s="f8",
    last_verdict="f8",
    held_spikes="i8",
    sent_spikes="f8",
    spikes_due_s="f8",
    shape_turn="i8",  # counts through the units, again and again; NO_TURN once that one is sent
)


@by_reference
class Diagnostics(NamedTuple):
    head: np.ndarray
    description: np.ndarray
    joints: np.ndarray
    levels: np.ndarray
    spikes: np.ndarray
    sites: np.ndarray
    status: np.ndarray  # the run's report, as plain numbers
    assessment: np.ndarray  # likewise
    qualities: np.ndarray


def new_diagnostics(
    description: dict[str, Any], qualities: np.ndarray, run_state: RunState
) -> Diagnostics:
    packed, run = msgpack.packb(description), random.SystemRandom().getrandbits(32)
    return Diagnostics(
        new_records(DIAGNOSTICS, run=run, description_size=len(packed), shape_turn=NO_TURN),
        np.frombuffer(packed.ljust(DESCRIPTION_BYTES), np.uint8).copy(),
        np.zeros(JOINT_COUNT, JOINT_ROW),
        np.zeros(len(description["outputs"]), np.float32),
        np.zeros(MOST_SPIKES, SPIKE_ROW),
        np.zeros(len(run_state.sites), SITE_ROW),
        run_state.report.view(np.float64),
        run_state.assessment.view(np.float64),
        qualities,
    )


@kernel
def send_records(
    diagnostics: Diagnostics,
    commands: Commands,
    journal: Journal,
    block: Block,
    out: Outbox,
    run_state: RunState,
) -> None:
    """What happened in this turn."""
    state = diagnostics.head[0]
    for index in range(commands.waiting[0]):
        row = commands.rows[index]
        if row.verdict != REPEATED:
            state.last_verdict = row.verdict
        answer = (row.ticket, row.action, row.argument, state.last_verdict, row.sample)
        post(out, Kind.ACKNOWLEDGEMENT, answer, 0, 0, ANSWER)
    commands.waiting[0] = 0
    for index in range(journal.head[0].event_count):
        event = journal.events[index]
        post(out, Kind.EVENT, (event.sample, event.change, event.value), 0, 0, ANSWER)
    post_overruns(out, run_state, False)
    for index in range(block.head[0].spike_count):
        if not state.held_spikes:
            state.spikes_due_s = run_state.turn[0].now_s + SPIKES_WAIT_S
        diagnostics.spikes[state.held_spikes] = journal.spikes[index]
        state.held_spikes += 1
        if state.held_spikes == MOST_SPIKES:
            _post_spikes(diagnostics, out)
    if state.held_spikes and run_state.turn[0].now_s >= state.spikes_due_s:
        _post_spikes(diagnostics, out)


@step
def _post_spikes(diagnostics: Diagnostics, out: Outbox) -> None:
    state, spikes = diagnostics.head[0], diagnostics.spikes
    size = state.held_spikes * spikes.itemsize
    post(out, Kind.SPIKES, (state.sent_spikes,), libc.address_of(spikes), size, RECORD)
    state.sent_spikes += state.held_spikes
    state.held_spikes = 0


@kernel
def send_views(
    diagnostics: Diagnostics,
    control: Control,
    block: Block,
    latencies: Latencies,
    out: Outbox,
    port: np.ndarray,
    run_state: RunState,
) -> None:
    """How things stand."""
    state, report, now_s = diagnostics.head[0], run_state.report[0], run_state.turn[0].now_s
    if now_s >= state.beat_s:
        units = run_state.turn[0].units
        state.beat_s = now_s + BEAT_S - now_s % BEAT_S
        if state.beat % DESCRIPTION_BEATS == 0:
            post_description(diagnostics, out, RECORD)
            post_overruns(out, run_state, True)
        _copy_joints(control, diagnostics.joints)
        _post_rows(out, Kind.STATUS, diagnostics.status, diagnostics.joints, RECORD)
        _post_rows(out, Kind.UNITS, (report.sample,), block.units[:units], VIEW)
        for output in range(len(diagnostics.levels)):
            diagnostics.levels[output] = control.outputs[output].level
        _post_rows(out, Kind.LEVELS, (report.sample,), diagnostics.levels, VIEW)
        if state.beat % LATENCY_BEATS == 1:
            slowest = latencies.head[0].slowest_block_s, latencies.head[0].slowest_spike_s
            _post_rows(out, Kind.LATENCY, slowest, latencies.bins, VIEW)
        if state.beat % ASSESSMENT_BEATS == 1:
            _post_rows(
                out, Kind.ASSESSMENT, diagnostics.assessment, diagnostics.qualities[:units], RECORD
            )
            if len(diagnostics.sites) > 1:
                _copy_sites(run_state.sites, diagnostics.sites)
                _post_rows(out, Kind.SITES, (report.sample,), diagnostics.sites, RECORD)
            joints = limited(control.hand[0], control.safety[0], int(now_s * NS_PER_S))
            post(out, Kind.LIMITING, (report.sample, float(joints)), 0, 0, VIEW)
        if state.beat % SHAPE_BEATS == 0:
            state.shape_turn = state.beat // SHAPE_BEATS
        state.beat += 1
    flush(out, port[0], now_s)
    report.dropped_diagnostics = out.head[0].dropped


@step
def post_description(diagnostics: Diagnostics, out: Outbox, share: float) -> None:
    state = diagnostics.head[0]
    table = diagnostics.description[: state.description_size]
    _post_rows(out, Kind.DESCRIPTION, (float(VERSION), state.run), table, share)


@step
def _copy_joints(control: Control, joints: np.ndarray) -> None:
    for joint in range(JOINT_COUNT):
        joints[joint].commanded = control.safety[0].command.position[joint]
        joints[joint].measured = control.hand[0].position[joint]


@step
def _copy_sites(sites: np.ndarray, rows: np.ndarray) -> None:
    for index in range(len(sites)):
        site, row = sites[index], rows[index]
        row.health, row.conditions = site.health, site.conditions
        row.fit, row.basis, row.hums = site.fit, site.basis, site.hums


@step
def _post_rows(out: Outbox, kind: Kind, numbers: Any, rows: np.ndarray, share: float) -> None:
    post(out, kind, numbers, libc.address_of(rows), len(rows) * rows.itemsize, share)
