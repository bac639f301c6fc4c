"""What a finger is told while the hand is held: to stop where it is, or to keep pressing."""

from ...kernels.jit import step
from ...kernels.records import Record, record_type
from ..realtime.clock import NS_PER_S

MOVED = 0.004  # of its range: four steps of the coarsest hand's scale
SLOWEST_PER_S = 0.04  # anything slower is a soft object giving way
FRESH_NS = 30_000_000  # three cycles of a hand
KEEPING_UP = 0.035  # a lead that any moving finger has, and that it makes up within a few cycles
HALTING_NS = 500_000_000  # later, a finger that moves is following an object that slips

TRAVEL = record_type(
    # As of its last move.
    position="f8",
    moved_ns="i8",
    speed_per_s="f8",
    # For pacing.py.
    least_goal="f8",  # since the hand cut its motor off
    regrip_ns="i8",  # when it last pressed anew
)


@step
def follow(travel: Record, position: float, measured_ns: int) -> None:
    if abs(position - travel.position) >= MOVED and measured_ns > travel.moved_ns:
        travel.speed_per_s = (
            (position - travel.position) * NS_PER_S / (measured_ns - travel.moved_ns)
        )
        travel.position, travel.moved_ns = position, measured_ns


@step
def hold(command: Record, travel: Record, hand: Record, joint: int, held_ns: int) -> float:
    """Draw a joint's command back as far as it must be, and return it."""
    position, bit = hand.position[joint], 1 << joint
    lead = command.position[joint] - position
    if hand.stopped & bit:  # or it would move once it has cooled, or been cleared
        command.position[joint] = position
    elif held_ns >= HALTING_NS or hand.current_a[joint] > command.max_current_a[joint] / 2:
        pass
    elif hand.pressing & bit and lead > MOVED:  # it holds without a lead, and would creep on
        command.position[joint] = position + MOVED
    elif _is_running_on(travel, hand, lead) and not _is_on_its_way(hand, joint, lead, held_ns):
        command.position[joint] = position + coasting(travel, hand)
    return command.position[joint]


@step
def coasting(travel: Record, hand: Record) -> float:
    """How far it goes from its measured position before it can be stopped."""
    return travel.speed_per_s * hand.lag_s


@step
def _is_running_on(travel: Record, hand: Record, lead: float) -> bool:
    is_fresh = hand.measured_ns - travel.moved_ns < FRESH_NS
    is_moving = is_fresh and abs(travel.speed_per_s) >= SLOWEST_PER_S
    is_behind = abs(lead) > max(KEEPING_UP, abs(coasting(travel, hand)))
    return is_moving and is_behind and lead * travel.speed_per_s > 0


@step
def _is_on_its_way(hand: Record, joint: int, lead: float, held_ns: int) -> bool:
    """At the speed that it was given it arrives before a new command, and would turn back."""
    is_early = held_ns < 1.5 * hand.lag_s * NS_PER_S  # its speed may have been raised only now
    return is_early and abs(lead) <= hand.speed_per_s[joint] * hand.lag_s
