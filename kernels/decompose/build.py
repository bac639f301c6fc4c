"""Fills all of the decomposer's memory from a model."""

from typing import Protocol

import numpy as np

from ..lanes import WIDTH, padded
from ..records import NEVER, new_records
from ..sinc import windowed_sinc
from .hypotheses import list_hypotheses
from .lookahead import MOST_RANK, design_lookahead
from .memory import Room, allocate
from .pipeline import skip
from .prefilter import LIMIT
from .state import (
    AGE_MASK,
    FRAME,
    PLAN,
    SHIFT_TAPS,
    SUMMARY,
    UNIT,
    DecomposerState,
)
from .subspace import choose_basis, choose_window
from .tables import refresh_hypothesis
from .tuning import DEFAULT_PATHS, MAX_PATHS, Tuning

REFRESH_PRODUCTS_PER_S = 5e8  # the tables' budget of multiplications: a few percent of one core
MOST_HYPOTHESES = 192
ROOMY_HYPOTHESES = 128  # their overlaps take memory with the square
FEWEST_PATHS = 10
DEFAULT_TUNING = Tuning()


class ReductionLike(Protocol):
    """Of `protocol.reduction.Reduction`."""

    @property
    def stride(self) -> int: ...
    @property
    def low_pass(self) -> np.ndarray: ...
    @property
    def mixer(self) -> np.ndarray | None: ...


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
    def reduction(self) -> ReductionLike: ...
    @property
    def whitener(self) -> np.ndarray: ...


def room_for(model: ModelLike, units: int) -> Room:
    """For the model, and for what may be learnt from it, up to so many units."""
    shapes, sways = _all_shapes(model)
    hypotheses = list_hypotheses(shapes, sways, DEFAULT_TUNING, MOST_HYPOTHESES)
    rank = design_lookahead(shapes, _search_hz(model), DEFAULT_TUNING).shape[1]
    rank += WIDTH * (rank < min(WIDTH + len(model.whitener), MOST_RANK))
    return Room(units, max(len(hypotheses), ROOMY_HYPOTHESES), rank)


def new_state(
    model: ModelLike,
    paths: int = DEFAULT_PATHS,
    tuning: Tuning = DEFAULT_TUNING,
    room: Room | None = None,
) -> DecomposerState:
    """A decomposer that keeps at most `paths` scenarios.

    Without `room`, it just fits the model, and looks only where its units are.
    """
    if not 1 <= paths <= MAX_PATHS:
        raise ValueError(f"paths must be from 1 to {MAX_PATHS}, not {paths}")
    shapes, sways = _all_shapes(model)
    basis = np.eye(shapes.shape[2]) if room else choose_basis(shapes)
    shapes, sways = shapes @ basis, sways @ basis
    spikes = np.concatenate([model.units["spikes"], model.background["spikes"]])
    window = slice(0, None) if room else choose_window(shapes, sways, spikes)
    shapes, sways = shapes[:, window], sways[:, window]
    hypotheses = list_hypotheses(
        shapes, sways, tuning, room.hypotheses if room else MOST_HYPOTHESES
    )
    lookahead = design_lookahead(shapes, _search_hz(model), tuning, room.rank if room else None)
    room = room or Room(len(shapes), len(hypotheses), lookahead.shape[1])
    filters = model.sections, model.reduction.low_pass, model.whitener
    state = allocate(_plan(model, shapes, tuning), room, paths, *filters)
    _set_prefilter(state, model, basis)

    units, length, channels = shapes.shape
    state.shapes[:units], state.sways[:units] = shapes, sways.reshape(units, -1)
    state.hypotheses[: len(hypotheses)] = hypotheses
    state.shifters[: len(hypotheses)] = shift_taps(hypotheses["shift"])
    state.screens[-2] = np.inf  # what is not in use never passes
    state.lookahead[:], state.lookahead_dual[:] = lookahead, np.linalg.pinv(lookahead, 1e-4)
    backwards = lookahead.reshape(length, channels, -1)[::-1].transpose(1, 0, 2)
    state.lookahead_reversed[:] = backwards.reshape(channels, -1)
    state.units[:units] = _units(model, hypotheses, shapes, sways)
    state.units["peak"][:units] -= window.start
    state.cursor["idle_units"] = np.count_nonzero(state.units["phases"])
    state.summary[:] = _summary(model, state, len(hypotheses), tuning)
    for index in range(len(hypotheses)):
        state.summary["hypotheses"] = index + 1  # so that each pair is worked out once
        refresh_hypothesis(state, index)
    state.hypotheses["first_half_energy"] = state.hypotheses["half_energy"]
    skip(state, 0)
    return state


def spike_capacity(state: DecomposerState, samples: int) -> int:
    """Room for all that `feed` can report from so many samples, or `finish` from none."""
    plan = state.plan[0]
    return int((samples + plan["flush_samples"]) // plan["stride"] + FRAME)


def shift_taps(shifts: np.ndarray) -> np.ndarray:
    """Windowed-sinc taps, [shift, SHIFT_TAPS + 1], that delay by up to half a sample."""
    offsets = np.arange(SHIFT_TAPS + 1) - SHIFT_TAPS // 2 + shifts[:, None]
    return windowed_sinc(offsets, SHIFT_TAPS + 1)


def _search_hz(model: ModelLike) -> float:
    return model.rate_hz / model.reduction.stride


def _set_prefilter(state: DecomposerState, model: ModelLike, basis: np.ndarray) -> None:
    (inputs, channels), mixer = basis.shape, model.reduction.mixer
    gains = abs(model.whitener[:, 0])
    state.limits[:inputs] = LIMIT / np.maximum(gains, 1e-30) * (gains > 0)
    state.mixer[:, :inputs] = np.eye(inputs) if mixer is None else mixer
    state.whitener[:, :inputs], state.basis[:, :channels] = model.whitener.T, basis


def _all_shapes(model: ModelLike) -> tuple[np.ndarray, np.ndarray]:
    """And their sways."""
    still = np.zeros_like(model.background_shapes)
    return _by_sample(model.shapes, model.background_shapes), _by_sample(model.sway_shapes, still)


def _by_sample(reported: np.ndarray, background: np.ndarray) -> np.ndarray:
    """[unit, sample, channel], in whole registers."""
    given = np.concatenate([reported, background], dtype=float).transpose(0, 2, 1)
    return np.pad(given, ((0, 0), (0, padded(given.shape[1]) - given.shape[1]), (0, 0)))


def _units(
    model: ModelLike, hypotheses: np.ndarray, shapes: np.ndarray, sways: np.ndarray
) -> np.ndarray:
    known = np.concatenate([model.units, model.background])
    phases = np.bincount(hypotheses["unit"], minlength=len(known))
    return new_records(
        UNIT,
        len(known),
        confidence=1,
        **{name: known[name] for name in ("number", "interval_s", "regularity", "peak")},
        spread=_spreads(shapes),
        sway_energy=np.sum(sways**2, axis=(1, 2)),
        log_starts_per_s=np.log(_search_hz(model) * np.maximum(phases, 1)),
        prior_at=NEVER,
        last_onset=NEVER,
        last_accepted=NEVER,
        first_hypothesis=np.cumsum(phases) - phases,
        phases=phases,
    )


def _spreads(shapes: np.ndarray) -> np.ndarray:
    """For each unit, the logarithm of the number of channels that share its energy."""
    energy = np.sum(shapes**2, axis=1)
    return np.log(np.maximum(energy.sum(axis=1) ** 2 / (np.sum(energy**2, axis=1) + 1e-30), 1))


def _summary(
    model: ModelLike, state: DecomposerState, hypotheses: int, tuning: Tuning
) -> np.ndarray:
    units, plan = len(model.units) + len(model.background), state.plan[0]
    per_value = 1.5 * plan["length"] * padded(units) + 2 * plan["commit_age"] * hypotheses
    refresh_s = state.matched.shape[1] * per_value / REFRESH_PRODUCTS_PER_S
    # Several channels leave little doubt, so there a full beam only means that the search is lost.
    work = tuning.beam_work if plan["channels"] > 1 else np.inf
    affordable = work / (hypotheses * state.lookahead.shape[1] * plan["rate_hz"])
    return new_records(
        SUMMARY,
        affordable=np.clip(affordable, FEWEST_PATHS, MAX_PATHS),
        units=units,
        reported_units=len(model.units),
        hypotheses=hypotheses,
        table_size=len(state.tables) - state.overlaps[hypotheses:].size,
        refresh_spacing=refresh_s * plan["rate_hz"],
        gain=np.linalg.norm(model.whitener),
        usual_energy=usual_energy(state.shapes[: len(model.units)]),
    )


def usual_energy(shapes: np.ndarray) -> float:
    """The median of those that are not dormant, and at least that of the noise in one sample."""
    energy = np.square(shapes, dtype=float).sum(axis=(1, 2))
    return max(float(np.median(energy[energy > 0])), 1.0) if energy.any() else 1.0


def _plan(model: ModelLike, shapes: np.ndarray, tuning: Tuning) -> np.ndarray:
    (_, length, channels), rate_hz = shapes.shape, _search_hz(model)
    stride, reach = model.reduction.stride, len(model.reduction.low_pass) // 2
    commit_age = min(round(tuning.commit_s * rate_hz), length, AGE_MASK)
    verify_age = min(round(tuning.verify_s * rate_hz), length)
    return new_records(
        PLAN,
        rate_hz=rate_hz,
        stride=stride,
        lag=stride - 1 - reach,
        flush_samples=(length + commit_age + verify_age + FRAME) * stride + reach,
        channels=channels,
        length=length,
        commit_age=commit_age,
        verify_age=verify_age,
        # On more channels a wrong spike seldom fits, so a wider margin is cheap.
        margin=tuning.margin_nats * np.exp(np.median(_spreads(shapes)) / 2),
        activity=tuning.activity,
        screen=tuning.screen,
        birth=tuning.birth_nats,
        presence=tuning.presence,
        waking=tuning.waking,
        least_odds=tuning.least_odds,
        report_all=tuning.report_all,
        shape_gain=tuning.shape_gain,
        refresh_change=tuning.refresh_change,
    )
