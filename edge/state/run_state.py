"""What every stage may see: the state of this turn of the loop, and the running report."""

from typing import NamedTuple

import numpy as np

from ...kernels.records import record_type
from ...protocol.hands import JOINT_COUNT
from ...protocol.link.messages import Assessment, Status, record_of
from .overruns import new_overruns
from .pauses import Pauses, new_pauses
from .sites import SITE

TURN = record_type(
    number="i8",  # proves to a watchdog that the loop makes progress
    now_s="f8",  # on the monotonic clock, read before each stage
    wake_s="f8",  # the deadline of the next turn; a stage may bring it forward
    alarms="i8",  # `Fault`s that the loop itself has met, until the hand's stage takes them
    failed_stage="i8",  # the last one that did, or NO_STAGE
    exhausted="?",  # the source has ended, and all of it is decomposed
    ending="?",  # for that or another reason; the last turns leave the hand safe
    ended_s="f8",  # since when
    burst_s="f8",  # how old the block's last sample was on arrival, if later ones came with it
    units="i8",  # the reported ones, whose rows are in use
    update="i8",  # the serial number of the last that was taken
    learner="i8",  # a `Learning`, from the updater
    hand_moving="?",  # towards its safe state, so the end must wait
)
NO_STAGE = -1
REPORT = record_of(Status)


class RunState(NamedTuple):
    turn: np.ndarray
    report: np.ndarray  # each stage keeps its own figures up to date
    assessment: np.ndarray  # likewise
    sites: np.ndarray  # of SITE
    pauses: Pauses
    overruns: np.ndarray
    limiting_s: np.ndarray  # for how long the hand has held back each joint's motor


def new_run_state(units: int = 0, sites: int = 1) -> RunState:
    records = np.zeros(1, TURN), np.zeros(1, REPORT), np.zeros(1, record_of(Assessment))
    run_state = RunState(
        *records, np.zeros(sites, SITE), new_pauses(), new_overruns(), np.zeros(JOINT_COUNT)
    )
    run_state.turn["failed_stage"], run_state.turn["units"] = NO_STAGE, units
    for unknown in ("velocity_m_s", "fatigue", "temperature_c", "power_w"):
        run_state.report[unknown] = np.nan
    return run_state
