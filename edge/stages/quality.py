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
from ..fit.judge import Judge, forget_fit, judge_spike, judge_tick, new_judge
from ..state.bulletin import Bulletin

HEAD = record_type(rate_hz="f8", ticks="i8", strays="f8", disturbed="?")


@by_reference
class Assessor(NamedTuple):
    head: np.ndarray
    meter: Meter
    judge: Judge
    scores: np.ndarray  # of this turn's spikes
    shown: np.ndarray  # each unit's quality, or NaN until it fires


def new_assessor(model: Model, cleaned: Block) -> Assessor:
    return Assessor(
        new_records(HEAD, rate_hz=model.rate_hz),
        new_meter(model, len(cleaned.samples)),
        new_judge(model, len(cleaned.units)),
        np.zeros(len(cleaned.spikes)),
        np.full(len(cleaned.units), np.nan, np.float32),
    )


@kernel
def assess(
    assessor: Assessor, canceller: Canceller, cleaned: Block, block: Block, bulletin: Bulletin
) -> None:
    state, found, head = assessor.head[0], cleaned.head[0], block.head[0]
    head.health, head.noise, head.explained = found.health, found.noise, found.explained
    head.spike_count = found.spike_count
    restamp(canceller, block.spikes[: head.spike_count], head.origin)
    if found.restart:
        forget_fit(assessor.judge)
        assessor.shown[:], state.strays = math.nan, 0.0
    assessor.meter.head[0].primed &= not found.skipped
    state.ticks = measure(assessor.meter, cleaned.samples[: found.count], canceller.touched)
    _judge_activity(assessor, block, found.strays, canceller.head[0].confirmed)
    _report(assessor, bulletin)


@step
def _judge_activity(assessor: Assessor, block: Block, strays: float, is_stimulated: bool) -> None:
    state, judge = assessor.head[0], assessor.judge
    for index in range(block.head[0].spike_count):
        spike = block.spikes[index]
        peak_s = spike.position / state.rate_hz
        assessor.scores[index] = judge_spike(judge, spike.unit, peak_s, spike.odds)
        assessor.shown[spike.unit] = judge.units[spike.unit].quality
    judge.head[0].activity += strays - state.strays
    state.strays = strays
    for index in range(state.ticks):
        tick, tick_s = assessor.meter.ticks[index], assessor.meter.head[0].tick_s
        tick.disturbed |= judge_tick(judge, tick_s, tick.disturbed, tick.lull_s)
        if is_stimulated:  # its pulses hide spikes from the meter, though not from the decomposer
            tick.lull_s = min(tick.lull_s, judge.head[0].rested_s)
        state.disturbed = tick.disturbed


@step
def _report(assessor: Assessor, bulletin: Bulletin) -> None:
    state, verdict, shown = assessor.head[0], assessor.judge.head[0], bulletin.assessment[0]
    basis = Basis.AMPLITUDE if verdict.lost else Basis.SPIKES
    basis = Basis.HELD if state.disturbed else basis if verdict.proven else Basis.UNPROVEN
    shown.sample, shown.fit, shown.basis = bulletin.report[0].sample, verdict.fit, basis.value
    elapsed_s = state.ticks * assessor.meter.head[0].tick_s
    shown.amplitude_s += elapsed_s * (basis == Basis.AMPLITUDE)
    shown.held_s += elapsed_s * (basis == Basis.HELD)
