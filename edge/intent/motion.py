"""The outputs' levels give a pose."""

import numpy as np

from ...kernels.jit import step
from ...kernels.records import Record, record_type
from ...protocol.hands import GRIPS, JOINT_COUNT
from ...protocol.mapping import MAX_OUTPUTS

GRIP_NAMES = tuple(GRIPS)
GRIP_POSES = np.array(list(GRIPS.values()))
CLOSING, OPENING = 0, 1  # the outputs of two groups

INTENT = record_type(
    target=("f8", JOINT_COUNT),
    level=("f8", MAX_OUTPUTS),  # of each output, from 0 to 1, after the dead band
    grip="i8",  # index into GRIP_NAMES
    dead_band="f8",
    ceiling="f8",  # outputs that are not proven close no joint beyond this
    poses=("f8", (MAX_OUTPUTS, JOINT_COUNT)),  # of each output at level 1
    grip_output="i8",  # the output whose pose is the chosen grip, or -1
    two_groups="?",  # the levels set the grip's speed, not its position
    needs_spikes="?",  # the groups share channels, so the amplitude cannot stand in
    speed_per_s="f8",
)


@step
def update(intent: Record, outputs: np.ndarray, elapsed_s: float) -> None:
    """Write `intent.target` from the estimator's `outputs`."""
    for index in range(len(outputs)):
        # From the dead band it climbs twice as fast until it has caught up, so there is no step.
        above = min(outputs[index].level, 2 * (outputs[index].level - intent.dead_band))
        intent.level[index] = (
            0.0 if above < 0 else 1.0 if above > 1 else above
        )  # NaN reaches safety
    if intent.two_groups:
        _move_grip(intent, outputs, elapsed_s)
    else:
        _blend_poses(intent, outputs)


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
def _blend_poses(intent: Record, outputs: np.ndarray) -> None:
    for joint in range(JOINT_COUNT):
        proven = unproven = 0.0
        for output in range(len(outputs)):
            if outputs[output].is_proven:
                proven += intent.level[output] * intent.poses[output, joint]
            else:
                unproven += intent.level[output] * intent.poses[output, joint]
        closure = proven + (intent.ceiling if unproven > intent.ceiling else unproven)
        intent.target[joint] = 1.0 if closure > 1 else closure


@step
def _move_grip(intent: Record, outputs: np.ndarray, elapsed_s: float) -> None:
    """The joints head for the closed grip or the open hand, so as to arrive together."""
    closing, opening = outputs[CLOSING], outputs[OPENING]
    if opening.is_disturbed or opening.is_out or (closing.is_disturbed and not closing.is_out):
        return  # the levels stand still, and so must the grip
    pull = intent.level[CLOSING] * (not closing.is_out) - intent.level[OPENING]
    travel = pull * intent.speed_per_s * elapsed_s
    ceiling, farthest = 1.0 if closing.is_proven else intent.ceiling, 0.0
    for joint in range(JOINT_COUNT):
        farthest = max(farthest, abs(_way_left(intent, joint, travel, ceiling)))
    if farthest > 0:
        share = min(abs(travel) / farthest, 1.0)
        for joint in range(JOINT_COUNT):
            intent.target[joint] += share * _way_left(intent, joint, travel, ceiling)


@step
def _way_left(intent: Record, joint: int, travel: float, ceiling: float) -> float:
    closed = min(intent.poses[CLOSING, joint], max(ceiling, intent.target[joint]))
    return (closed if travel > 0 else 0.0) - intent.target[joint]
