"""The real-time loop: sleep until bytes or a deadline come, then run every stage once."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.jit import kernel, step
from ..kernels.records import Record, new_records
from .realtime import libc
from .realtime.ports import MAX_PORTS, receive, wait_for_bytes
from .realtime.stages import Stage, call, call_table
from .safety.faults import Fault
from .state.pauses import ASLEEP, TICK_S, time_lap
from .state.run_state import RunState

LAST_TURNS_S = 0.06  # after the end is called: time for the safe command to reach any hand
LONGEST_ENDING_S = 3.0  # a hand that has not opened by then is blocked
# Bytes for the stop pipe. Any other is the number of a signal.
ORDERLY_STOP, STOP_ON_EXCEPTION = 0, 255


class Loop(NamedTuple):
    calls: np.ndarray  # the stages, in order
    faults: np.ndarray  # what it means if each of them fails
    ports: np.ndarray  # the first is the stop pipe
    entries: np.ndarray
    timeout: np.ndarray
    stop_byte: np.ndarray
    clock: np.ndarray
    cpu_clock: np.ndarray
    exit_hold_s: np.ndarray  # how long a hand that has been driven is held at the end


def new_loop(stages: Sequence[Stage], backend: Stage, ports: np.ndarray, hold_s: float) -> Loop:
    faults = [Fault.BACKEND_ERROR if stage is backend else Fault.EXCEPTION for stage in stages]
    scratch = np.zeros(MAX_PORTS, libc.POLL_ENTRY), np.zeros(2, np.int64), np.zeros(1, np.uint8)
    clock, cpu = (new_records(libc.CLOCK, identity=n) for n in (libc.MONOTONIC, libc.THREAD_CPU))
    hold = np.array([hold_s], np.float64)
    return Loop(call_table(stages), np.array(faults, np.int64), ports, *scratch, clock, cpu, hold)


@kernel
def run_loop(loop: Loop, run_state: RunState) -> None:
    while take_turn(loop, run_state):
        pass


@kernel
def take_turn(loop: Loop, run_state: RunState) -> bool:
    """False once the run is over."""
    turn = run_state.turn[0]
    wait_for_bytes(loop.ports, loop.entries, turn.wake_s - libc.now_s(loop.clock), loop.timeout)
    _end_lap(loop, run_state, ASLEEP)
    turn.number += 1
    turn.wake_s = TICK_S * (1 + math.floor(turn.now_s / TICK_S))  # a grid: lateness never adds up
    if (_told_to_stop(loop, turn) or turn.exhausted) and not turn.ending:
        turn.ending, turn.ended_s = True, turn.now_s
    _run_stages(loop, run_state)
    patience_s = LONGEST_ENDING_S if turn.hand_moving else LAST_TURNS_S
    if run_state.report[0].hand_commands:
        patience_s = max(patience_s, loop.exit_hold_s[0])
    return not turn.ending or turn.now_s - turn.ended_s < patience_s


@step
def _told_to_stop(loop: Loop, turn: Record) -> bool:
    if not receive(loop.ports[0], loop.stop_byte):
        return False
    if loop.stop_byte[0] == STOP_ON_EXCEPTION:
        turn.alarms |= Fault.EXCEPTION.value
    elif loop.stop_byte[0] != ORDERLY_STOP:
        turn.alarms |= Fault.TERMINATED.value
        if turn.ending:  # whoever signals again will not wait
            loop.exit_hold_s[0] = 0
    return True


@step
def _run_stages(loop: Loop, run_state: RunState) -> None:
    """A stage that fails does not stop the others, which must still make the hand safe."""
    turn = run_state.turn[0]
    for index in range(len(loop.calls)):
        if call(loop.calls[index].entry, loop.calls[index].closure):
            turn.alarms |= loop.faults[index]
            turn.failed_stage = index
        _end_lap(loop, run_state, index)


@step
def _end_lap(loop: Loop, run_state: RunState, index: int) -> None:
    turn = run_state.turn[0]
    before_s, turn.now_s = turn.now_s, libc.now_s(loop.clock)
    time_lap(run_state.pauses, index, turn.now_s - before_s if turn.number else 0.0, loop.cpu_clock)
