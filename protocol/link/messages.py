"""Every message is a msgpack array: its kind, a sequence number, numbers, and one binary table.

The fields below are in wire order. A reader ignores numbers beyond those it knows, and kinds
that it does not know, so both can be added without a new version.
"""

from typing import NamedTuple, get_args

import msgpack
import numpy as np

from .codes import Kind
from .frames import encode_frame

SEQUENCE_MODULUS = 1 << 16
MAX_NUMBERS = 64

# The rows of the tables.
SPIKE_ROW = np.dtype([("position", "<f8"), ("decided", "<i8"), ("unit", "<i4")])
UNIT_ROW = np.dtype([("rate_hz", "<f4"), ("confidence", "<f4"), ("active", "u1")])
JOINT_ROW = np.dtype([("commanded", "<f4"), ("measured", "<f4")])
SITE_ROW = np.dtype(
    [("health", "<f4"), ("conditions", "<u4"), ("fit", "u1"), ("basis", "u1"), ("hums", "u1")]
)
LATENCY_ROW = np.dtype([("up_to_s", "<f4"), ("blocks", "<u4"), ("spikes", "<u4")])


class Hello(NamedTuple):
    version: int
    session: int  # chosen at random by the sender; sample counters belong to one session
    stream: int
    rate_hz: float = 0
    channels: int = 0
    sample_bytes: int = 0  # 2 for int16, 4 for float32
    gain: float = 0  # amplitude per count
    amplitude_unit: int = 0


class Heartbeat(NamedTuple):
    wants_signal: int  # 1 asks for `Signal` in place of `Preview`


class Samples(NamedTuple):
    stream: int
    first: int
    table: bytes  # [sample, channel], as the greeting said


class Command(NamedTuple):
    ticket: int  # a repeat of the last ticket is answered again, but not carried out again
    action: int
    argument: int = 0


class Welcome(NamedTuple):
    session: int
    stream: int
    verdict: int
    expected: float  # the edge's own figure, where the verdict is about one


class Acknowledgement(NamedTuple):
    ticket: int
    action: int
    argument: int
    verdict: int
    sample: int


class Description(NamedTuple):
    version: int
    run: int  # changes when the edge starts again
    table: bytes  # a msgpack map of what stays the same, but for the units of a run that learns


class Status(NamedTuple):
    sample: int  # the number of the next sample to be decomposed
    state: int
    faults: int  # latched, as a mask
    conditions: int  # causes of faults that are present now, as a mask
    grip: int
    health: float
    noise: float
    explained: float
    beam: int
    load: float  # the decomposer's time per second of signal
    velocity_m_s: float
    fatigue: float
    temperature_c: float
    power_w: float
    spikes: int
    narrowings: int
    lost_samples: int
    overflowed_samples: int
    lost_surface_samples: int
    damaged_frames: int
    missed_frames: int
    dropped_diagnostics: int
    missed_deadlines: int
    hand_commands: int
    hand_replies: int
    disconnections: int
    table: bytes  # JOINT_ROW


class Event(NamedTuple):
    sample: int
    change: int
    value: int


class Spikes(NamedTuple):
    first: int  # how many spikes came before these
    table: bytes  # SPIKE_ROW


class Units(NamedTuple):
    sample: int
    table: bytes  # UNIT_ROW


class Signal(NamedTuple):
    """Exactly what the decomposer was given, and how."""

    first: int
    skipped: int  # samples that it was told are missing just before these
    origin: int  # the sample at which it last restarted
    beam: int
    gain: float  # 0 for float32 samples; otherwise a sample is float32(int16 × gain)
    table: bytes  # [sample, channel]


class Preview(NamedTuple):
    first: int
    bin_samples: int
    table: bytes  # float32 [bin, channel, (lowest, highest)]


class Shape(NamedTuple):
    unit: int
    channel: int
    table: bytes  # float32 [sample], filtered, as adapted so far


class Latency(NamedTuple):
    slowest_block_s: float
    slowest_spike_s: float
    table: bytes  # LATENCY_ROW


class Assessment(NamedTuple):
    sample: int
    fit: int
    basis: int
    amplitude_s: float  # these three count from the start
    held_s: float
    pulses: int  # of a stimulator
    table: bytes  # float32 [unit]: its quality, or NaN until it fires


class Update(NamedTuple):
    """A piece of the model that a learner has made. An `Event` says when it takes effect."""

    serial: int  # from 1
    size: int  # of the whole model file
    offset: int
    table: bytes


class Overrun(NamedTuple):
    """Why a timing fault latched. It is repeated while the fault stays, or its cause lasts."""

    sample: int
    fault: int  # as a mask
    serial: int  # counts those of this fault, from 1
    cause: int
    took_s: float
    limit_s: float
    paused_s: float  # the part of `took_s` for which the loop was paused
    lasting: int  # 1 while `took_s` still grows
    priority: int
    table: bytes  # the name of the stage concerned, if any


class Limiting(NamedTuple):
    sample: int
    joints: int  # a mask of those whose motors the hand holds back


class Levels(NamedTuple):
    sample: int
    table: bytes  # float32 [output]: the estimator's effort


class Sites(NamedTuple):
    """Sent if the model has several. One with `conditions`, or that `hums`, is out."""

    sample: int
    table: bytes  # SITE_ROW


ToEdge = Hello | Heartbeat | Samples | Command
Answer = Welcome | Acknowledgement
View = Units | Preview | Shape | Latency | Assessment | Limiting | Levels | Sites
Diagnostic = Description | Status | Event | Spikes | Signal | Update | Overrun | View
Message = ToEdge | Answer | Diagnostic
_TYPES = {Kind[form.__name__.upper()]: form for form in get_args(Message)}


def number_names(form: type[Message]) -> list[str]:
    return [name for name in form._fields if name != "table"]


def record_of(form: type[Message]) -> np.dtype:
    """A message's numbers as compiled code holds them. Counts are exact up to 2**53."""
    return np.dtype([(name, "f8") for name in number_names(form)])


def encode(message: Message, sequence: int) -> bytes:
    """The whole frame."""
    kind = Kind[type(message).__name__.upper()]
    table = () if "table" in message._fields else (b"",)
    return encode_frame(msgpack.packb([kind, sequence % SEQUENCE_MODULUS, *message, *table]))


def decode(payload: bytes) -> tuple[int, Message | None]:
    """The sequence number, and the message if its kind is known. Raises ValueError if malformed."""
    items = msgpack.unpackb(payload)
    if not isinstance(items, list) or len(items) < 3:
        raise ValueError("not a message")
    *numbers, table = items
    if not isinstance(table, bytes) or any(type(item) not in (int, float) for item in numbers):
        raise ValueError("not numbers and a table")
    kind, sequence, *numbers = numbers
    if not isinstance(sequence, int):
        raise ValueError("no sequence number")
    form = _TYPES.get(kind)
    if form is None:
        return sequence, None
    count = len(number_names(form))
    if len(numbers) < count:
        raise ValueError(f"too few numbers for {form.__name__}")
    return sequence, form(*[*numbers[:count], table][: len(form._fields)])
