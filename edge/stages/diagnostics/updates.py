"""Tells the laptop of a learner's updates: the new units at once, the model as there is room."""

from ....kernels.jit import kernel
from ....protocol.link.codes import Kind
from ...learning.desk import Desk
from ...link.outbox import ANSWER, Outbox, is_slack, post
from ...realtime import libc
from ...state.bulletin import Bulletin
from .reports import Diagnostics, post_description

PIECE_BYTES = 1024


@kernel
def send_updates(desk: Desk, diagnostics: Diagnostics, out: Outbox, bulletin: Bulletin) -> None:
    state = desk.head[0]
    if state.is_fresh:
        size = diagnostics.head[0].description_size = desk.slips[state.taken % 2].description_size
        source = libc.address_of(desk.descriptions[state.taken % 2])
        libc.move(libc.address_of(diagnostics.description), source, size)
        post_description(diagnostics, out, ANSWER)
    for serial in range(max(state.taken, 1), state.seen + 1):
        slip = desk.slips[serial % 2]
        size = min(slip.file_size - slip.sent, PIECE_BYTES)
        if size and is_slack(out):
            numbers = float(serial), float(slip.file_size), float(slip.sent)
            post(
                out,
                Kind.UPDATE,
                numbers,
                libc.address_of(desk.files[serial % 2]) + slip.sent,
                size,
                ANSWER,
            )
            slip.sent += size
