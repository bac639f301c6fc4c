"""One tick of the estimator."""

import math

import numpy as np

from ...kernels.jit import step
from ...kernels.records import Record
from ...protocol.mapping import FEATURES
from ..realtime.clock import NS_PER_S
from .amplitude import gauge, hear_amplitude, loudness
from .belief import correct, predict
from .discharges import hear_silence
from .handover import SOUND_TRUST, follow_trust, hand_over
from .holding import hold_through_disturbance, hold_while_out
from .rates import smoothed_rate
from .state import Effort

LEAD_S = 0.08  # the evidence is about this old, so a ramp is carried on
WOBBLE_PER_S = 0.06  # a slope that is left out of that, to keep a hold still


@step
def advance(
    effort: Effort, site: int, tick: Record, amplitudes: np.ndarray, now_s: float, trust: float
) -> None:
    """Take a site's tick, and write the `level` of each output that follows its clock.

    `trust` in its spikes is from 0 to 1.
    """
    heard = effort.sites[site]
    heard.trust, heard.lull_s, heard.is_disturbed = trust, tick.lull_s, tick.disturbed
    for channel in range(len(amplitudes)):
        effort.amplitudes[effort.site_channels[site, channel]] = amplitudes[channel]
    for output in range(len(effort.outputs)):
        if effort.outputs[output].clock == site:
            _advance_output(effort, output, now_s)


@step
def _advance_output(effort: Effort, output: int, now_s: float) -> None:
    state = effort.outputs[output]
    trust, lull_s = _hear_sites(effort, output)
    state.gripping *= state.is_out
    if state.is_out:
        hold_while_out(effort, output)
    elif state.is_disturbed:
        hold_through_disturbance(effort, output)
    else:
        follow_trust(effort, output, trust, lull_s)
        heard = loudness(effort, output)
        _estimate(effort, output, heard, lull_s, now_s)
        hand_over(effort, output, heard, lull_s)
        if trust > SOUND_TRUST:
            gauge(effort, output, heard)
        _write_level(state, effort.head[0])


@step
def _hear_sites(effort: Effort, output: int) -> tuple[float, float]:
    """Returns the trust in their spikes, and the time since any of them had one."""
    state, trust, proven, total, lull_s = effort.outputs[output], 0.0, 0.0, 0.0, math.inf
    state.is_disturbed = state.is_out = False
    for index in range(len(effort.sites)):
        site, share = effort.sites[index], effort.reliance[output, index]
        if share:
            total += share
            trust, proven = trust + share * site.trust, proven + share * site.is_proven
            lull_s = min(lull_s, site.lull_s)
            state.is_disturbed |= site.is_disturbed
            state.is_out |= site.is_out
    state.is_proven = 2 * proven >= total
    return trust if total else 1.0, lull_s


@step
def _write_level(state: Record, head: Record) -> None:
    for age in range(len(state.lately) - 1):
        state.lately[age] = state.lately[age + 1]
    reach = max(state.lately[-1], 0.0) * head.is_armed + state.speed_per_s * head.tick_s
    state.lately[-1] = min(state.level, reach)
    gain = head.tick_s / (head.tick_s + state.has_pool * head.extra_smoothing_s)
    state.level += gain * (state.offset + state.scale * state.effort - state.level)


@step
def _estimate(effort: Effort, output: int, heard: float, lull_s: float, now_s: float) -> None:
    state = effort.outputs[output]
    predict(effort, output)
    hear_silence(effort, output, now_s)
    hear_amplitude(effort, output, heard, lull_s)
    mean, slope = correct(effort, output)
    slope = math.copysign(max(abs(slope) - WOBBLE_PER_S, 0.0), slope)
    state.effort = mean + LEAD_S * slope
    if not state.has_pool:
        summed = _summed_rates(effort, output, now_s)
        state.effort = state.trust * summed + (1 - state.trust) * state.effort


@step
def _summed_rates(effort: Effort, output: int, now_s: float) -> float:
    total, now_ns, smoothing_s = 0.0, int(now_s * NS_PER_S), effort.head[0].smoothing_s
    for unit in range(len(effort.firing)):
        for feature in range(FEATURES):
            weight = effort.weights[output, unit, feature]
            if weight:
                total += weight * smoothed_rate(effort.firing[unit], feature, now_ns, smoothing_s)
    return total
