"""What is wrong with the signal as a whole: its pace, its losses, and what its sites say."""

import math
from typing import NamedTuple

import numpy as np

from ....kernels.jit import kernel, step
from ....kernels.records import Record, new_records, record_type
from ...config.settings import FaultSettings
from ...decomposer.block import Block
from ...safety.faults import Fault
from ...state.ring import Ring
from ...state.run_state import RunState
from ...state.sites import sum_up
from ...timing.samples import PACE, check_pace

MISSED_AFTER_S = 0.01  # a pause this long costs the fastest hand a command, and is counted

WATCH = record_type(
    lost_s="f8",
    pace=PACE,
    last_s="f8",
    recently_lost_s="f8",
    lost_samples="f8",  # both as counted when last seen
    not_finite="i8",
)


class Watch(NamedTuple):
    head: np.ndarray
    is_vital: np.ndarray  # [site]: the others cannot go on without it


def new_watch(settings: FaultSettings, is_vital: np.ndarray) -> Watch:
    head = new_records(WATCH, last_s=math.inf, lost_s=settings.lost_s)
    return Watch(head, is_vital | (settings.on_poor_fit == "latch"))


@kernel
def watch_signal(watch: Watch, ring: Ring, block: Block, run_state: RunState) -> None:
    state, report, now_s = watch.head[0], run_state.report[0], run_state.turn[0].now_s
    pause_s, state.last_s = max(now_s - state.last_s, 0.0), now_s
    report.missed_deadlines += pause_s > MISSED_AFTER_S
    sum_up(run_state.sites, report, run_state.assessment[0])
    timing, not_finite = check_pace(state.pace, ring, pause_s, run_state), ring.head[0].not_finite
    has_lost = _lost_too_many(state, report, ring.head[0].rate_hz, pause_s)
    has_overflowed = False
    for site in run_state.sites:
        has_overflowed |= math.isnan(site.health)
    report.conditions = (
        timing
        | Fault.LOST_SAMPLES.value * (has_lost and timing != Fault.MISSED_DEADLINES.value)
        | _of_sites(watch, run_state.sites)
        | Fault.NOT_A_NUMBER.value * (not_finite > state.not_finite or has_overflowed)
    )
    state.not_finite = not_finite
    block.head[0].restart_wanted |= has_overflowed  # it would never leave its filters


@step
def _of_sites(watch: Watch, sites: np.ndarray) -> int:
    """A site's trouble is the whole hand's only if the site is vital, or none is left."""
    every, vital, is_one_left = 0, 0, False
    for index in range(len(sites)):
        every |= sites[index].conditions
        vital |= sites[index].conditions * watch.is_vital[index]
        is_one_left |= not sites[index].conditions
    return vital if is_one_left else every


@step
def _lost_too_many(state: Record, report: Record, rate_hz: float, elapsed_s: float) -> bool:
    lost_s = (report.lost_samples - state.lost_samples) / rate_hz
    state.lost_samples = report.lost_samples
    state.recently_lost_s = max(state.recently_lost_s - state.lost_s * elapsed_s, 0.0) + lost_s
    too_many = state.recently_lost_s > state.lost_s
    state.recently_lost_s = min(state.recently_lost_s, state.lost_s)
    return too_many
