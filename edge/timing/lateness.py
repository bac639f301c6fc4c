"""How much of a device's lateness is the loop's own doing.

A pause is allowed for until the device has caught up, since its backlog and its answers take time
to come. Short pauses count only up to a limit, or a run of them could hide a dead device.
"""

from ...kernels.jit import step
from ...kernels.records import Record, record_type

ALLOWED_PAUSES = 2  # times `late_s`

IN_TIME, STARVED, OVERDUE = range(3)  # starved: it is alive, but the loop keeps pausing

LATENESS = record_type(
    seen_s="f8",  # the loop's total of pauses, when last looked at
    short_s="f8",
    long_s="f8",  # of pauses over `late_s`; these have disarmed the hand, so they need no limit
    signs="i8",  # of life: any count that grows while the device works
    heard_s="f8",
)


@step
def follow_pauses(lateness: Record, total_s: float, late_s: float, behind_s: float) -> float:
    """Takes in the pause since the last call, and returns it. At most `behind_s` counts."""
    pause_s, lateness.seen_s = total_s - lateness.seen_s, total_s
    lateness.short_s = min(lateness.short_s + pause_s * (pause_s <= late_s), behind_s)
    lateness.long_s = min(
        lateness.long_s + pause_s * (pause_s > late_s), behind_s - lateness.short_s
    )
    return pause_s


@step
def note_activity(lateness: Record, signs: int, now_s: float) -> None:
    if signs != lateness.signs:
        lateness.signs, lateness.heard_s = signs, now_s


@step
def paused_s(lateness: Record) -> float:
    return lateness.short_s + lateness.long_s


@step
def classify(lateness: Record, behind_s: float, limit_s: float, late_s: float, now_s: float) -> int:
    most_s, over_s = ALLOWED_PAUSES * late_s, behind_s - lateness.long_s - limit_s
    if over_s <= min(lateness.short_s, most_s):
        return IN_TIME
    is_alive = now_s - lateness.heard_s < most_s
    return STARVED if is_alive and over_s <= lateness.short_s else OVERDUE
