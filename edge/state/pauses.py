"""The loop's account of its own time: when it did not run, and which stage kept it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.jit import step
from ...kernels.records import Record, record_type
from ..realtime import libc

TICK_S = 0.002  # the longest that the loop sleeps, which bounds how late a timeout is noticed
SHORTEST_PAUSE_S = 2 * TICK_S
MOST_STAGES = 32
ASLEEP = MOST_STAGES  # the row of the wait between two turns
NAME_BYTES = 16

PAUSES = record_type(
    late_s="f8",  # a longer pause is a fault
    priority="i8",  # a `Priority`
    paused_s="f8",  # in all, since the start
    idle_s="f8",  # the part of that in which the loop's thread did not run
    longest_s="f8",
    cpu_s="f8",  # the thread's own clock, as last read
)
LAP = record_type(name=("u1", NAME_BYTES), name_size="i8", worked_s="f8", idle_s="f8")


class Pauses(NamedTuple):
    head: np.ndarray
    laps: np.ndarray  # how each stage's last call went


def new_pauses() -> Pauses:
    return Pauses(np.zeros(1, PAUSES), np.zeros(MOST_STAGES + 1, LAP))


def name_laps(pauses: Pauses, names: Sequence[str]) -> None:
    assert len(names) <= MOST_STAGES
    for lap, name in zip(pauses.laps, names, strict=False):
        letters = name.encode()[:NAME_BYTES]
        lap["name"][: len(letters)], lap["name_size"] = list(letters), len(letters)


def lap_name(pauses: Pauses, index: int) -> bytes:
    lap = pauses.laps[index]
    return bytes(lap["name"][: lap["name_size"]])


@step
def time_lap(pauses: Pauses, index: int, elapsed_s: float, cpu_clock: np.ndarray) -> None:
    """A long lap is the stage's own doing only if the thread ran for most of it."""
    head, lap = pauses.head[0], pauses.laps[index]
    is_pause, is_idle = elapsed_s > SHORTEST_PAUSE_S, index == ASLEEP
    if is_pause or is_idle:  # unlike the monotonic clock, this one costs a system call
        before_s, head.cpu_s = head.cpu_s, libc.now_s(cpu_clock)
        is_idle = is_idle or head.cpu_s - before_s < elapsed_s / 2
    lap.worked_s, lap.idle_s = elapsed_s * (not is_idle), elapsed_s * is_idle
    if is_pause:
        _count(head, elapsed_s, is_idle)


@step
def _count(head: Record, elapsed_s: float, is_idle: bool) -> None:
    head.paused_s += elapsed_s - TICK_S
    head.idle_s += (elapsed_s - TICK_S) * is_idle
    head.longest_s = max(head.longest_s, elapsed_s)


@step
def busiest(pauses: Pauses) -> tuple[int, float]:
    """The stage that worked longest in the last round of them all, and the work of that round."""
    found, total_s = 0, 0.0
    for index in range(len(pauses.laps)):
        total_s += pauses.laps[index].worked_s
        found = index if pauses.laps[index].worked_s > pauses.laps[found].worked_s else found
    return found, total_s


@step
def idlest(pauses: Pauses) -> int:
    """Where the loop stood still for longest in the last round."""
    found = 0
    for index in range(len(pauses.laps)):
        found = index if pauses.laps[index].idle_s > pauses.laps[found].idle_s else found
    return found
