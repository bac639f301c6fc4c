"""From a recording and its target to a mapping, with its error on unseen data."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...edge.intent import IntentSettings, new_intent, output_sites
from ...protocol.errors import InputError
from ...protocol.mapping import MAX_INTERVAL_S, Mapping
from ...protocol.pools import WEIGHT
from ...protocol.sites import AnyModel
from ..decomposition import decompose
from ..readers.targets import Target
from ..recording import Recording
from .activity import Activity, measure_activity
from .features import firing_features
from .outputs import confused_pairs, name_outputs, rest_and_span
from .pools import fit_held_out
from .regression import blocks_of, fit
from .selection import below_rest

POOR_R2 = 0.5  # below it, more of the hand's movement is error than intent
ROW_S = 0.02  # far finer than a muscle can change its force
SMOOTHINGS_S = (0.05, 0.1, 0.2, 0.4)  # to choose from; less would pass every spike on as a tremor
MIN_SECONDS = 3.0  # any less leaves a block of the cross-validation with hardly a spike
QUIET_HZ = 1.0  # below this pooled rate the muscle is at rest
# A sum of rates suits an output that mixes the efforts of several pools. But it also learns the
# pace of the training, so it is taken only if the pool does badly, and the sum halves its error.
POOL_ERROR, POOL_FAVOUR = 0.1, 2.0


class OutputScore(NamedTuple):
    """All in the target's own unit, but for `r2`. Errors are on data that the fit did not see."""

    name: str
    rest: float  # the value at which the hand is open
    full: float  # and closed
    rmse: float
    r2: float  # share of the target's variance that is explained


class Training(NamedTuple):
    mapping: Mapping
    scores: tuple[OutputScore, ...]
    seconds: float


def train(
    recording: Recording,
    model: AnyModel,
    target: Target,
    *,
    progress: Callable[[float], None] = lambda _: None,
) -> Training:
    """Decompose `recording` as the runtime would, and fit its trusted units to `target`."""
    return train_and_compare(recording, model, target, progress)[0]


def train_and_compare(
    recording: Recording, model: AnyModel, target: Target, progress: Callable[[float], None]
) -> tuple[Training, list[tuple[str, str]]]:
    """Also the pairs of outputs that it cannot tell apart."""
    edges = [0, *(edge for gap in recording.gaps for edge in gap), recording.samples]
    spans_s = recording.start_s + np.reshape(edges, (-1, 2)) / recording.rate_hz
    name_outputs(target.names)  # these two refuse a wrong target before the long part
    sample_target(target, spans_s)
    spikes = decompose(_without_updates(recording), model, progress=progress).spikes
    return _fit(spikes, measure_activity(recording, model), model, target, spans_s)


def sites_of_outputs(model: AnyModel) -> dict[str, list[int]]:
    """The numbers of the sites that each output of a trained model depends on."""
    _, effort = new_intent(model, IntentSettings("trained"))
    assert model.mapping
    return dict(zip(model.mapping.outputs, output_sites(effort), strict=True))


def _without_updates(recording: Recording) -> Recording:
    """The mapping is for the model as it is, whatever a session has learnt from it."""
    return replace(recording, live=recording.live and recording.live._replace(updates=None))


def fit_mapping(
    spikes: np.ndarray, activity: Activity, model: AnyModel, target: Target, spans_s: ArrayLike
) -> Training:
    """`spans_s` holds the start and stop of each decomposed stretch: only there is silence rest."""
    return _fit(spikes, activity, model, target, spans_s)[0]


def _fit(
    spikes: np.ndarray, activity: Activity, model: AnyModel, target: Target, spans_s: ArrayLike
) -> tuple[Training, list[tuple[str, str]]]:
    outputs = name_outputs(target.names)
    time_s, values = sample_target(target, spans_s)
    units = model.units["number"][model.units["trusted"]]
    features = {each: firing_features(spikes, units, time_s, each) for each in SMOOTHINGS_S}
    quiet = features[SMOOTHINGS_S[0]][..., 0].sum(axis=1) < QUIET_HZ
    if quiet.all():
        raise InputError(
            "no trusted unit fires while the target lasts; check that the model is of this "
            "electrode site, or trust more units with 'myoedge edit'"
        )
    rest, span = np.transpose(
        [rest_and_span(name, values[:, column], quiet) for column, name in enumerate(outputs)]
    )
    levels = (values - rest) / span
    sites = np.eye(len(model.sites))[[model.unit_sites[unit] - 1 for unit in units.tolist()]]
    pulls = below_rest(features[SMOOTHINGS_S[1]][..., 0] @ sites, levels)
    smoothing_s, weights, summed, reads = fit(features, pulls, sites)
    blocks = blocks_of(len(levels))
    pools, estimated = fit_held_out(model, spikes, activity, time_s, levels, blocks, reads)
    sum_errors, pool_errors = (
        np.mean(np.square(span * (each.clip(0, 1) - levels)), axis=0)
        for each in (summed, estimated)
    )
    unreachable = np.mean(np.square(span * np.minimum(levels, 0)), axis=0)  # as in an extension
    bearable = np.maximum((POOL_ERROR * span) ** 2, POOL_FAVOUR**2 * (sum_errors - unreachable))
    has_pool = pools.units[..., WEIGHT].any(axis=1) & (pool_errors - unreachable <= bearable)
    pools.units[~has_pool, :, WEIGHT] = 0
    errors = np.where(has_pool, pool_errors, sum_errors)
    r2 = 1 - errors / np.where(np.ptp(values, axis=0) > 0, values.var(axis=0), np.nan)
    figures = np.transpose([rest, rest + span, np.sqrt(errors), r2]).tolist()
    scores = tuple(OutputScore(name, *row) for name, row in zip(outputs, figures, strict=True))
    mapping = Mapping(outputs, units, weights, smoothing_s, pools)
    pairs = confused_pairs(levels, np.where(has_pool, estimated, summed))
    confused = [(outputs[first], outputs[second]) for first, second in pairs]
    return Training(mapping, scores, len(time_s) * ROW_S), confused


def sample_target(target: Target, spans_s: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Times at which there is both signal and target, and the values [time, column] then."""
    first_s, last_s = target.times_s[[0, -1]]
    spans = np.reshape(spans_s, (-1, 2))
    # No unit's rate is known until it has had time to fire twice.
    usable = np.clip(spans + np.array([MAX_INTERVAL_S, 0]), first_s, last_s)
    time_s = np.concatenate([np.arange(start_s, stop_s, ROW_S) for start_s, stop_s in usable])
    if len(time_s) * ROW_S < MIN_SECONDS:
        raise InputError(
            f"the target ({first_s:g} to {last_s:g} s) and the signal ({spans.min():g} to "
            f"{spans.max():g} s) overlap too little; give over {MIN_SECONDS:g} s of both, timed "
            "from the start of the recording"
        )
    values = np.transpose([np.interp(time_s, target.times_s, each) for each in target.values.T])
    if not np.isfinite(values).all() or not np.ptp(values, axis=0).any():
        raise InputError("the target must be finite and must vary; record rest and effort in turn")
    return time_s, values
