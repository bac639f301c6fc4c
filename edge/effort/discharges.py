"""What the units say. Each is a renewal process whose rate rises with effort above its threshold,
so its first spike is evidence at once, and so is one that is overdue."""

import math

from ...kernels.jit import step
from ..fit.scores import ramp
from ..realtime.clock import NS_PER_S
from .rates import note_spike
from .state import LEVELS, PHASE_STEP, PHASES, PRESENT, RESTING_S, Effort

DECISION_S = 0.018  # a spike is known about this long after its peak
# A unit may have been split, merged or given a wrong threshold, so no spike is a great surprise.
STRAY_HZ, POOR_STRAY_HZ = 8.0, 5.0  # the second is added for a spike that scores 0
WEIGHT = 1.6  # makes up for the evidence that this takes away
HOLDING_UP = (0.3, 0.7)  # the quality at which a unit begins to count, and counts fully
RETURN_S = 1.25  # for a lost unit to be expected again
IDLE_PULL = 4.0  # nats for a whole effort, in a tick


@step
def hear_spike(effort: Effort, unit: int, peak_s: float, score: float, quality: float) -> None:
    """`score` is this spike's, and `quality` its unit's, both from 0 to 1."""
    state = effort.units[unit]
    note_spike(effort.firing[unit], int(peak_s * NS_PER_S), effort.head[0].smoothing_s)
    since_s, state.peak_s, state.quality = max(peak_s - state.peak_s, 0.0), peak_s, quality
    stray_hz = STRAY_HZ + POOR_STRAY_HZ * (1 - score)
    for output in range(len(effort.outputs)):
        member, weight = effort.members[output, unit], _weight(effort, output, unit)
        member.presence += score * (PRESENT - member.presence)
        for level in range(len(LEVELS) if weight else 0):
            hazard_hz = _hazard_hz(effort, output, unit, level, since_s)
            effort.evidence[output, level] += weight * math.log(hazard_hz + stray_hz)


@step
def hear_silence(effort: Effort, output: int, now_s: float) -> None:
    latest_s = -math.inf
    for unit in range(len(effort.units)):
        if effort.members[output, unit].weight:
            latest_s = max(latest_s, effort.units[unit].peak_s)
            _hear_waiting(effort, output, unit, now_s - DECISION_S)
    if effort.outputs[output].has_pool and now_s - latest_s > RESTING_S:
        # Otherwise the amplitude of the other outputs would close an idle finger a little.
        pull = IDLE_PULL * effort.outputs[output].trust * (1 - effort.mix[output, output])
        for level in range(len(LEVELS)):
            effort.evidence[output, level] -= pull * LEVELS[level]


@step
def _hear_waiting(effort: Effort, output: int, unit: int, known_s: float) -> None:
    """A unit that stays silent while the others fire is soon taken to be lost, and ignored."""
    member, tick_s = effort.members[output, unit], effort.head[0].tick_s
    weight, expected = _weight(effort, output, unit) * member.presence, 0.0
    since_s = max(known_s - effort.units[unit].peak_s, 0.0)
    for level in range(len(LEVELS)):
        chance = _hazard_hz(effort, output, unit, level, since_s) * tick_s
        effort.evidence[output, level] -= weight * chance
        expected += effort.marginal[output, level] * chance
    present = member.presence * math.exp(-expected)
    member.presence = present / (present + 1 - member.presence)
    member.presence += (PRESENT - member.presence) * tick_s / RETURN_S


@step
def _weight(effort: Effort, output: int, unit: int) -> float:
    holding_up = ramp(effort.units[unit].quality, *HOLDING_UP)
    return WEIGHT * effort.members[output, unit].weight * holding_up * effort.outputs[output].trust


@step
def _hazard_hz(effort: Effort, output: int, unit: int, level: int, since_s: float) -> float:
    rate_hz = effort.rates_hz[output, unit, level]
    phase = int(min(since_s * rate_hz / PHASE_STEP, PHASES - 1))
    return effort.recruited[output, unit, level] * rate_hz * effort.hazards[output, unit, phase]
