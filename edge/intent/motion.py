"""Weighted sums of firing features give effort levels, and the levels give a pose."""

import numpy as np

from ...kernels.jit import step
from ...kernels.records import Record, record_type
from ...protocol.hands import GRIPS, JOINT_COUNT
from ...protocol.mapping import FEATURES, MAX_OUTPUTS
from ...protocol.model import MAX_UNITS
from ..state.clock import NS_PER_S
from .firing import FIRING, note_spike, smoothed_rate

GRIP_NAMES = tuple(GRIPS)
GRIP_POSES = np.array(list(GRIPS.values()))
CLOSING, OPENING = 0, 1  # the outputs of two groups
MAX_STEP_S = 0.1  # a gap in the signal is not that much effort

INTENT = record_type(
    target=("f8", JOINT_COUNT),
    level=("f8", MAX_OUTPUTS),  # of each output, from 0 to 1, after the dead band
    grip="i8",  # index into GRIP_NAMES
    updated_ns="i8",
    units="i8",
    outputs="i8",
    firing=(FIRING, MAX_UNITS),
    smoothing_s="f8",
    weights=("f8", (MAX_OUTPUTS, MAX_UNITS, FEATURES)),
    offset=("f8", MAX_OUTPUTS),
    dead_band="f8",
    poses=("f8", (MAX_OUTPUTS, JOINT_COUNT)),  # of each output at level 1
    grip_output="i8",  # the output whose pose is the chosen grip, or -1
    two_groups="?",  # the levels set the grip's speed, not its position
    speed_per_s="f8",
)


@step
def add_spike(intent: Record, unit: int, peak_ns: int) -> None:
    if 0 <= unit < intent.units:
        note_spike(intent.firing[unit], peak_ns, intent.smoothing_s)


@step
def update(intent: Record, now_ns: int) -> None:
    """Write `intent.target` from every spike that has been added."""
    _measure_levels(intent, now_ns)
    if intent.two_groups:
        _move_grip(intent, min(max(now_ns - intent.updated_ns, 0) / NS_PER_S, MAX_STEP_S))
    else:
        _blend_poses(intent)
    intent.updated_ns = now_ns


@step
def choose_grip(intent: Record, grip: int) -> bool:
    """Return False if there is no such grip, or the trained outputs leave no choice of one."""
    if not 0 <= grip < len(GRIP_POSES) or intent.grip_output < 0:
        return False
    intent.grip = grip
    for joint in range(JOINT_COUNT):
        intent.poses[intent.grip_output, joint] = GRIP_POSES[grip, joint]
    return True


@step
def start_from(intent: Record, pose: np.ndarray) -> None:
    """Two groups move the hand from where it is, whatever they did while it was disarmed."""
    if intent.two_groups:
        for joint in range(JOINT_COUNT):
            intent.target[joint] = pose[joint]


@step
def _measure_levels(intent: Record, now_ns: int) -> None:
    level, weights = intent.level, intent.weights
    for output in range(intent.outputs):
        level[output] = intent.offset[output]
    for unit in range(intent.units):
        for feature in range(FEATURES):
            rate_hz = smoothed_rate(intent.firing[unit], feature, now_ns, intent.smoothing_s)
            for output in range(intent.outputs):
                level[output] += weights[output, unit, feature] * rate_hz
    for output in range(intent.outputs):
        # From the dead band it climbs twice as fast until it has caught up, so there is no step.
        above = min(level[output], 2 * (level[output] - intent.dead_band))
        level[output] = 0.0 if above < 0 else 1.0 if above > 1 else above  # NaN reaches safety


@step
def _blend_poses(intent: Record) -> None:
    for joint in range(JOINT_COUNT):
        closure = 0.0
        for output in range(intent.outputs):
            closure += intent.level[output] * intent.poses[output, joint]
        intent.target[joint] = 1.0 if closure > 1 else closure


@step
def _move_grip(intent: Record, elapsed_s: float) -> None:
    """The joints head for the closed grip or the open hand, so as to arrive together."""
    travel = (intent.level[CLOSING] - intent.level[OPENING]) * intent.speed_per_s * elapsed_s
    farthest = 0.0
    for joint in range(JOINT_COUNT):
        farthest = max(farthest, abs(_way_left(intent, joint, travel)))
    if farthest > 0:
        share = min(abs(travel) / farthest, 1.0)
        for joint in range(JOINT_COUNT):
            intent.target[joint] += share * _way_left(intent, joint, travel)


@step
def _way_left(intent: Record, joint: int, travel: float) -> float:
    return (intent.poses[CLOSING, joint] if travel > 0 else 0.0) - intent.target[joint]
