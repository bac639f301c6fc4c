"""Tells the laptop of a learner's updates: the new units at once, the model as there is room."""

from ....kernels.jit import kernel
from ....protocol.link.codes import Kind
from ...learning.buffers import LearningBuffers
from ...link.outbox import ANSWER, Outbox, is_slack, post
from ...realtime import libc
from ...state.run_state import RunState
from .reports import Diagnostics, post_description

PIECE_BYTES = 1024


@kernel
def send_updates(
    buffers: LearningBuffers, diagnostics: Diagnostics, out: Outbox, run_state: RunState
) -> None:
    state = buffers.head[0]
    if state.is_fresh:
        size = diagnostics.head[0].description_size = buffers.updates[
            state.taken % 2
        ].description_size
        source = libc.address_of(buffers.descriptions[state.taken % 2])
        libc.move(libc.address_of(diagnostics.description), source, size)
        post_description(diagnostics, out, ANSWER)
    for serial in range(max(state.taken, 1), state.seen + 1):
        update = buffers.updates[serial % 2]
        size = min(update.file_size - update.sent, PIECE_BYTES)
        if size and is_slack(out):
            numbers = float(serial), float(update.file_size), float(update.sent)
            post(
                out,
                Kind.UPDATE,
                numbers,
                libc.address_of(buffers.files[serial % 2]) + update.sent,
                size,
                ANSWER,
            )
            update.sent += size
