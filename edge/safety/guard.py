"""Every command passes here. The hand is in one of three states:

watched  Only read: at start, and after it has been silent, when it may have moved or restarted.
armed    Follows the target, within the limits.
held     Disarmed. A finger that presses keeps its last command, since it presses only as hard as
         that leads it, and a cup would slip. One that moves freely is stopped where it is.
"""

import math

import numpy as np

from ...kernels.jit import step
from ...kernels.records import Record, new_records, record_type
from ...protocol.hands import JOINT_COUNT
from ..hands.state import COMMAND
from ..realtime.clock import NS_PER_S
from .faults import Fault, Refusal
from .halting import TRAVEL, follow, hold
from .limits import SafetySettings
from .pacing import pace

MAX_STEP_NS = 30_000_000  # a late call earns no more travel than this, so that it cannot jump
MAX_PAUSE_NS = 250_000_000  # after 300 ms an Ability Hand has let go, and may be anywhere
EASE_PER_S = 0.25  # how fast a joint that draws too much current gives way
RELEASE_LEAD = 0.03  # opening may lead by this much at any current, so a grasp can always end

SAFETY = record_type(
    armed="?",
    faults="i8",  # the latched `Fault`s
    command=COMMAND,
    opening="?",  # a fault is opening the hand
    limited_ns="i8",  # when the command was last computed
    steered_ns="i8",  # and when it last had a goal
    travel=(TRAVEL, JOINT_COUNT),
    interruptions="i8",  # the hand's count, as last seen
    min_closure=("f8", JOINT_COUNT),
    max_closure=("f8", JOINT_COUNT),
    max_lead=("f8", JOINT_COUNT),
    hand_timeout_ns="i8",
    is_hand_excused="?",  # if its position is old, that is because the loop has paused
    opens_on_fault="?",
)


def new_safety(settings: SafetySettings) -> np.ndarray:
    """An array of one `SAFETY` record, disarmed."""
    safety = new_records(
        SAFETY,
        min_closure=settings.min_closure,
        max_closure=settings.max_closure,
        max_lead=settings.max_lead,
        hand_timeout_ns=round(settings.hand_timeout_s * NS_PER_S),
        opens_on_fault=settings.on_fault == "open",
    )
    safety["command"]["max_speed_per_s"] = settings.max_speed_per_s
    safety["command"]["max_current_a"] = settings.max_current_a
    return safety


@step
def arm(safety: Record, hand: Record, now_ns: int) -> int:
    """Return 0 once armed, or the `Refusal`."""
    is_fresh = now_ns - hand.measured_ns <= safety.hand_timeout_ns
    if is_fresh:  # whose fault an old position is, `limit` will judge
        _watch(safety, hand, now_ns)
    if safety.faults:
        return Refusal.FAULT_LATCHED.value
    if hand.uninitialised:
        return Refusal.HAND_UNINITIALISED.value
    if not is_fresh:
        return Refusal.NO_POSITION.value
    if not safety.command.driving:
        safety.limited_ns = now_ns
    safety.armed = safety.command.driving = True
    return Refusal.NONE.value


@step
def disarm(safety: Record) -> None:
    safety.armed = safety.opening = False


@step
def trip(safety: Record, faults: int) -> None:
    """Latch `faults` and go to the safe state. With 0, nothing happens."""
    if faults:
        safety.faults |= faults
        safety.opening |= safety.armed and safety.opens_on_fault
        safety.armed = False
    if faults & Fault.OPERATOR_STOP.value:  # stop means stop, whatever the safe state is
        safety.opening = False


@step
def clear(safety: Record) -> None:
    """Unlatch every fault. This does not arm, and a cause that persists trips again."""
    safety.faults, safety.opening = 0, False


@step
def limit(safety: Record, target: np.ndarray, hand: Record, now_ns: int) -> None:
    """Move `safety.command` as far towards `target` as is allowed now."""
    _watch(safety, hand, now_ns)
    for joint in range(JOINT_COUNT):
        if not math.isfinite(target[joint]):
            trip(safety, Fault.NOT_A_NUMBER.value)
    elapsed_s = min(max(now_ns - safety.limited_ns, 0), MAX_STEP_NS) / NS_PER_S
    safety.limited_ns = now_ns
    if safety.armed or safety.opening:
        safety.steered_ns = now_ns
    for joint in range(JOINT_COUNT):
        follow(safety.travel[joint], hand.position[joint], hand.measured_ns)
    if not safety.command.driving:
        return
    for joint in range(JOINT_COUNT):
        command, travel = safety.command, safety.travel[joint]
        if safety.armed or safety.opening:
            goal = target[joint] if safety.armed else 0.0
            goal = _clamp(goal, safety.min_closure[joint], safety.max_closure[joint])
            goal = pace(command, travel, hand, joint, goal, elapsed_s)
        else:
            goal = hold(command, travel, hand, joint, now_ns - safety.steered_ns)
        _advance(safety, hand, joint, goal, elapsed_s)


@step
def _watch(safety: Record, hand: Record, now_ns: int) -> None:
    """Stop driving a hand whose position is unknown: an old command could make it jump."""
    command = safety.command
    if hand.failed:
        trip(safety, Fault.HAND_ERROR.value)
    if safety.faults:  # for good, or "clear" would start a sweep of every finger
        hand.may_initialise = False
    if command.driving and now_ns - safety.limited_ns > MAX_PAUSE_NS:
        trip(safety, Fault.MISSED_DEADLINES.value)
        command.driving = False
    interrupted = safety.interruptions != hand.interruptions
    safety.interruptions = hand.interruptions
    is_silent = now_ns - hand.measured_ns > safety.hand_timeout_ns and not safety.is_hand_excused
    if command.driving and (interrupted or is_silent):
        trip(safety, Fault.SILENT_HAND.value)
        command.driving = False
    if not command.driving:  # so arming starts from where the hand is
        for joint in range(JOINT_COUNT):
            command.position[joint] = hand.position[joint]


@step
def _advance(safety: Record, hand: Record, joint: int, goal: float, elapsed_s: float) -> None:
    command = safety.command
    last, measured, lead = command.position[joint], hand.position[joint], safety.max_lead[joint]
    travel = command.max_speed_per_s[joint] * elapsed_s
    # The lead only stops a command. A finger that is pushed away does not drag it along.
    low, high = min(last, measured - lead), max(last, measured + lead)
    # Pressing slows from half the current limit, and turns into easing off above it.
    headroom = 1 - hand.current_a[joint] / command.max_current_a[joint]
    press = 2 * headroom * travel if headroom > 0 else -EASE_PER_S * elapsed_s
    # Easing goes towards the finger, and never further out of the range.
    floor, ceiling = min(last, safety.min_closure[joint]), max(last, safety.max_closure[joint])
    low = max(low, min(last - press, measured - RELEASE_LEAD, ceiling))
    high = min(high, max(last + press, measured, floor))
    command.position[joint] = _clamp(_clamp(goal, low, high), last - travel, last + travel)


@step
def _clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
