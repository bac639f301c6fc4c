"""Fills all of the decomposer's memory from a model."""

from typing import Protocol

import numpy as np

from ..lanes import WIDTH, padded
from ..records import NEVER, new_records
from ..sinc import windowed_sinc
from .hypotheses import list_hypotheses
from .lookahead import design_lookahead
from .memory import Room, allocate
from .pipeline import skip
from .state import (
    AGE_MASK,
    FRAME,
    PLAN,
    ROSTER,
    SHIFT_TAPS,
    UNIT,
    DecomposerState,
)
from .tables import refresh_hypothesis
from .tuning import DEFAULT_PATHS, MAX_PATHS, Tuning

REFRESH_PRODUCTS_PER_S = 5e8  # the tables' budget of multiplications: a few percent of one core
MOST_HYPOTHESES = 192
ROOMY_HYPOTHESES = 128  # their overlaps take memory with the square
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
    def sway_shapes(self) -> np.ndarray: ...
    @property
    def background(self) -> np.ndarray: ...
    @property
    def background_shapes(self) -> np.ndarray: ...
    @property
    def sections(self) -> np.ndarray: ...
    @property
    def whitener(self) -> np.ndarray: ...


def room_for(model: ModelLike, units: int) -> Room:
    """For the model, and for what may be learnt from it, up to so many units."""
    own = new_state(model, 1)
    rank = own.lookahead.shape[1]
    rank += WIDTH * (rank < WIDTH + len(model.whitener))
    return Room(units, max(len(own.hypotheses), ROOMY_HYPOTHESES), rank)


def new_state(
    model: ModelLike,
    paths: int = DEFAULT_PATHS,
    tuning: Tuning = DEFAULT_TUNING,
    room: Room | None = None,
) -> DecomposerState:
    """A decomposer that keeps at most `paths` scenarios. Without `room`, it just fits the model."""
    if not 1 <= paths <= MAX_PATHS:
        raise ValueError(f"paths must be from 1 to {MAX_PATHS}, not {paths}")
    shapes = _by_sample(model.shapes, model.background_shapes)
    sways = _by_sample(model.sway_shapes, np.zeros_like(model.background_shapes))
    hypotheses = list_hypotheses(
        shapes, sways, tuning, room.hypotheses if room else MOST_HYPOTHESES
    )
    awake = shapes[shapes.any(axis=(1, 2))]
    lookahead = design_lookahead(awake, model.rate_hz, tuning, room.rank if room else None)
    room = room or Room(len(shapes), len(hypotheses), lookahead.shape[1])
    state = allocate(
        _plan(model.rate_hz, shapes, tuning), room, paths, model.sections, model.whitener
    )

    units, length, channels = shapes.shape
    state.whitener[:] = model.whitener
    state.shapes[:units], state.sways[:units] = shapes, sways.reshape(units, -1)
    state.hypotheses[: len(hypotheses)] = hypotheses
    state.shifters[: len(hypotheses)] = shift_taps(hypotheses["shift"])
    state.screens[-1] = np.inf  # what is not in use never passes
    state.lookahead[:], state.lookahead_dual[:] = lookahead, np.linalg.pinv(lookahead, 1e-4)
    backwards = lookahead.reshape(length, channels, -1)[::-1].transpose(1, 0, 2)
    state.lookahead_reversed[:] = backwards.reshape(channels, -1)
    state.units[:units] = _units(model, hypotheses, sways)
    state.cursor["idle_units"] = len(awake)
    state.roster[:] = _roster(model, state, len(hypotheses))
    for index in range(len(hypotheses)):
        refresh_hypothesis(state, index)
    state.hypotheses["first_half_energy"] = state.hypotheses["half_energy"]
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


def _by_sample(reported: np.ndarray, background: np.ndarray) -> np.ndarray:
    """[unit, sample, channel], in whole registers."""
    given = np.concatenate([reported, background], dtype=float).transpose(0, 2, 1)
    return np.pad(given, ((0, 0), (0, padded(given.shape[1]) - given.shape[1]), (0, 0)))


def _units(model: ModelLike, hypotheses: np.ndarray, sways: np.ndarray) -> np.ndarray:
    known = np.concatenate([model.units, model.background])
    phases = np.bincount(hypotheses["unit"], minlength=len(known))
    return new_records(
        UNIT,
        len(known),
        confidence=1,
        **{name: known[name] for name in ("number", "interval_s", "regularity", "peak")},
        sway_energy=np.sum(sways**2, axis=(1, 2)),
        log_starts_per_s=np.log(model.rate_hz * np.maximum(phases, 1)),
        prior_at=NEVER,
        last_onset=NEVER,
        last_accepted=NEVER,
        first_hypothesis=np.cumsum(phases) - phases,
        phases=phases,
    )


def _roster(model: ModelLike, state: DecomposerState, hypotheses: int) -> np.ndarray:
    units, plan = len(model.units) + len(model.background), state.plan[0]
    per_value = 1.5 * plan["length"] * padded(units) + 2 * plan["commit_age"] * hypotheses
    return new_records(
        ROSTER,
        units=units,
        reported_units=len(model.units),
        hypotheses=hypotheses,
        table_size=len(state.tables) - state.overlaps[hypotheses:].size,
        refresh_spacing=state.matched.shape[1] * per_value / REFRESH_PRODUCTS_PER_S * model.rate_hz,
        gain=np.linalg.norm(model.whitener),
        usual_energy=usual_energy(model.shapes),
    )


def usual_energy(shapes: np.ndarray) -> float:
    """The median of those that are not dormant, and at least that of the noise in one sample."""
    energy = np.square(shapes, dtype=float).sum(axis=(1, 2))
    return max(float(np.median(energy[energy > 0])), 1.0) if energy.any() else 1.0


def _plan(rate_hz: float, shapes: np.ndarray, tuning: Tuning) -> np.ndarray:
    _, length, channels = shapes.shape
    return new_records(
        PLAN,
        rate_hz=rate_hz,
        channels=channels,
        length=length,
        commit_age=min(round(tuning.commit_s * rate_hz), length, AGE_MASK),
        verify_age=min(round(tuning.verify_s * rate_hz), length),
        margin=tuning.margin_nats,
        activity=tuning.activity,
        screen=tuning.screen,
        birth=tuning.birth_nats,
        presence=tuning.presence,
        least_odds=tuning.least_odds,
        report_all=tuning.report_all,
        shape_gain=tuning.shape_gain,
        refresh_change=tuning.refresh_change,
    )
