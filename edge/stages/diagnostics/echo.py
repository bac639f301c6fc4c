"""Sends the decomposer's input back: exactly if that is wanted and fits, or in outline."""

import math
from typing import NamedTuple

import numpy as np

from ....kernels.jit import kernel, step
from ....kernels.records import record_type
from ....kernels.references import by_reference
from ....protocol.link.budget import BITS_PER_BYTE, baud_needed
from ....protocol.link.codes import Kind
from ....protocol.link.frames import MAX_PAYLOAD_BYTES
from ...decomposer.block import Block
from ...link.greeting import FULL_SCALE
from ...link.outbox import RECORD, VIEW, Outbox, post
from ...realtime import libc
from ...state.ring import Ring
from ...state.run_state import RunState

MESSAGE_S = 0.02
WANTED_FOR_S = 1.0  # after the last heartbeat that asked
OTHER_BYTES_PER_S = 8000  # status, spikes and events, which the signal must leave room for
PREVIEW_BINS_PER_S = 500  # over all channels
_MOST_BYTES = MAX_PAYLOAD_BYTES - 128  # of samples, in one message

ECHO = record_type(
    sample_bytes="i8",  # the widest form that fits the baud rate; 0 if none does
    bin_samples="i8",
    count="i8",  # held back, to share a message
    since_s="f8",
    **dict.fromkeys(("first", "skipped", "origin", "beam"), "f8"),
)


@by_reference
class Echo(NamedTuple):
    head: np.ndarray
    held: np.ndarray  # float32, channel after channel
    counts: np.ndarray  # the same as int16
    outline: np.ndarray


def new_echo(rate_hz: float, block: Block, baud: int) -> Echo:
    longest, channels = block.samples.shape
    spare_baud = baud - OTHER_BYTES_PER_S * BITS_PER_BYTE
    fitting = [
        size for size in (4, 2) if baud_needed(rate_hz, channels, size, MESSAGE_S) <= spare_baud
    ]
    head = np.zeros(1, ECHO)
    head["sample_bytes"] = max(fitting, default=0)
    head["bin_samples"] = math.ceil(rate_hz * channels / PREVIEW_BINS_PER_S)
    values = (math.ceil(MESSAGE_S * rate_hz) + longest) * channels
    return Echo(head, *(np.zeros(values, kind) for kind in ("f4", "i2", "f4")))


@kernel
def echo_signal(
    echo: Echo,
    block: Block,
    ring: Ring,
    inbox_head: np.ndarray,
    outbox: Outbox,
    run_state: RunState,
) -> None:
    state, head, turn = echo.head[0], block.head[0], run_state.turn[0]
    channels, beam = block.samples.shape[1], run_state.report[0].beam
    continues = not head.count or (
        head.first == state.first + state.count
        and head.origin == state.origin
        and beam == state.beam
    )
    full = (state.count + head.count) * channels > len(echo.held)
    if state.count and (full or not continues or turn.now_s - state.since_s >= MESSAGE_S):
        wanted = turn.now_s - inbox_head[0].signal_wanted_s < WANTED_FOR_S
        if not (wanted and _post_exactly(echo, channels, ring.head[0].gain, outbox)):
            _post_outline(echo, channels, outbox)
        state.count = 0
    if not state.count:
        state.first, state.skipped, state.origin = head.first, head.skipped, head.origin
        state.beam, state.since_s = beam, turn.now_s
    start = libc.address_of(echo.held) + 4 * state.count * channels
    libc.move(start, libc.address_of(block.samples), 4 * head.count * channels)
    state.count += head.count


@step
def _post_exactly(echo: Echo, channels: int, gain: float, outbox: Outbox) -> bool:
    state = echo.head[0]
    if state.sample_bytes >= 2 and _as_counts(echo, state.count * channels, gain):
        table, size = libc.address_of(echo.counts), 2 * channels
    elif state.sample_bytes == 4:
        table, size, gain = libc.address_of(echo.held), 4 * channels, 0.0
    else:
        return False
    most = _MOST_BYTES // size
    for start in range(0, state.count, most):
        numbers = (state.first + start, state.skipped * (not start), state.origin, state.beam, gain)
        samples = min(most, state.count - start)
        post(outbox, Kind.SIGNAL, numbers, table + start * size, samples * size, RECORD)
    return True


@step
def _as_counts(echo: Echo, values: int, gain: float) -> bool:
    """Fill `echo.counts`, if they give back every value exactly."""
    for index in range(values):
        count = np.rint(echo.held[index] / gain)
        if not (
            -FULL_SCALE - 1 <= count <= FULL_SCALE and np.float32(count * gain) == echo.held[index]
        ):
            return False
        echo.counts[index] = count
    return True


@step
def _post_outline(echo: Echo, channels: int, outbox: Outbox) -> None:
    state, out = echo.head[0], echo.outline
    for sample in range(state.count):
        for channel in range(channels):
            value = echo.held[sample * channels + channel]
            at = 2 * (sample // state.bin_samples * channels + channel)
            is_first = sample % state.bin_samples == 0
            out[at] = value if is_first else min(out[at], value)
            out[at + 1] = value if is_first else max(out[at + 1], value)
    size = 8 * channels * ((state.count - 1) // state.bin_samples + 1)
    post(
        outbox,
        Kind.PREVIEW,
        (state.first, float(state.bin_samples)),
        libc.address_of(out),
        size,
        VIEW,
    )
