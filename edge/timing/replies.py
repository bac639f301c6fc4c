"""Whether the hand's position is in time, and if not, whether the hand or the loop is to blame."""

from ...kernels.jit import step
from ...kernels.records import Record, record_type
from ...protocol.link.codes import Cause
from ..hands import allow_for_pause
from ..realtime.clock import NEVER_NS, NS_PER_S
from ..safety import Fault, trip
from ..state.overruns import HAND, LOOP, note, note_pause, prolong
from ..state.pauses import ASLEEP
from ..state.run_state import RunState
from .lateness import LATENESS, OVERDUE, STARVED, classify, follow_pauses, note_activity, paused_s

REPLIES = record_type(
    lateness=LATENESS,
    measured_s="f8",  # of the last position, even if the port has been lost since
    checked_s="f8",
    pause_s="f8",  # between the last two checks
)


@step
def check_hand_lateness(replies: Record, hand: Record, safety: Record, run_state: RunState) -> None:
    """Before the safety module looks at the hand."""
    lateness, pauses, now_s = replies.lateness, run_state.pauses.head[0], run_state.turn[0].now_s
    replies.pause_s = now_s - replies.checked_s if replies.checked_s else 0.0
    replies.checked_s = now_s
    if hand.measured_ns != NEVER_NS:
        replies.measured_s = hand.measured_ns / NS_PER_S
    age_s, limit_s = now_s - replies.measured_s, safety.hand_timeout_ns / NS_PER_S
    pause_s = follow_pauses(lateness, pauses.paused_s, pauses.late_s, age_s)
    allow_for_pause(hand, int(pause_s * NS_PER_S))
    note_activity(lateness, hand.replies, now_s)
    verdict = classify(lateness, age_s, limit_s, pauses.late_s, now_s)
    safety.is_hand_excused = verdict != OVERDUE
    prolong(run_state.overruns[HAND], age_s, paused_s(lateness))
    if verdict == STARVED and safety.armed:
        trip(safety, Fault.MISSED_DEADLINES.value)
        times_s = age_s, limit_s, paused_s(lateness)
        note(run_state.overruns[LOOP], Cause.PAUSES, run_state.report[0].sample, times_s, ASLEEP)


@step
def note_faults(
    replies: Record, hand: Record, safety: Record, new: int, run_state: RunState
) -> None:
    """Of the `new` faults that the safety module has found by itself."""
    sample, now_s = run_state.report[0].sample, run_state.turn[0].now_s
    if new & Fault.MISSED_DEADLINES.value:
        note_pause(run_state.overruns[LOOP], run_state.pauses, sample, replies.pause_s)
    if new & Fault.SILENT_HAND.value:
        cause = Cause.UNPLUGGED if hand.measured_ns == NEVER_NS else Cause.HAND
        limit_s = safety.hand_timeout_ns / NS_PER_S
        times_s = now_s - replies.measured_s, limit_s, paused_s(replies.lateness)
        note(run_state.overruns[HAND], cause, sample, times_s, ASLEEP)
