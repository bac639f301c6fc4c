"""Tells from its reported positions whether a finger is still running towards its command."""

from ...kernels.jit import step
from ...kernels.records import Record, record_type
from ..state.clock import NS_PER_S

MOVED = 0.004  # of its range: four steps of the coarsest hand's scale
SLOWEST_PER_S = 0.04  # anything slower is a soft object giving way
FRESH_NS = 30_000_000  # three cycles of a hand
TURNAROUND_S = 0.01  # from a measured position until a new command acts
KEEPING_UP = 0.035  # a lead that any moving finger has, and that it makes up within a few cycles

TRAVEL = record_type(position="f8", moved_ns="i8", speed_per_s="f8")  # as of its last move


@step
def follow(travel: Record, position: float, measured_ns: int) -> None:
    if abs(position - travel.position) >= MOVED and measured_ns > travel.moved_ns:
        travel.speed_per_s = (
            (position - travel.position) * NS_PER_S / (measured_ns - travel.moved_ns)
        )
        travel.position, travel.moved_ns = position, measured_ns


@step
def coasting(travel: Record) -> float:
    """How far it goes before it can be stopped."""
    return travel.speed_per_s * TURNAROUND_S


@step
def is_running_on(travel: Record, lead: float, now_ns: int) -> bool:
    """`lead` is how far its command is ahead of it."""
    is_moving = now_ns - travel.moved_ns < FRESH_NS and abs(travel.speed_per_s) >= SLOWEST_PER_S
    return is_moving and lead * travel.speed_per_s > 0 and abs(lead) > KEEPING_UP
