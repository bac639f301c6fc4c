"""The stage that turns effort into a target, faults into the safe state, and obeys commands."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.jit import kernel, step
from ...kernels.records import Record, new_records, record_type
from ...kernels.references import by_reference
from ...protocol.link.codes import Action, Basis, Verdict
from ..decomposer.block import Block
from ..hands import clear_errors
from ..intent import choose_grip, start_from, update
from ..realtime.clock import NS_PER_S
from ..safety import Fault, arm, clear, disarm, trip
from ..state.commands import UNJUDGED, Commands
from ..state.run_state import RunState

CALM_S = 0.1  # free of any cause of a fault before arming; enough to have judged the electrodes
UNPROVEN_CEILING = 0.45  # the closure allowed to a site that has not fitted yet

CONTROL = record_type(
    rate_hz="f8",
    troubled_s="f8",  # when a cause of a fault was last present
    arm_when_safe="?",  # spent by the first arming, fault, stop or disarming
)


@by_reference
class Control(NamedTuple):
    head: np.ndarray
    outputs: np.ndarray  # the estimator's
    intent: np.ndarray
    safety: np.ndarray
    hand: np.ndarray


def new_control(
    rate_hz: float, arm_when_safe: bool, needs_proof: bool, *records: np.ndarray
) -> Control:
    head = new_records(CONTROL, rate_hz=rate_hz, troubled_s=math.nan, arm_when_safe=arm_when_safe)
    control = Control(head, *records)
    control.intent["ceiling"] = UNPROVEN_CEILING if needs_proof else 1
    return control


@kernel
def decide(control: Control, commands: Commands, block: Block, run_state: RunState) -> None:
    state, safety, turn = control.head[0], control.safety[0], run_state.turn[0]
    conditions, basis = int(run_state.report[0].conditions), run_state.assessment[0].basis
    update(control.intent[0], control.outputs, block.head[0].count / state.rate_hz)
    is_troubled = conditions or turn.alarms or turn.ending or basis == Basis.HELD.value
    if is_troubled or math.isnan(state.troubled_s):
        state.troubled_s = turn.now_s
    if safety.armed:  # while disarmed, a cause only prevents arming
        trip(safety, conditions)
    state.arm_when_safe &= not safety.faults  # before a command can clear them
    for index in range(commands.waiting[0]):
        command = commands.rows[index]
        command.sample = run_state.report[0].sample
        if command.verdict == UNJUDGED:
            command.verdict = _obey(control, command, block.head[0], turn.now_s).value
    if state.arm_when_safe:
        _arm(control, turn.now_s)
    run_state.report[0].grip = control.intent[0].grip


@step
def _obey(control: Control, command: Record, block_head: Record, now_s: float) -> Verdict:
    safety, action = control.safety[0], command.action
    if action == Action.ARM.value:
        return Verdict.ACCEPTED if _arm(control, now_s) else Verdict.NOT_SAFE
    if action == Action.GRIP.value:
        known = 0 <= command.argument < 256 and choose_grip(
            control.intent[0], int(command.argument)
        )
        return Verdict.ACCEPTED if known else Verdict.UNSUPPORTED
    if action == Action.DISARM.value:
        disarm(safety)
        control.head[0].arm_when_safe = False
    elif action == Action.STOP.value:
        trip(safety, Fault.OPERATOR_STOP.value)
        control.head[0].arm_when_safe = False
    elif action == Action.CLEAR.value:
        clear(safety)
        clear_errors(control.hand[0], int(now_s * NS_PER_S))
    elif action != Action.RESTART.value:
        return Verdict.UNSUPPORTED
    elif safety.armed:  # the spikes would falter while the decomposer settles
        return Verdict.ARMED
    else:
        block_head.restart_wanted, control.head[0].troubled_s = True, now_s
    return Verdict.ACCEPTED


@step
def _arm(control: Control, now_s: float) -> bool:
    state, safety = control.head[0], control.safety[0]
    if safety.armed:
        return True
    if now_s - state.troubled_s < CALM_S or arm(safety, control.hand[0], int(now_s * NS_PER_S)):
        return False
    start_from(control.intent[0], safety.command.position)
    state.arm_when_safe = False
    return True
