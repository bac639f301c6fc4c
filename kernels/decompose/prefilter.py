"""From raw samples to what the search sees (6.2.1, with fitted filters).

Biquads remove offset, drift and hum. Then the rate is lowered, the shared noise is gathered, each
channel is whitened, and the channels are narrowed to the directions that the units lie in.
A register holds eight channels throughout.
"""

from typing import Any

import numpy as np

from ..jit import routine, step
from ..lanes import (
    WIDTH,
    broadcast,
    clamp,
    finite_or,
    load,
    multiply_add,
    splat,
    store,
    widen,
)
from .state import FRAME, DecomposerState

# In noise deviations. The limit keeps every later square finite; the dither keeps a flat input
# from decaying into denormal numbers, which are slow.
LIMIT = 1e7
DITHER = 1e-9
ROWS = 4  # filtered side by side


@step
def filter_frame(state: DecomposerState, start: int) -> None:
    """Append the frame to the residual, from flat index `start`."""
    plan, cursor, width = state.plan[0], state.cursor[0], len(state.held)
    for column in range(0, width, WIDTH):
        _take(state.frame, column, state.held, state.limits, state.wide)
        _clean(state.wide, state.sections, state.section_memory[column // WIDTH], cursor.primed)
        for row in range(len(state.frame)):
            value = load(state.wide, (row * WIDTH,))
            store(state.cleaned, ((len(state.low_pass) - 1 + row) * width + column,), value)
    _convolve(state.cleaned, state.low_pass, plan.stride, state.white)
    _mix(state.white, state.mixer, state.mixed, (len(state.whitener) - 1) * width, width)
    _convolve(state.mixed, state.whitener, np.int64(1), state.white)
    _mix(state.white, state.basis, state.residual[None], start, plan.channels)
    cursor.primed = True


@step
def _take(
    frame: np.ndarray, column: int, held: np.ndarray, limits: np.ndarray, out: np.ndarray
) -> None:
    """Eight channels of the frame. NaN and infinity repeat the value before them."""
    raw, limit = load(held, (column,)), load(limits, (column,))
    for row in range(len(frame)):
        raw = finite_or(load(frame, (row, column)), raw)
        store(out, (row * WIDTH,), widen(clamp(raw, limit)))
    store(held, (column,), raw)
    dither = widen(limit * splat(DITHER / LIMIT))
    for row in range(1, len(frame), 2):
        store(out, (row * WIDTH,), load(out, (row * WIDTH,)) + dither)


@routine
def _clean(values: np.ndarray, sections: np.ndarray, memory: np.ndarray, primed: bool) -> None:
    """The biquads, over [sample, lane] in place."""
    for i in range(len(sections)):
        b0, b1, b2 = (
            broadcast(sections, (i, 0)),
            broadcast(sections, (i, 1)),
            broadcast(sections, (i, 2)),
        )
        zero = widen(splat(0))
        a1, a2 = zero - broadcast(sections, (i, 4)), zero - broadcast(sections, (i, 5))
        near, far = load(memory, (i, 0, 0)), load(memory, (i, 1, 0))
        if not (primed or i):
            # As if the first value had always been there: the first section passes no constant.
            near, far = (b1 + b2) * load(values, (0,)), b2 * load(values, (0,))
        for at in range(0, values.size, WIDTH):
            value = load(values, (at,))
            out = multiply_add(b0, value, near)
            near = multiply_add(a1, out, multiply_add(b1, value, far))
            far = multiply_add(a2, out, b2 * value)
            store(values, (at,), out)
        store(memory, (i, 0, 0), near)
        store(memory, (i, 1, 0), far)


@routine
def _convolve(rows: np.ndarray, taps: np.ndarray, stride: np.int64, out: np.ndarray) -> None:
    """Each channel with its own taps. Then keep the history that the next frame needs."""
    history, width = len(taps) - 1, rows.shape[1]
    for first in range(0, FRAME, ROWS):
        for column in range(0, width, WIDTH):
            sums = splat(0), splat(0), splat(0), splat(0)
            newest = (history + (first + 1) * stride - 1) * width + column
            for tap in range(len(taps)):
                weights, at = load(taps, (tap, column)), newest - tap * width
                sums = (
                    multiply_add(weights, load(rows, (at,)), sums[0]),
                    multiply_add(weights, load(rows, (at + stride * width,)), sums[1]),
                    multiply_add(weights, load(rows, (at + 2 * stride * width,)), sums[2]),
                    multiply_add(weights, load(rows, (at + 3 * stride * width,)), sums[3]),
                )
            _store_rows(out, first * width + column, width, sums)
    for i in range(0, history * width, WIDTH):
        store(rows, (i,), load(rows, (i + FRAME * stride * width,)))


@routine
def _mix(rows: np.ndarray, matrix: np.ndarray, out: np.ndarray, start: int, width: int) -> None:
    """`rows @ matrix`, as rows of `width` from flat index `start` on.

    The last register goes first, since it may reach into the next row.
    """
    for first in range(0, FRAME, ROWS):
        for column in range(matrix.shape[1] - WIDTH, -1, -WIDTH):
            sums = splat(0), splat(0), splat(0), splat(0)
            for channel in range(len(matrix)):
                weights = load(matrix, (channel, column))
                sums = (
                    multiply_add(weights, broadcast(rows, (first, channel)), sums[0]),
                    multiply_add(weights, broadcast(rows, (first + 1, channel)), sums[1]),
                    multiply_add(weights, broadcast(rows, (first + 2, channel)), sums[2]),
                    multiply_add(weights, broadcast(rows, (first + 3, channel)), sums[3]),
                )
            _store_rows(out, start + first * width + column, width, sums)


@step
def _store_rows(out: np.ndarray, start: int, width: int, sums: Any) -> None:
    for row in range(ROWS):
        store(out, (start + row * width,), sums[row])
