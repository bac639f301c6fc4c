"""Keeps a steered command near a finger that cannot follow it.

A lead that does no work must be unwound before the finger turns round, and is run off when the
cable is pulled and nothing can call it back.
"""

from ...kernels.jit import step
from ...kernels.records import Record
from ..realtime.clock import NS_PER_S
from .halting import KEEPING_UP, MOVED, SLOWEST_PER_S, coasting

STILL_NS = round(MOVED / SLOWEST_PER_S * NS_PER_S)  # without a move for so long, it has stopped
UNSENT_S = 0.06  # the usual wait between two poses of the slowest hand, at most
TIGHTER = 0.1  # a rise of the goal that is meant, and no tremor
BACK_OFF, BACK_OFF_NS = 0.003, 20_000_000  # enough for the hand to notice, but not the object
REGRIP_EVERY_NS = 500_000_000  # the cut-off is there to keep the motor cool


@step
def pace(
    command: Record, travel: Record, hand: Record, joint: int, goal: float, elapsed_s: float
) -> float:
    """The part of `goal` that a joint's command may make for now."""
    if _is_regripping(command, travel, hand, joint, goal):
        return command.position[joint]
    last, position = command.position[joint], hand.position[joint]
    unsent = hand.closing_speed_per_s * UNSENT_S  # at one speed, a backlog is never made up
    goal = min(
        goal, last + hand.closing_speed_per_s * elapsed_s, max(last, hand.aim[joint] + unsent)
    )
    if (hand.limiting | hand.pressing) & (1 << joint):
        goal = min(goal, max(last, position + KEEPING_UP))
    if hand.is_slow and hand.measured_ns - travel.moved_ns < STILL_NS:
        reach = position + coasting(travel, hand)
        if travel.speed_per_s > 0:
            return min(goal, max(last, reach + KEEPING_UP))
        return max(goal, min(last, reach - KEEPING_UP))
    return goal


@step
def _is_regripping(command: Record, travel: Record, hand: Record, joint: int, goal: float) -> bool:
    """A motor that was cut off presses again only after a command the other way."""
    position, since_ns = hand.position[joint], hand.measured_ns - travel.regrip_ns
    is_cut_off = hand.limiting & (1 << joint) and command.position[joint] > position
    travel.least_goal = min(travel.least_goal, goal) if is_cut_off else goal
    if goal > max(travel.least_goal, position) + TIGHTER and since_ns > REGRIP_EVERY_NS:
        command.position[joint] = max(position - BACK_OFF, 0.0)
        travel.regrip_ns, travel.least_goal = hand.measured_ns, goal
        return True
    return travel.regrip_ns > 0 and 0 <= since_ns < BACK_OFF_NS and goal > position
