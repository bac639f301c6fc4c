"""One tick of the estimator."""

import math

import numpy as np

from ...kernels.jit import step
from ...kernels.records import Record
from ...protocol.mapping import FEATURES
from ..realtime.clock import NS_PER_S
from .amplitude import gauge, hear_amplitude, loudness
from .belief import assume, correct, predict
from .discharges import hear_silence
from .handover import SOUND_TRUST, follow_trust, hand_over
from .rates import smoothed_rate
from .state import Effort

LEAD_S = 0.08  # the evidence is about this old, so a ramp is carried on
WOBBLE_PER_S = 0.06  # a slope that is left out of that, to keep a hold still


@step
def advance(
    effort: Effort, tick: Record, amplitudes: np.ndarray, now_s: float, trust: float
) -> None:
    """Write each output's `level`. `trust` in the spikes is from 0 to 1."""
    if tick.disturbed:
        _hold(effort)
        return
    follow_trust(effort, trust, tick.lull_s)
    for output in range(len(effort.outputs)):
        heard = loudness(effort, output, amplitudes)
        _estimate(effort, output, heard, tick.lull_s, now_s)
        hand_over(effort, output, heard, tick.lull_s)
        if trust > SOUND_TRUST:
            gauge(effort, output, heard)
        _write_level(effort.outputs[output], effort.head[0])


@step
def _write_level(state: Record, head: Record) -> None:
    for age in range(len(state.lately) - 1):
        state.lately[age] = state.lately[age + 1]
    state.lately[-1] = state.level
    gain = head.tick_s / (head.tick_s + state.has_pool * head.extra_smoothing_s)
    state.level += gain * (state.offset + state.scale * state.effort - state.level)


@step
def _hold(effort: Effort) -> None:
    """A disturbance takes a tick or two to show, so go back to before it."""
    effort.evidence[:] = 0.0
    for output in range(len(effort.outputs)):
        state = effort.outputs[output]
        state.lately[:] = state.level = state.lately[0]
        state.effort = (state.level - state.offset) / state.scale
        assume(effort, output, state.effort)


@step
def _estimate(effort: Effort, output: int, heard: float, lull_s: float, now_s: float) -> None:
    state, head = effort.outputs[output], effort.head[0]
    predict(effort, output)
    hear_silence(effort, output, now_s)
    hear_amplitude(effort, output, heard, lull_s)
    mean, slope = correct(effort, output)
    slope = math.copysign(max(abs(slope) - WOBBLE_PER_S, 0.0), slope)
    state.effort = mean + LEAD_S * slope
    if not state.has_pool:
        summed = _summed_rates(effort, output, now_s)
        state.effort = head.trust * summed + (1 - head.trust) * state.effort


@step
def _summed_rates(effort: Effort, output: int, now_s: float) -> float:
    total, now_ns, smoothing_s = 0.0, int(now_s * NS_PER_S), effort.head[0].smoothing_s
    for unit in range(len(effort.firing)):
        for feature in range(FEATURES):
            rate_hz = smoothed_rate(effort.firing[unit], feature, now_ns, smoothing_s)
            total += effort.weights[output, unit, feature] * rate_hz
    return total
