"""Turns a shape into the tables that the search reads, one hypothesis at a time."""

import numpy as np

from ..jit import kernel, step
from ..lanes import WIDTH
from .products import dot, project
from .state import SHIFT_TAPS, DecomposerState

SHORTEST_DOUBLET_S = 0.003  # a muscle fibre cannot fire again sooner
DOUBLET_NATS = 10.0  # against a unit's second spike while its first is still pending
FORBIDDEN = 1e30
ENVELOPE_S = 0.0005  # how fast the envelope falls away from a shape's energy
ENVELOPE_KNEE = 0.1  # share of the peak power at which it is half way up
# A shape that drifts from what the look-ahead expects lets wrong spikes lead for a while. Its
# matched filter then sees more of its energy, and the margin grows with that.
USUAL_ENERGY_RATIO, MARGIN_PER_EXCESS, MOST_EXTRA_MARGIN = 1.25, 2.5, 100.0


@kernel
def refresh_hypothesis(state: DecomposerState, index: int) -> None:
    hypothesis = state.hypotheses[index]
    if index == state.units[hypothesis.unit].first_hypothesis:
        _adopt_shape(state, hypothesis.unit)
    _shift_wave(state, index)
    project(state.waves[index], state.plan[0].channels, state.lookahead, state.responses[index])
    _match(state, index)
    excess = hypothesis.half_energy - USUAL_ENERGY_RATIO * hypothesis.first_half_energy
    state.cursor[0].extra_margin = min(
        max(state.cursor[0].extra_margin, MARGIN_PER_EXCESS * excess), MOST_EXTRA_MARGIN
    )
    _screen(state, index)
    _overlap(state, index)


@step
def _adopt_shape(state: DecomposerState, unit: int) -> None:
    """Fix the shape that this round of tables is made from, and outline its energy."""
    shape, envelope = state.shapes[unit], state.envelopes[unit]
    length, channels = shape.shape
    decay = np.exp(-1 / (ENVELOPE_S * state.plan[0].rate_hz))
    energy, peak_power = 0.0, 1e-30
    posture = state.units[unit].tabled_posture = state.cursor[0].posture
    for channel in range(channels):
        level = 0.0
        for sample in range(length):
            sway = state.sways[unit, sample * channels + channel]
            value = shape[sample, channel] + posture * sway
            state.tabled_shapes[unit, sample, channel] = value
            energy, peak_power = energy + value * value, max(peak_power, value * value)
            level = envelope[sample * channels + channel] = max(value * value, level * decay)
        for i in range((length - 2) * channels + channel, -1, -channels):
            envelope[i] = max(envelope[i], envelope[i + channels] * decay)
    for i in range(len(envelope)):
        envelope[i] /= envelope[i] + ENVELOPE_KNEE * peak_power
    state.units[unit].energy, state.units[unit].peak_power = energy, peak_power
    summary = state.summary[0]
    summary.least_peak_power = peak_power
    for other in range(summary.units):
        if 0 < state.units[other].peak_power < summary.least_peak_power:
            summary.least_peak_power = state.units[other].peak_power


@step
def _shift_wave(state: DecomposerState, index: int) -> None:
    shape = state.tabled_shapes[state.hypotheses[index].unit]
    (length, channels), size = shape.shape, state.hypotheses[index].size
    for sample in range(length):
        first = sample - SHIFT_TAPS // 2
        for channel in range(channels):
            value = np.float32(0)
            for tap in range(max(0, -first), min(SHIFT_TAPS + 1, length - first)):
                value += state.shifters[index, tap] * shape[first + tap, channel]
            state.waves[index, sample * channels + channel] = size * value


@step
def _match(state: DecomposerState, index: int) -> None:
    """The wave, less the part of it that later innovations will pay for: (I - sum V V') h."""
    length, channels = state.plan[0].length, state.plan[0].channels
    rank = state.lookahead.shape[1]
    wave, matched = state.waves[index], state.matched[index]
    responses = state.responses[index]
    for sample in range(length):
        for channel in range(channels):
            taps = state.lookahead_reversed[channel]
            later = dot(responses, rank, taps, (length - sample) * rank, sample * rank)
            matched[sample * channels + channel] = wave[sample * channels + channel] - later
    state.hypotheses[index].half_energy = 0.5 * dot(matched, 0, wave, 0, len(matched))


@step
def _screen(state: DecomposerState, index: int) -> None:
    """The mix of innovations that comes closest to the matched filter."""
    matched, expected, square = state.matched[index], 0.0, 0.0
    for row in range(len(state.lookahead_dual)):
        state.screens[row, index] = dot(state.lookahead_dual[row], 0, matched, 0, len(matched))
        expected += state.screens[row, index] * state.responses[index, 0, row]
        square += state.screens[row, index] ** 2
    state.screens[-2, index] = state.plan[0].screen * expected
    state.screens[-1, index] = np.sqrt(square)


@step
def _overlap(state: DecomposerState, index: int) -> None:
    """With every hypothesis at every age: first as the earlier spike, then as the later."""
    plan, products, count = state.plan[0], state.products, state.summary[0].hypotheses
    wave, matched = state.waves[index], state.matched[index]
    waves, filters, oldest = state.banks[0], state.banks[1], len(products) - 1
    for i in range(len(matched)):
        waves[index // WIDTH, i, index % WIDTH] = wave[i]
        filters[index // WIDTH, i, index % WIDTH] = matched[i]
        state.delayed[oldest * plan.channels + i] = matched[i]
    for first in range(0, count, WIDTH):
        project(wave, plan.channels, filters[first // WIDTH], products)
        for other in range(first, min(first + WIDTH, count)):
            for age in range(1, plan.commit_age):
                state.overlaps[index, age, other] = products[age, other - first]
        project(state.delayed, plan.channels, waves[first // WIDTH], products)
        for other in range(first, min(first + WIDTH, count)):
            for age in range(1, plan.commit_age):
                state.overlaps[other, age, index] = products[oldest - age, other - first]
    unit = state.units[state.hypotheses[index].unit]
    for other in range(unit.first_hypothesis, min(unit.first_hypothesis + unit.phases, count)):
        for age in range(1, plan.commit_age):
            nats = DOUBLET_NATS if age >= SHORTEST_DOUBLET_S * plan.rate_hz else FORBIDDEN
            state.overlaps[index, age, other] += nats
            state.overlaps[other, age, index] += nats * (other != index)
