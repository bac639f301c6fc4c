"""Plans and fills all of the decomposer's memory from a model."""

from typing import Protocol

import numpy as np

from ..lanes import WIDTH, padded
from ..records import NEVER, new_records
from ..sinc import windowed_sinc
from .lookahead import design_lookahead
from .pipeline import skip
from .state import (
    AGE_MASK,
    CANDIDATE,
    COMMITTED,
    CURSOR,
    FRAME,
    HYPOTHESIS,
    MAX_PENDING,
    PLAN,
    SHIFT_TAPS,
    STATUS,
    UNIT,
    DecomposerState,
)
from .tables import refresh_hypothesis
from .tuning import DEFAULT_PATHS, MAX_PATHS, Tuning

REFRESH_PRODUCTS_PER_S = 5e8  # the tables' budget of multiplications: a few percent of one core
SLIDING_FRAMES = 64  # the signal buffers slide once in this many frames
DEFAULT_TUNING = Tuning()


class ModelLike(Protocol):
    """What the decomposer reads of `protocol.model.Model`."""

    @property
    def rate_hz(self) -> float: ...
    @property
    def units(self) -> np.ndarray: ...
    @property
    def shapes(self) -> np.ndarray: ...
    @property
    def background(self) -> np.ndarray: ...
    @property
    def background_shapes(self) -> np.ndarray: ...
    @property
    def sections(self) -> np.ndarray: ...
    @property
    def whitener(self) -> np.ndarray: ...


def new_state(
    model: ModelLike, paths: int = DEFAULT_PATHS, tuning: Tuning = DEFAULT_TUNING
) -> DecomposerState:
    """A decomposer that keeps at most `paths` scenarios."""
    if not 1 <= paths <= MAX_PATHS:
        raise ValueError(f"paths must be from 1 to {MAX_PATHS}, not {paths}")
    given = np.concatenate([model.shapes, model.background_shapes])
    units, channels, given_length = given.shape
    length = padded(given_length)
    shapes = np.zeros((units, length, channels))
    shapes[:, :given_length] = given.transpose(0, 2, 1)
    phases = _phase_counts(shapes, tuning)
    hypotheses = _hypotheses(phases)
    lookahead = design_lookahead(shapes, model.rate_hz, tuning)
    (span, rank), count = lookahead.shape, len(hypotheses)
    plan = _plan(model.rate_hz, shapes, count, tuning)
    plan["reported_units"] = len(model.units)
    plan["usual_energy"] = max(np.median(np.square(model.shapes).sum(axis=(1, 2))), 1)
    commit_age = plan["commit_age"][0]
    signal_size = (3 * length + commit_age + SLIDING_FRAMES * FRAME) * channels
    reversed_lookahead = lookahead.reshape(length, channels, rank)[::-1].transpose(1, 0, 2)

    state = DecomposerState(
        plan=plan,
        status=new_records(STATUS, beam_limit=paths, noise=1, health=1),
        cursor=new_records(CURSOR, idle_units=units),
        units=_units(np.concatenate([model.units, model.background]), phases, model.rate_hz),
        hypotheses=hypotheses,
        sections=np.array(model.sections, np.float64, order="C"),
        section_memory=np.zeros((channels, len(model.sections), 2)),
        whitener=_aligned(model.whitener),
        frame=_zeros(FRAME, channels),
        cleaned=_zeros(channels + 1, model.whitener.shape[1] + FRAME + WIDTH),
        residual=_zeros(signal_size),
        shapes=_aligned(shapes),
        tabled_shapes=_aligned(shapes),
        envelopes=_zeros(units, span),
        shifters=_aligned(shift_taps(hypotheses["shift"])),
        waves=_zeros(count, 2 * span),
        matched=_zeros(count, span),
        responses=_zeros(count, length, rank),
        overlaps=_zeros(count, commit_age, count),
        screens=_zeros(rank + 1, padded(count)),
        lookahead=_aligned(lookahead),
        lookahead_reversed=_aligned(reversed_lookahead.reshape(channels, -1)),
        lookahead_dual=_aligned(np.linalg.pinv(lookahead, 1e-4)),
        innovations=_zeros(FRAME + 1, rank),
        scores=_zeros(2, paths),
        counts=np.zeros((2, paths), np.int32),
        pending=np.zeros((2, paths, MAX_PENDING), np.int32),
        candidates=new_records(CANDIDATE, paths * (count + 1)),
        ranking=_zeros(padded(paths * (count + 1))),
        recent=new_records(COMMITTED, 2 * length + FRAME),
    )
    for index in range(count):
        refresh_hypothesis(state, index)
    skip(state, 0)
    return state


def spike_capacity(state: DecomposerState, samples: int) -> int:
    """Room for all that `feed` can report from so many samples, or `finish` from none."""
    plan = state.plan[0]
    return int(samples + plan["length"] + plan["commit_age"] + plan["verify_age"] + 2 * FRAME)


def shift_taps(shifts: np.ndarray) -> np.ndarray:
    """Windowed-sinc taps, [shift, SHIFT_TAPS + 1], that delay by up to half a sample."""
    offsets = np.arange(SHIFT_TAPS + 1) - SHIFT_TAPS // 2 + shifts[:, None]
    return windowed_sinc(offsets, SHIFT_TAPS + 1)


def _phase_counts(shapes: np.ndarray, tuning: Tuning) -> np.ndarray:
    """Sharp, large shapes need finer steps: a uniform timing error costs slope^2 step^2 / 12."""
    slope = np.sum(np.diff(shapes, axis=1) ** 2, axis=(1, 2))
    return np.clip(np.ceil(np.sqrt(slope / 12 / tuning.phase_loss)), 1, tuning.max_phases).astype(
        int
    )


def _hypotheses(phases: np.ndarray) -> np.ndarray:
    return new_records(
        HYPOTHESIS,
        phases.sum(),
        unit=np.repeat(np.arange(len(phases)), phases),
        shift=np.concatenate([(np.arange(count) + 0.5) / count - 0.5 for count in phases]),
        scored_at=NEVER,
    )


def _units(known: np.ndarray, phases: np.ndarray, rate_hz: float) -> np.ndarray:
    return new_records(
        UNIT,
        len(known),
        confidence=1,
        interval_s=known["interval_s"],
        regularity=known["regularity"],
        peak=known["peak"],
        log_starts_per_s=np.log(rate_hz * phases),
        prior_at=NEVER,
        last_onset=NEVER,
        last_accepted=NEVER,
        first_hypothesis=np.cumsum(phases) - phases,
        phases=phases,
    )


def _plan(rate_hz: float, shapes: np.ndarray, hypotheses: int, tuning: Tuning) -> np.ndarray:
    units, length, channels = shapes.shape
    commit_age = min(round(tuning.commit_s * rate_hz), length, AGE_MASK)
    products = length * channels * (1.5 * length * padded(units) + 2 * commit_age * hypotheses)
    return new_records(
        PLAN,
        rate_hz=rate_hz,
        channels=channels,
        length=length,
        commit_age=commit_age,
        verify_age=min(round(tuning.verify_s * rate_hz), length),
        refresh_spacing=products / REFRESH_PRODUCTS_PER_S * rate_hz,
        margin=tuning.margin_nats,
        activity=tuning.activity,
        screen=tuning.screen,
        birth=tuning.birth_nats,
        presence=tuning.presence,
        report_all=tuning.report_all,
        shape_gain=tuning.shape_gain,
        refresh_change=tuning.refresh_change,
    )


def _zeros(*shape: int) -> np.ndarray:
    """float32 on a cache line, so that no register load straddles two, and with one to spare."""
    size = int(np.prod(shape))
    store = np.zeros(size + 16 + WIDTH, np.float32)
    start = -store.ctypes.data % 64 // store.itemsize
    return store[start : start + size].reshape(shape)


def _aligned(values: np.ndarray) -> np.ndarray:
    copy = _zeros(*values.shape)
    copy[...] = values
    return copy
