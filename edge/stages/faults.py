"""The stage that looks for reasons not to trust the signal. Control decides what follows."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.jit import kernel, step
from ...kernels.records import Record, new_records, record_type
from ...kernels.references import by_reference
from ...protocol.link.codes import Basis
from ...protocol.model import Model
from ..config.settings import FaultSettings
from ..decomposer.block import Block
from ..fit.tracker import PATIENCE_S, is_busy
from ..safety.electrodes import Electrodes, inspect, new_electrodes
from ..safety.faults import Fault
from ..state.ring import Ring
from ..state.run_state import RunState
from ..timing.samples import PACE, check_pace
from .quality import Assessor

MISSED_AFTER_S = 0.01  # a pause this long costs the fastest hand a command, and is counted
# The decomposer adapts to any noise, and then takes a buried muscle for a resting one.
BURIED_SNR = 7.0  # of the largest unit, in deviations of the noise; below it most spikes are missed
TOLERATED_NOISE = 4.0  # times the calibration's variance, however small the units

WATCH = record_type(
    **dict.fromkeys(("lost_s", "min_health", "max_noise", "disturbance_s"), "f8"),
    latches="?",  # at any poor fit
    needs_spikes="?",
    disturbed_s="f8",
    pace=PACE,
    last_s="f8",
    recently_lost_s="f8",
    lost_samples="f8",  # both as counted when last seen
    not_finite="i8",
)


@by_reference
class Watch(NamedTuple):
    head: np.ndarray
    electrodes: Electrodes


def new_watch(model: Model, settings: FaultSettings, needs_spikes: bool) -> Watch:
    names = ("lost_s", "min_health", "disturbance_s")
    limits = {name: getattr(settings, name) for name in names}
    limits |= {"latches": settings.on_poor_fit == "latch", "needs_spikes": needs_spikes}
    burying = np.square(model.shapes).sum(axis=(1, 2)).max() / BURIED_SNR**2
    limits["max_noise"] = max(burying, TOLERATED_NOISE)
    return Watch(new_records(WATCH, last_s=math.inf, **limits), new_electrodes(model))


@kernel
def watch_signal(
    watch: Watch, assessor: Assessor, ring: Ring, block: Block, run_state: RunState
) -> None:
    state, head = watch.head[0], block.head[0]
    report, now_s = run_state.report[0], run_state.turn[0].now_s
    pause_s, state.last_s = max(now_s - state.last_s, 0.0), now_s
    report.missed_deadlines += pause_s > MISSED_AFTER_S
    report.health, report.noise, report.explained = head.health, head.noise, head.explained
    inspect(watch.electrodes, block.samples, head.count)
    window, not_finite = watch.electrodes.window[0], ring.head[0].not_finite
    timing = check_pace(state.pace, ring, pause_s, run_state)
    has_lost = _lost_too_many(state, report, ring.head[0].rate_hz, pause_s)
    report.conditions = (
        timing
        | Fault.LOST_SAMPLES.value * (has_lost and timing != Fault.MISSED_DEADLINES.value)
        | Fault.FLAT_ELECTRODE.value * window.is_flat
        | Fault.SATURATED_ELECTRODE.value * window.is_saturated
        | Fault.POOR_HEALTH.value * _is_poor(state, assessor, head, run_state.assessment[0].basis)
        | Fault.NOT_A_NUMBER.value * (not_finite > state.not_finite or math.isnan(head.health))
    )
    state.not_finite = not_finite
    head.restart_wanted |= math.isnan(head.health)  # an overflow would never leave its filters


@step
def _is_poor(state: Record, assessor: Assessor, head: Record, basis: float) -> bool:
    elapsed_s = assessor.head[0].ticks * assessor.meter.head[0].tick_s
    change_s = elapsed_s if basis == Basis.HELD.value else -elapsed_s
    state.disturbed_s = min(max(state.disturbed_s + change_s, 0.0), state.disturbance_s)
    is_poor = state.disturbed_s == state.disturbance_s
    is_poor |= assessor.tracker.head[0].unfitted_s > PATIENCE_S
    has_lost_units = basis == Basis.AMPLITUDE.value and is_busy(assessor.tracker)
    is_poor |= has_lost_units and (state.latches or state.needs_spikes)
    is_poor |= state.latches and (head.health < state.min_health or head.noise > state.max_noise)
    return is_poor and state.min_health > 0


@step
def _lost_too_many(state: Record, report: Record, rate_hz: float, elapsed_s: float) -> bool:
    lost_s = (report.lost_samples - state.lost_samples) / rate_hz
    state.lost_samples = report.lost_samples
    state.recently_lost_s = max(state.recently_lost_s - state.lost_s * elapsed_s, 0.0) + lost_s
    too_many = state.recently_lost_s > state.lost_s
    state.recently_lost_s = min(state.recently_lost_s, state.lost_s)
    return too_many
