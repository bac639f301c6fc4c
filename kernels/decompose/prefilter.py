"""Removes offset, drift and hum, then whitens the noise (6.2.1, with a fitted filter)."""

import numpy as np

from ..biquads import through
from ..jit import kernel, step
from ..lanes import WIDTH, broadcast, load, multiply_add, splat, store
from .products import dot
from .state import FRAME, DecomposerState

# In noise deviations. The limit keeps every later square finite; the dither keeps a flat input
# from decaying into denormal numbers, which are slow.
LIMIT = 1e7
DITHER = 1e-9


@step
def take_sample(state: DecomposerState, samples: np.ndarray, index: int, row: int) -> None:
    """Copy one sample into the frame. NaN and infinity repeat the value before them."""
    for channel in range(samples.shape[1]):
        value = samples[index, channel]
        state.frame[row, channel] = value if np.isfinite(value) else state.frame[row - 1, channel]


@step
def filter_frame(state: DecomposerState, start: int) -> None:
    """Append the frame to the residual, from flat index `start`."""
    channels = state.plan[0].channels
    for channel in range(channels):
        _clean(state, channel)
        _whiten(state, channel)
        for row in range(FRAME):
            state.residual[start + row * channels + channel] = state.cleaned[channels, row]
    state.cursor[0].primed = True
    state.cursor[0].signal_power += dot(
        state.residual, start, state.residual, start, FRAME * channels
    )


@step
def _clean(state: DecomposerState, channel: int) -> None:
    sections, memory = state.sections, state.section_memory[channel]
    history = state.whitener.shape[1] - 1
    noise = 1.0 / max(abs(state.whitener[channel, 0]), 1e-30)
    limit, dither = LIMIT * noise, DITHER * noise
    if not state.cursor[0].primed:
        # As if the first value had always been there: the first section passes no constant.
        first = min(max(state.frame[0, channel], -limit), limit)
        memory[0, 0], memory[0, 1] = -sections[0, 0] * first, sections[0, 2] * first
    for row in range(FRAME):
        dither = -dither
        value = min(max(state.frame[row, channel], -limit), limit) + dither
        state.cleaned[channel, history + row] = through(sections, memory, value)


@kernel
def run_sections(sections: np.ndarray, memory: np.ndarray, signal: np.ndarray) -> None:
    """The biquads alone, over a whole [sample, channel] in place, for calibration."""
    for sample in range(len(signal)):
        for channel in range(signal.shape[1]):
            value = np.float64(signal[sample, channel])
            signal[sample, channel] = through(sections, memory[channel], value)


@step
def _whiten(state: DecomposerState, channel: int) -> None:
    """Into the last row of `cleaned`; then keep the history that the next frame needs."""
    cleaned, history = state.cleaned, state.whitener.shape[1] - 1
    early = late = splat(0)
    for tap in range(history + 1):
        weight = broadcast(state.whitener, (channel, tap))
        early = multiply_add(weight, load(cleaned, (channel, history - tap)), early)
        late = multiply_add(weight, load(cleaned, (channel, history - tap + WIDTH)), late)
    store(cleaned, (len(cleaned) - 1, 0), early)
    store(cleaned, (len(cleaned) - 1, WIDTH), late)
    for i in range(0, history, WIDTH):
        store(cleaned, (channel, i), load(cleaned, (channel, i + FRAME)))
