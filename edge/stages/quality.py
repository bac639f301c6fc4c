"""The stage that takes a site's results, and judges its signal and each spike."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.activity import Meter, measure, new_meter
from ...kernels.jit import kernel, step
from ...kernels.records import Record, new_records, record_type
from ...kernels.references import by_reference
from ...kernels.stimulus import Canceller, restamp
from ...protocol.link.codes import Basis
from ...protocol.model import Model
from ..decomposer.block import Block
from ..fit.tracker import FitTracker, assess_spike, assess_tick, forget_fit, new_fit_tracker
from ..state.run_state import RunState

HEAD = record_type(site="i8", rate_hz="f8", ticks="i8", strays="f8", disturbed="?")
NO_ROW = -1


@by_reference
class Assessor(NamedTuple):
    head: np.ndarray
    meter: Meter
    tracker: FitTracker
    scores: np.ndarray  # of this turn's spikes
    rows: np.ndarray  # of its units among those of all sites, or NO_ROW
    shown: np.ndarray  # of all sites: each unit's quality, or NaN until it fires


def new_assessor(
    site: int, model: Model, cleaned: Block, first_row: int, shown: np.ndarray
) -> Assessor:
    rows = np.full(len(cleaned.units), NO_ROW)
    rows[: len(model.units)] = first_row + np.arange(len(model.units))
    return Assessor(
        new_records(HEAD, site=site, rate_hz=model.rate_hz),
        new_meter(model, len(cleaned.samples)),
        new_fit_tracker(model, len(cleaned.units)),
        np.zeros(len(cleaned.spikes)),
        rows,
        shown,
    )


@kernel
def assess(
    assessor: Assessor, canceller: Canceller, cleaned: Block, block: Block, run_state: RunState
) -> None:
    state, found = assessor.head[0], cleaned.head[0]
    restamp(canceller, cleaned.spikes[: found.spike_count], found.origin)
    _pass_on(assessor.rows, cleaned, block)
    if found.restart:
        forget_fit(assessor.tracker)
        state.strays = 0.0
        for row in assessor.rows:
            if row != NO_ROW:
                assessor.shown[row] = math.nan
    assessor.meter.head[0].primed &= not found.skipped
    state.ticks = measure(assessor.meter, cleaned.samples[: found.count], canceller.touched)
    _assess_activity(assessor, cleaned, found.strays, canceller.head[0].confirmed)
    _report(assessor, found, canceller.head[0].pulses, run_state.sites[state.site])


@step
def _pass_on(rows: np.ndarray, cleaned: Block, block: Block) -> None:
    head = block.head[0]
    for index in range(cleaned.head[0].spike_count):
        block.spikes[head.spike_count] = cleaned.spikes[index]
        block.spikes[head.spike_count].unit = rows[cleaned.spikes[index].unit]
        head.spike_count += 1
    for unit in range(len(rows)):
        if rows[unit] != NO_ROW:
            block.units[rows[unit]] = cleaned.units[unit]


@step
def _assess_activity(assessor: Assessor, block: Block, strays: float, is_stimulated: bool) -> None:
    state, tracker = assessor.head[0], assessor.tracker
    for index in range(block.head[0].spike_count):
        spike = block.spikes[index]
        peak_s = spike.position / state.rate_hz
        assessor.scores[index] = assess_spike(tracker, spike.unit, peak_s, spike.odds)
        assessor.shown[assessor.rows[spike.unit]] = tracker.units[spike.unit].quality
    tracker.head[0].activity += strays - state.strays
    state.strays = strays
    for index in range(state.ticks):
        tick, tick_s = assessor.meter.ticks[index], assessor.meter.head[0].tick_s
        tick.disturbed |= assess_tick(tracker, tick_s, tick.disturbed, tick.lull_s)
        if is_stimulated:  # its pulses hide spikes from the meter, though not from the decomposer
            tick.lull_s = min(tick.lull_s, tracker.head[0].rested_s)
        state.disturbed = tick.disturbed


@step
def _report(assessor: Assessor, found: Record, pulses: int, site: Record) -> None:
    state, verdict = assessor.head[0], assessor.tracker.head[0]
    basis = Basis.AMPLITUDE if verdict.lost else Basis.SPIKES
    basis = Basis.HELD if state.disturbed else basis if verdict.proven else Basis.UNPROVEN
    site.health, site.noise, site.explained = found.health, found.noise, found.explained
    site.fit, site.basis, site.pulses = verdict.fit, basis.value, pulses
    site.elapsed_s = state.ticks * assessor.meter.head[0].tick_s
