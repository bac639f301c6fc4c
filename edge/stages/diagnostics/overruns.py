"""Tells the laptop why a timing fault has latched."""

from ....kernels.jit import step
from ....protocol.link.codes import Kind
from ...link.outbox import ANSWER, Outbox, post
from ...realtime import libc
from ...state.run_state import RunState


@step
def post_overruns(out: Outbox, run_state: RunState, again: bool) -> None:
    """The news, or `again` all that still matter, for a laptop that has only just come."""
    latched, priority = int(run_state.report[0].faults), float(run_state.pauses.head[0].priority)
    for index in range(len(run_state.overruns)):
        row = run_state.overruns[index]
        matters = row.serial > 0 and (row.lasting > 0 or latched & int(row.fault) != 0)
        if row.is_news or (again and matters):
            row.is_news, lap = False, run_state.pauses.laps[row.lap]
            which = row.sample, row.fault, row.serial, row.cause
            numbers = (*which, row.took_s, row.limit_s, row.paused_s, row.lasting, priority)
            post(out, Kind.OVERRUN, numbers, libc.address_of(lap.name), lap.name_size, ANSWER)
