"""Reports a committed spike only if it leaves little behind.

The search explains an artefact or an unknown unit with whatever shapes it has. Such spikes stay
subtracted, so that they shield their neighbours, but are neither reported nor learnt from.
"""

import math
from typing import Any

import numpy as np

from ..jit import step
from ..lanes import WIDTH, load, multiply_add, splat, total
from .intervals import firing_rate_hz, learn_interval, log_hazard
from .state import NO_SPIKE, DecomposerState

# A logistic regression over real and simulated signals, with artefacts added and units withheld.
# `benchmarks/scorecard.py verification-weights` fits it.
BIAS = 0.38
REMOVED_WEIGHT = 1.96
MISFIT_WEIGHT = 0.83
HAZARD_WEIGHT = 0.4
# On several channels at once, chance removes far less. That can save a spike, but not make it sure.
SPREAD_WEIGHT, RESCUED_ODDS = 2.0, 2.0
LEAST_NOISE = 0.25  # the level falls in a silence, and a contraction starts faster than it rises
CONFIDENCE_GAIN = 0.05  # per spike
TINY = 1e-12
TIME_STEPS = 4  # in a sample; so coarse that every back end rounds to the same


@step
def verify_spikes(state: DecomposerState, settled: int, out: np.ndarray, count: int) -> int:
    """Append to `out`. All spikes that start up to sample `settled` are committed."""
    plan, cursor = state.plan[0], state.cursor[0]
    while cursor.verified < cursor.committed:
        spike = state.recent[cursor.verified % len(state.recent)]
        if spike.onset + plan.verify_age > settled:
            break
        cursor.verified += 1
        if spike.hypothesis == NO_SPIKE:
            continue
        hypothesis = state.hypotheses[spike.hypothesis]
        unit = state.units[hypothesis.unit]
        spike.odds = _log_odds(state, spike, unit)
        accepted = spike.odds >= plan.least_odds
        unit.confidence += CONFIDENCE_GAIN * (accepted - unit.confidence)
        if accepted:
            _accept(state, spike, unit)
        else:
            _reject(state, spike, unit)
        if (accepted or plan.report_all) and hypothesis.unit < state.summary[0].reported_units:
            report = out[count]
            report.position = _position(state, spike, hypothesis.shift + unit.peak)
            report.unit, report.odds = hypothesis.unit, spike.odds
            report.decided = state.status[0].samples - 1
            count += 1
    return count


@step
def _position(state: DecomposerState, spike: Any, peak: np.float32) -> float:
    """In the input's samples. Where the rate was lowered, a Newton step wins back the precision."""
    plan = state.plan[0]
    if plan.stride == 1:
        return spike.onset + np.float64(peak)
    start, channels = (spike.onset - state.cursor[0].origin) * plan.channels, plan.channels
    wave, along, steep = state.waves[spike.hypothesis], splat(0), splat(TINY)
    for i in range(channels, (plan.length + 1) * channels, WIDTH):
        before, after = load(wave, (i - channels,)), load(wave, (i + channels,))
        along = multiply_add(before - after, load(state.residual, (start + i,)), along)
        rise = after - load(wave, (i,))
        steep = multiply_add(rise, rise, steep)
    later = min(max(0.5 * total(along) / total(steep), -0.5), 0.5)
    within = np.rint((peak + later) * plan.stride * TIME_STEPS) / TIME_STEPS
    return spike.onset * plan.stride + state.status[0].samples % plan.stride + plan.lag + within


@step
def _log_odds(state: DecomposerState, spike: Any, unit: Any) -> float:
    """From the residual under the unit's envelope, with the spike taken out and left in."""
    plan, cursor = state.plan[0], state.cursor[0]
    start = (spike.onset - cursor.origin) * plan.channels
    envelope = state.envelopes[state.hypotheses[spike.hypothesis].unit]
    width = before = after = splat(TINY)
    for i in range(0, len(envelope), WIDTH):
        weight, left = load(envelope, (i,)), load(state.residual, (start + i,))
        whole = left + load(state.waves, (spike.hypothesis, i))
        width = width + weight
        before = multiply_add(weight * whole, whole, before)
        after = multiply_add(weight * left, left, after)
    removed = math.log(total(before) / total(after))
    misfit = math.log(
        max(total(after) / (total(width) * max(state.status[0].noise, LEAST_NOISE)), 1)
    )
    hazard = log_hazard(unit, (spike.onset - unit.last_accepted) / plan.rate_hz, cursor.idle_units)
    spike.removed, spike.misfit, spike.hazard = removed, misfit, hazard
    odds = BIAS + REMOVED_WEIGHT * removed - MISFIT_WEIGHT * misfit + HAZARD_WEIGHT * hazard
    return max(odds, min(odds + SPREAD_WEIGHT * unit.spread * removed, RESCUED_ODDS))


@step
def _accept(state: DecomposerState, spike: Any, unit: Any) -> None:
    learn_interval(unit, (spike.onset - unit.last_accepted) / state.plan[0].rate_hz)
    state.cursor[0].idle_units -= not unit.active
    unit.active, unit.last_accepted, unit.rate_hz = True, spike.onset, firing_rate_hz(unit)
    state.cursor[0].accepted_power += unit.energy


@step
def _reject(state: DecomposerState, spike: Any, unit: Any) -> None:
    if unit.last_onset == spike.onset:
        unit.last_onset = unit.last_accepted
    state.status[0].rejected += 1
    state.status[0].strays += min(unit.energy / state.summary[0].usual_energy, 1)
    state.cursor[0].rejected_power += unit.energy
