"""Plans the decomposer's memory."""

import math
from typing import NamedTuple

import numpy as np

from ..lanes import WIDTH, padded
from ..records import new_records
from .state import (
    CANDIDATE,
    COMMITTED,
    CURSOR,
    FRAME,
    HYPOTHESIS,
    MAX_PENDING,
    SHIFT_TAPS,
    STATUS,
    SUMMARY,
    UNIT,
    DecomposerState,
)

SLIDING_FRAMES = 64  # the signal buffers slide once in this many frames
CACHE_LINE = 16  # values


class Room(NamedTuple):
    """The sizes that a state's memory is planned for. States with one room can update another."""

    units: int
    hypotheses: int
    rank: int


def allocate(
    plan: np.ndarray,
    room: Room,
    paths: int,
    sections: np.ndarray,
    low_pass: np.ndarray,
    whitener: np.ndarray,
) -> DecomposerState:
    """With the first two filters, and room for the third. All else that a model gives is zero."""
    length, channels, commit_age, stride = (
        int(plan[name][0]) for name in ("length", "channels", "commit_age", "stride")
    )
    (units, count, rank), span, (inputs, taps) = room, length * channels, whitener.shape
    lanes = padded(inputs)
    tables = _in_one_run(
        limits=(lanes,),
        whitener=(taps, lanes),
        basis=(inputs, padded(channels)),
        shapes=(units, length, channels),
        sways=(units, span),
        tabled_shapes=(units, length, channels),
        envelopes=(units, span),
        shifters=(count, SHIFT_TAPS + 1),
        waves=(count, 2 * span),
        matched=(count, span),
        banks=(2, padded(count) // WIDTH, span, WIDTH),
        screens=(rank + 2, padded(count)),
        lookahead=(span, rank),
        lookahead_reversed=(channels, length * rank),
        lookahead_dual=(rank, span),
        responses=(count, length, rank),
        overlaps=(count, commit_age, count),  # last, since an update copies only the rows in use
    )
    return DecomposerState(
        plan=plan,
        summary=new_records(SUMMARY),
        status=new_records(STATUS, beam_limit=paths, noise=1, health=1),
        cursor=new_records(CURSOR, posture_variance=1),
        units=new_records(UNIT, units),
        hypotheses=new_records(HYPOTHESIS, count),
        sections=np.array(sections, np.float64, order="C"),
        section_memory=np.zeros((lanes // WIDTH, len(sections), 2, WIDTH)),
        low_pass=_filled(np.tile(low_pass[:, None], lanes)),
        mixer=_zeros(inputs, lanes),
        frame=_zeros(FRAME * stride, inputs),
        held=_zeros(lanes),
        missing=np.full((plan["flush_samples"][0], inputs), np.nan, np.float32),
        wide=np.zeros((FRAME * stride, WIDTH)),
        cleaned=_zeros(len(low_pass) - 1 + FRAME * stride, lanes),
        mixed=_zeros(taps - 1 + FRAME, lanes),
        white=_zeros(FRAME, lanes),
        residual=_zeros((3 * length + commit_age + SLIDING_FRAMES * FRAME) * channels),
        **tables,
        delayed=_zeros(padded(commit_age) * channels + span),
        products=_zeros(padded(commit_age), WIDTH),
        innovations=_zeros(FRAME + paths, rank),
        energies=_zeros(paths),
        scores=_zeros(2, paths),
        counts=np.zeros((2, paths), np.int32),
        pending=np.zeros((2, paths, MAX_PENDING), np.int32),
        candidates=new_records(CANDIDATE, paths * (count + 1)),
        ranking=_zeros(padded(paths * (count + 1))),
        recent=new_records(COMMITTED, 2 * length + FRAME),
    )


def twin_of(state: DecomposerState) -> DecomposerState:
    """A copy that goes its own way, and takes no update."""
    parts = state._replace(tables=state.tables[:0])
    return DecomposerState(*(_filled(a) if a.dtype == np.float32 else a.copy() for a in parts))


def _in_one_run(**shapes: tuple[int, ...]) -> dict[str, np.ndarray]:
    """Zeros of each shape, aligned and spaced as `_zeros` has them, and the run as `tables`."""
    sizes = [math.prod(shape) for shape in shapes.values()]
    ends = np.cumsum([(size // CACHE_LINE + 2) * CACHE_LINE for size in sizes])
    run = _zeros(ends[-1])
    parts = zip(shapes.items(), np.split(run, ends[:-1]), sizes, strict=True)
    return {name: part[:size].reshape(shape) for (name, shape), part, size in parts} | {
        "tables": run
    }


def _filled(values: np.ndarray) -> np.ndarray:
    array = _zeros(*values.shape)
    array[:] = values
    return array


def _zeros(*shape: int) -> np.ndarray:
    """float32 on a cache line, so that no register load straddles two, and with one to spare."""
    size = math.prod(shape)
    store = np.zeros(size + CACHE_LINE + WIDTH, np.float32)
    start = -store.ctypes.data // store.itemsize % CACHE_LINE
    return store[start : start + size].reshape(shape)
