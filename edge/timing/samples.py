"""Whether the samples are in time, and if not, whether the source or the loop is to blame."""

from ...kernels.jit import step
from ...kernels.records import Record, record_type
from ...protocol.link.codes import Cause, State
from ..safety.faults import Fault
from ..state.overruns import LOOP, SAMPLES, Times, note, note_pause, prolong
from ..state.pauses import ASLEEP, busiest
from ..state.ring import Ring, waited_s, waiting
from ..state.run_state import RunState
from .lateness import (
    IN_TIME,
    LATENESS,
    OVERDUE,
    STARVED,
    classify,
    follow_pauses,
    note_activity,
    paused_s,
)

PACE = record_type(source=LATENESS, backlog=LATENESS)


@step
def check_pace(pace: Record, ring: Ring, pause_s: float, run_state: RunState) -> int:
    """The `Fault` whose cause is present, or 0. `pause_s` has passed since the last check."""
    head, pauses, now_s = ring.head[0], run_state.pauses, run_state.turn[0].now_s
    source = _classify_source(pace.source, head, pauses.head[0], now_s)
    backlog = _classify_backlog(pace.backlog, ring, pauses.head[0], now_s)
    is_new, head.interrupted = head.interrupted, False
    prolong(run_state.overruns[SAMPLES], now_s - head.fresh_s, paused_s(pace.source))
    if pause_s > pauses.head[0].late_s:
        if _is_armed(run_state):
            note_pause(run_state.overruns[LOOP], pauses, run_state.report[0].sample, pause_s)
        return Fault.MISSED_DEADLINES.value
    if is_new:
        return _blame(OVERDUE, Cause.NEW_SENDER, (0.0, head.stale_s, 0.0), run_state)
    if backlog != IN_TIME and source != OVERDUE:
        wait_s = waited_s(ring, now_s)
        times_s = wait_s, head.stale_s, min(paused_s(pace.backlog), wait_s)
        return _blame(backlog, Cause.BACKLOG, times_s, run_state)
    if source != IN_TIME:
        times_s = now_s - head.fresh_s, head.stale_s, paused_s(pace.source)
        return _blame(source, Cause.SOURCE, times_s, run_state)
    return 0


@step
def _blame(verdict: int, cause: Cause, times_s: Times, run_state: RunState) -> int:
    sample = run_state.report[0].sample
    if verdict == STARVED:
        if _is_armed(run_state):
            note(run_state.overruns[LOOP], Cause.PAUSES, sample, times_s, ASLEEP)
        return Fault.MISSED_DEADLINES.value
    if _is_armed(run_state):
        lap = busiest(run_state.pauses)[0] if cause == Cause.BACKLOG else ASLEEP
        note(run_state.overruns[SAMPLES], cause, sample, times_s, lap)
    return Fault.STALE_SAMPLES.value


@step
def _is_armed(run_state: RunState) -> bool:
    """Otherwise a cause latches nothing, and only prevents arming."""
    return run_state.report[0].state == State.ARMED.value


@step
def _classify_source(lateness: Record, head: Record, pauses: Record, now_s: float) -> int:
    lag_s = now_s - head.fresh_s
    follow_pauses(lateness, pauses.paused_s, pauses.late_s, lag_s)
    note_activity(lateness, head.written, now_s)
    verdict = classify(lateness, lag_s, head.stale_s, pauses.late_s, now_s)
    # After a long pause a source may never make up what it missed.
    head.lapsed = verdict != IN_TIME or lag_s - lateness.short_s > head.stale_s
    return verdict


@step
def _classify_backlog(lateness: Record, ring: Ring, pauses: Record, now_s: float) -> int:
    """Neither a slow stage nor a long pause is allowed for: old samples must not arm a hand."""
    head = ring.head[0]
    owed_s = now_s - head.fresh_s + waiting(ring) / head.rate_hz
    follow_pauses(lateness, pauses.idle_s, pauses.late_s, owed_s)
    lateness.long_s, lateness.heard_s = 0.0, now_s
    return classify(lateness, waited_s(ring, now_s), head.stale_s, pauses.late_s, now_s)
