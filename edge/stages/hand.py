"""The stage that talks to the hand. Whatever it sends has just passed the safety module."""

from typing import NamedTuple

import numpy as np

from ...kernels.jit import kernel, step
from ...kernels.records import Record
from ...kernels.references import by_reference
from ...protocol.hands import JOINT_COUNT
from ...protocol.link.codes import State
from ..hands import MAX_REQUEST_BYTES, absorb, compose, forget, hurry
from ..realtime.clock import NS_PER_S
from ..realtime.ports import CLOSED, receive, transmit
from ..safety import disarm, limit, trip
from ..state.run_state import RunState
from ..timing.replies import REPLIES, check_hand_lateness, note_faults
from .control import Control

READ_BYTES = 1024
ARRIVED = 0.01  # of a joint's range


@by_reference
class HandLine(NamedTuple):
    port: np.ndarray  # never opened if there is no hand
    received: np.ndarray
    request: np.ndarray
    replies: np.ndarray


def new_hand_line(port: np.ndarray) -> HandLine:
    received, request = np.zeros(READ_BYTES, np.uint8), np.zeros(MAX_REQUEST_BYTES, np.uint8)
    return HandLine(port, received, request, np.zeros(1, REPLIES))


@kernel
def drive_hand(line: HandLine, control: Control, run_state: RunState) -> None:
    port, hand, safety = line.port[0], control.hand[0], control.safety[0]
    turn, report = run_state.turn[0], run_state.report[0]
    now_ns = int(turn.now_s * NS_PER_S)
    was_open = port.polled != CLOSED
    absorb(hand, line.received[: receive(port, line.received)], now_ns)
    if was_open and port.polled == CLOSED:
        forget(hand)

    trip(safety, turn.alarms)
    turn.alarms = 0
    if turn.ending and safety.armed:
        disarm(safety)
    _guard(line.replies[0], control, run_state, now_ns)

    if report.state == State.ARMED.value and not safety.armed:
        hurry(hand)
    cycle_ns = hand.cycle_ns
    transmit(port, line.request, compose(hand, safety.command, now_ns, line.request))
    turn.wake_s = min(turn.wake_s, hand.due_ns / NS_PER_S)
    turn.hand_moving = _is_opening(safety)
    report.hand_commands += safety.command.driving and hand.cycle_ns != cycle_ns
    report.hand_replies, report.faults = hand.replies, safety.faults
    state = State.FAULT if safety.faults else State.ARMED if safety.armed else State.DISARMED
    report.state = state.value


@step
def _guard(replies: Record, control: Control, run_state: RunState, now_ns: int) -> None:
    hand, safety = control.hand[0], control.safety[0]
    check_hand_lateness(replies, hand, safety, run_state)
    known = safety.faults
    limit(safety, control.intent[0].target, hand, now_ns)
    note_faults(replies, hand, safety, safety.faults & ~known, run_state)
    joints = limited(hand, safety, now_ns)
    for joint in range(JOINT_COUNT):
        run_state.limiting_s[joint] += replies.pause_s * (joints >> joint & 1)


@step
def limited(hand: Record, safety: Record, now_ns: int) -> int:
    """A mask of the joints that the hand holds back. A silent hand's last word does not count."""
    return hand.limiting if now_ns - hand.measured_ns <= safety.hand_timeout_ns else 0


@step
def _is_opening(safety: Record) -> bool:
    short = False
    for joint in range(JOINT_COUNT):
        short |= safety.command.position[joint] > safety.min_closure[joint] + ARRIVED
    return safety.opening and safety.command.driving and short
