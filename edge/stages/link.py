"""The stage that reads the link: frames become samples in a ring, and commands in a queue."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.jit import kernel, step
from ...kernels.records import Record, record_type
from ...kernels.references import by_reference
from ...protocol.link import messages, wire
from ...protocol.link.codes import Action, Kind, Stream, Verdict
from ...protocol.link.frames import MAX_FRAME_BYTES
from ...protocol.link.messages import MAX_NUMBERS, SEQUENCE_MODULUS, number_names, record_of
from ..link.delivery import Aligned, deliver, new_aligned
from ..link.greeting import STREAM, consider
from ..link.outbox import ANSWER, Outbox, drop_backlog, note_peer, post
from ..realtime.ports import receive
from ..state.commands import REPEATED, UNJUDGED, Commands
from ..state.ring import Ring
from ..state.run_state import RunState

READ_BYTES = 4096  # a terminal gives no more at once
_ENVELOPE = 2  # kind and sequence
_FORMS = (messages.Hello, messages.Heartbeat, messages.Samples, messages.Command)
_NUMBERS_NEEDED = np.array([_ENVELOPE + len(number_names(form)) for form in _FORMS])

INBOX = record_type(
    baud="i8",
    length="i8",  # of the frame so far
    sequence="f8",  # expected next; NaN if unknown
    session="f8",  # of the last greeting in the right version; NaN if none
    ticket="f8",  # of the last command
    signal_wanted_s="f8",  # when a heartbeat last asked for it
    is_old="?",  # the port was full at the start, and has not been empty since
)


@by_reference
class Inbox(NamedTuple):
    head: np.ndarray
    streams: np.ndarray  # by `Stream`
    chunk: np.ndarray
    frame: np.ndarray
    aligned: Aligned
    numbers: np.ndarray
    hello: np.ndarray  # four views of `numbers`
    heartbeat: np.ndarray
    samples: np.ndarray
    command: np.ndarray


def new_inbox(baud: int) -> Inbox:
    head = np.array([(baud, 0, math.nan, math.nan, math.nan, -math.inf, False)], INBOX)
    numbers = np.zeros(MAX_NUMBERS)
    views = [
        numbers[_ENVELOPE:needed].view(record_of(form))
        for form, needed in zip(_FORMS, _NUMBERS_NEEDED, strict=True)
    ]
    return Inbox(
        head,
        np.zeros(len(Stream), STREAM),
        np.zeros(READ_BYTES, np.uint8),
        np.zeros(MAX_FRAME_BYTES, np.uint8),
        new_aligned(),
        numbers,
        *views,
    )


@kernel
def read_link(
    inbox: Inbox,
    port: np.ndarray,
    rings: tuple[Ring, Ring],
    commands: Commands,
    outbox: Outbox,
    run_state: RunState,
) -> None:
    head, report, now_s = inbox.head[0], run_state.report[0], run_state.turn[0].now_s
    size = receive(port[0], inbox.chunk)
    is_first = run_state.turn[0].number == 1
    head.is_old = size > READ_BYTES // 2 if is_first else head.is_old and size > 0
    for index in range(size):
        length = _collect(inbox, inbox.chunk[index])
        if not length:
            continue
        kind, start, end = _open(inbox, length)
        if kind < 0:
            report.damaged_frames += 1
            continue
        if kind == Kind.HELLO.value:
            _greet(inbox, outbox)
        elif kind == Kind.HEARTBEAT.value:
            head.signal_wanted_s = now_s if inbox.heartbeat[0].wants_signal else -math.inf
        elif kind == Kind.SAMPLES.value:
            report.damaged_frames += not _route(inbox, rings, inbox.frame[start:end], now_s)
        elif kind == Kind.COMMAND.value:
            _queue(head, inbox.command[0], commands)
        note_peer(outbox, now_s)
        missed = (inbox.numbers[1] - head.sequence) % SEQUENCE_MODULUS
        report.missed_frames += math.floor(missed) if missed > 0 else 0
        head.sequence = math.nan if head.is_old else inbox.numbers[1] + 1


@step
def _collect(inbox: Inbox, byte: int) -> int:
    """The length of the frame that this byte ends, if it ends one."""
    head = inbox.head[0]
    length = head.length
    if byte == 0:
        head.length = 0
        return length
    if length < len(inbox.frame):
        inbox.frame[length] = byte
    head.length += 1
    return 0


@step
def _open(inbox: Inbox, length: int) -> tuple[int, int, int]:
    """The frame's kind (0 if unknown, -1 if damaged), and where its table starts and ends."""
    length = wire.unseal(inbox.frame, length) if length <= len(inbox.frame) else 0
    count, start = wire.unpack(inbox.frame, length, inbox.numbers)
    if not count:
        return -1, 0, 0
    if not 1 <= inbox.numbers[0] <= len(_NUMBERS_NEEDED):
        return 0, 0, 0
    kind = int(inbox.numbers[0])
    whole = kind == inbox.numbers[0] and count >= _NUMBERS_NEEDED[kind - 1]
    return kind if whole else -1, start, length


@step
def _greet(inbox: Inbox, outbox: Outbox) -> None:
    head, hello = inbox.head[0], inbox.hello[0]
    verdict, expected = consider(inbox.streams, hello, head.baud)
    if hello.session != head.session:
        head.sequence = head.ticket = math.nan
        drop_backlog(outbox)
    head.session = math.nan if verdict == Verdict.WRONG_VERSION else hello.session
    answer = (hello.session, hello.stream, float(verdict.value), expected)
    post(outbox, Kind.WELCOME, answer, 0, 0, ANSWER)


@step
def _route(inbox: Inbox, rings: tuple[Ring, Ring], table: np.ndarray, now_s: float) -> bool:
    """False if the message makes no sense. Without a greeting, samples are only ignored."""
    message = inbox.samples[0]
    if not (1 <= message.stream <= len(rings) and 0 <= message.first < math.inf):
        return False
    stream, ring = inbox.streams[int(message.stream)], rings[int(message.stream) - 1]
    if not stream.sample_bytes or stream.session != inbox.head[0].session:
        return True
    return deliver(stream, ring, message.first, table, inbox.aligned, now_s)


@step
def _queue(head: Record, command: Record, commands: Commands) -> None:
    row = commands.rows[commands.waiting[0]]
    commands.waiting[0] += 1
    row.ticket, row.action, row.argument = command.ticket, command.action, command.argument
    row.verdict = UNJUDGED
    if command.action == Action.STOP.value or command.action == Action.DISARM.value:
        head.ticket = command.ticket  # these are obeyed always, and from anyone
    elif math.isnan(head.session):
        row.verdict = Verdict.NOT_GREETED.value
    elif command.ticket == head.ticket:
        row.verdict = REPEATED
    else:
        head.ticket = command.ticket
