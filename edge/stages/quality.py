"""The stage that takes the back end's results, and judges the signal and each spike."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.activity import Meter, measure, new_meter
from ...kernels.jit import kernel, step
from ...kernels.records import new_records, record_type
from ...kernels.references import by_reference
from ...kernels.stimulus import Canceller, restamp
from ...protocol.link.codes import Basis
from ...protocol.model import Model
from ..decomposer.block import Block
from ..fit.tracker import FitTracker, assess_spike, assess_tick, forget_fit, new_fit_tracker
from ..state.run_state import RunState

HEAD = record_type(rate_hz="f8", ticks="i8", strays="f8", disturbed="?")


@by_reference
class Assessor(NamedTuple):
    head: np.ndarray
    meter: Meter
    tracker: FitTracker
    scores: np.ndarray  # of this turn's spikes
    shown: np.ndarray  # each unit's quality, or NaN until it fires


def new_assessor(model: Model, cleaned: Block) -> Assessor:
    return Assessor(
        new_records(HEAD, rate_hz=model.rate_hz),
        new_meter(model, len(cleaned.samples)),
        new_fit_tracker(model, len(cleaned.units)),
        np.zeros(len(cleaned.spikes)),
        np.full(len(cleaned.units), np.nan, np.float32),
    )


@kernel
def assess(
    assessor: Assessor, canceller: Canceller, cleaned: Block, block: Block, run_state: RunState
) -> None:
    state, found, head = assessor.head[0], cleaned.head[0], block.head[0]
    head.health, head.noise, head.explained = found.health, found.noise, found.explained
    head.spike_count = found.spike_count
    restamp(canceller, block.spikes[: head.spike_count], head.origin)
    if found.restart:
        forget_fit(assessor.tracker)
        assessor.shown[:], state.strays = math.nan, 0.0
    assessor.meter.head[0].primed &= not found.skipped
    state.ticks = measure(assessor.meter, cleaned.samples[: found.count], canceller.touched)
    _assess_activity(assessor, block, found.strays, canceller.head[0].confirmed)
    _report(assessor, run_state)


@step
def _assess_activity(assessor: Assessor, block: Block, strays: float, is_stimulated: bool) -> None:
    state, tracker = assessor.head[0], assessor.tracker
    for index in range(block.head[0].spike_count):
        spike = block.spikes[index]
        peak_s = spike.position / state.rate_hz
        assessor.scores[index] = assess_spike(tracker, spike.unit, peak_s, spike.odds)
        assessor.shown[spike.unit] = tracker.units[spike.unit].quality
    tracker.head[0].activity += strays - state.strays
    state.strays = strays
    for index in range(state.ticks):
        tick, tick_s = assessor.meter.ticks[index], assessor.meter.head[0].tick_s
        tick.disturbed |= assess_tick(tracker, tick_s, tick.disturbed, tick.lull_s)
        if is_stimulated:  # its pulses hide spikes from the meter, though not from the decomposer
            tick.lull_s = min(tick.lull_s, tracker.head[0].rested_s)
        state.disturbed = tick.disturbed


@step
def _report(assessor: Assessor, run_state: RunState) -> None:
    state, verdict, shown = assessor.head[0], assessor.tracker.head[0], run_state.assessment[0]
    basis = Basis.AMPLITUDE if verdict.lost else Basis.SPIKES
    basis = Basis.HELD if state.disturbed else basis if verdict.proven else Basis.UNPROVEN
    shown.sample, shown.fit, shown.basis = run_state.report[0].sample, verdict.fit, basis.value
    elapsed_s = state.ticks * assessor.meter.head[0].tick_s
    shown.amplitude_s += elapsed_s * (basis == Basis.AMPLITUDE)
    shown.held_s += elapsed_s * (basis == Basis.HELD)
