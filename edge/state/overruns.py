"""The evidence for the latest timing fault of each name, as the log and the link will give it."""

import numpy as np

from ...kernels.jit import step
from ...kernels.records import Record, record_type
from ...protocol.link.codes import Cause
from ...protocol.link.messages import Overrun, number_names
from ..safety.faults import Fault
from .pauses import Pauses, busiest, idlest

LOOP, SAMPLES, HAND = range(3)  # the rows
NUMBERS = number_names(Overrun)
OVERRUN = record_type(**dict.fromkeys(NUMBERS, "f8"), lap="i8", is_news="?")

Times = tuple[float, float, float]  # how long it took, its limit, and the part that was pauses


def new_overruns() -> np.ndarray:
    overruns = np.zeros(3, OVERRUN)
    overruns["fault"] = [Fault.MISSED_DEADLINES, Fault.STALE_SAMPLES, Fault.SILENT_HAND]
    return overruns


@step
def note(overrun: Record, cause: Cause, sample: float, times_s: Times, lap: int) -> None:
    overrun.sample, overrun.cause, overrun.lap = sample, cause.value, lap
    overrun.took_s, overrun.limit_s, overrun.paused_s = times_s
    overrun.lasting = cause == Cause.SOURCE or cause == Cause.HAND or cause == Cause.UNPLUGGED
    overrun.is_news = True
    overrun.serial += 1


@step
def note_pause(overrun: Record, pauses: Pauses, sample: float, pause_s: float) -> None:
    times_s, (lap, worked_s) = (pause_s, pauses.head[0].late_s, pause_s), busiest(pauses)
    if worked_s > pause_s / 2:
        note(overrun, Cause.SLOW_STAGE, sample, times_s, lap)
    else:
        note(overrun, Cause.PAUSE, sample, times_s, idlest(pauses))


@step
def prolong(overrun: Record, behind_s: float, paused_s: float) -> None:
    """The whole length of a silence tells what limit would have borne it."""
    if not overrun.lasting:
        return
    if behind_s < overrun.took_s:
        overrun.lasting, overrun.is_news = False, True
    else:
        overrun.took_s, overrun.paused_s = behind_s, paused_s
