"""Turns the settings and the model into the outputs of one of three kinds of control."""

import numpy as np
from numpy.typing import ArrayLike

from ...kernels.activity import noise_amplitudes, tick_s
from ...kernels.records import Record, new_records
from ...protocol.contraction import POOLING_S, TOP_QUANTILE
from ...protocol.errors import InputError
from ...protocol.hands import GRIPS, JOINTS
from ...protocol.mapping import FEATURES, FORCE, Mapping
from ...protocol.model import Model
from ...protocol.pools import WEIGHT, Pools
from ...protocol.sites import AnyModel
from ..effort import Effort, new_effort
from ..effort.fitting import among_all_units, discharge_rates, empty_pools, fit_pools, guess_pools
from .motion import GRIP_NAMES, INTENT
from .settings import IntentSettings

# A steady calibration gives a range so narrow that chance would throw the hand about.
MIN_SPAN_SHARE = 0.3  # of the top rate
MIN_SPAN_HZ = 10.0  # about one unit
OWN_DRIVE = 0.75  # of a group's amplitude; with less, that cannot tell it from the other


def new_intent(
    model: AnyModel, settings: IntentSettings, rows: int = 0
) -> tuple[np.ndarray, Effort]:
    """An array of one `INTENT` record, and the estimator of its outputs' levels. Both at rest.

    Up to so many `rows`, there is room for more units.
    """
    array = new_records(
        INTENT,
        grip=GRIP_NAMES.index(settings.grip),
        dead_band=settings.dead_band,
        speed_per_s=settings.speed_per_s,
        ceiling=1,
    )
    intent, mode = array[0], settings.mode_for(model)
    if mode == "pooled":
        trusted = model.units["trusted"][None]
        effort = _summing(model, settings, trusted, model.pooled_rate_hz[0], rows)
    elif mode == "groups":
        effort = _summing(model, settings, _groups(model, settings), 0.0, rows)
        intent.two_groups, intent.needs_spikes = True, effort.mix.diagonal().min() < OWN_DRIVE
    elif (mapping := model.mapping) is None:
        raise InputError("intent.mode is 'trained' but the model is not; run 'myoedge train'")
    else:
        effort = _trained(model, mapping, rows)
        intent.grip_output = mapping.outputs.index(FORCE) if FORCE in mapping.outputs else -1
        for output, name in enumerate(mapping.outputs):
            intent.poses[output] = GRIPS.get(name, [joint == name for joint in JOINTS])
    if intent.grip_output >= 0:
        intent.poses[intent.grip_output] = GRIPS[settings.grip]
    return array, effort


def limit_speeds(intent: Record, effort: Effort, joints_per_s: ArrayLike) -> None:
    """So that an output which is held does not go on closing to where it was heading.

    With one site a hold is brief, or else a fault stops the hand.
    """
    if len(effort.sites) > 1 and not intent["two_groups"]:
        poses = np.maximum(intent["poses"][: len(effort.outputs)], 1e-9)
        effort.outputs["speed_per_s"] = np.min(np.divide(joints_per_s, poses), axis=1)


def output_sites(effort: Effort) -> list[list[int]]:
    """For each output, the numbers of the sites that it depends on."""
    return [(np.flatnonzero(shares) + 1).tolist() for shares in effort.reliance]


def _trained(model: AnyModel, mapping: Mapping, rows: int) -> Effort:
    known = model.units["number"].tolist()
    read = [known.index(number) for number in mapping.units]
    weights = np.zeros((len(mapping.outputs), len(known), FEATURES))
    weights[:, read] = mapping.weights
    if mapping.pools:
        pools = among_all_units(mapping.pools, read, len(known))
    else:
        pools = _guessed(model, weights)
    effort = new_effort(model, pools, weights, mapping.smoothing_s, rows)
    effort.outputs["gauged_s"] *= bool(mapping.pools)
    return effort


def _summing(
    model: AnyModel, settings: IntentSettings, members: np.ndarray, low_hz: float, rows: int
) -> Effort:
    """The effort of each row of `members` is its summed rate, over the calibration's highest."""
    fitted = _fit_sites(model, members)
    if fitted:
        pools, top_hz = fitted
    else:  # only the range of all trusted units is known, so each group gets its share of that
        spikes = np.maximum(model.units["spikes"], 1)
        pooled = max(spikes[model.units["trusted"]].sum(), spikes[members.any(axis=0)].sum(), 1)
        top_hz = np.maximum(members @ spikes / pooled * model.pooled_rate_hz[1], MIN_SPAN_HZ)
    weights = (members / top_hz[:, None])[..., None] * np.eye(FEATURES)[0]
    pools = pools if fitted else _guessed(model, weights)
    effort = new_effort(model, pools, weights, settings.smoothing_s, rows)
    effort.head["extra_smoothing_s"] = max(settings.smoothing_s - IntentSettings.smoothing_s, 0)
    span_hz = np.maximum(np.maximum(top_hz - low_hz, MIN_SPAN_SHARE * top_hz), MIN_SPAN_HZ)
    effort.outputs["scale"] = top_hz / span_hz
    effort.outputs["offset"] = 1 - top_hz / span_hz
    effort.outputs["gauged_s"] *= bool(fitted)
    return effort


def _fit_sites(model: AnyModel, members: np.ndarray) -> tuple[Pools, np.ndarray] | None:
    """Each site was calibrated at times of its own, so a pool that spans two cannot be fitted."""
    on_site = np.array([members[:, rows].any(axis=1) for rows in model.site_rows])
    if (on_site.sum(axis=0) != 1).any():
        return None
    count, top_hz = len(members), np.zeros(len(members))
    blanks = np.zeros((count, 4)), np.zeros((count, model.channels)), np.zeros((count, count))
    pools = Pools(empty_pools(*members.shape), *blanks)
    for (channels, site), rows, own in zip(model.sites, model.site_rows, on_site, strict=True):
        if not own.any():
            continue
        if not (fitted := _fit_contraction(site, members[own, rows])):
            return None
        part, top_hz[own] = fitted
        pools.units[own, rows], pools.amplitude[own] = part.units, part.amplitude
        pools.channels[np.ix_(own, channels)], pools.mix[np.ix_(own, own)] = part.channels, part.mix
    return pools, top_hz


def _fit_contraction(model: Model, members: np.ndarray) -> tuple[Pools, np.ndarray] | None:
    """With the top rate of each pool. Nothing, if most of a pool hardly fired in it."""
    contraction, step_s = model.contraction, tick_s(model.rate_hz)
    window = np.hanning(round(POOLING_S / step_s))
    if not contraction or len(contraction.amplitudes) < len(window):
        return None
    time_s = (np.arange(len(contraction.amplitudes)) + 0.5) * step_s
    trains_s = [contraction.of(number)["time_s"].astype(float) for number in model.units["number"]]
    summed_hz = members @ np.array([discharge_rates(train_s, time_s) for train_s in trains_s])
    summed_hz = np.transpose([np.convolve(row, window / window.sum(), "same") for row in summed_hz])
    top_hz = np.maximum(np.quantile(summed_hz, TOP_QUANTILE, axis=0), MIN_SPAN_HZ)
    efforts = summed_hz / top_hz
    pools = fit_pools(
        trains_s, model.unmixed_shapes, time_s, efforts, contraction.amplitudes, members
    )
    is_fitted = 2 * pools.units[..., WEIGHT].sum(axis=1) > members.sum(axis=1)
    return (pools, top_hz) if is_fitted.all() else None


def _guessed(model: AnyModel, weights: np.ndarray) -> Pools:
    noise = noise_amplitudes(model)
    return guess_pools(weights.sum(axis=2).clip(0), model.unmixed_shapes, noise)


def _groups(model: AnyModel, settings: IntentSettings) -> np.ndarray:
    closing = _members(model, "close", settings.close_units, settings.close_channels)
    opening = _members(model, "open", settings.open_units, settings.open_channels)
    if (closing & opening).any():
        number = model.units["number"][closing & opening][0]
        raise InputError(f"unit {number} would both open and close; keep it in one group of intent")
    return np.array([closing, opening])


def _members(
    model: AnyModel, verb: str, numbers: tuple[int, ...], channels: tuple[int, ...]
) -> np.ndarray:
    known = model.units["number"].tolist()
    if missing := set(numbers) - set(known):
        raise InputError(f"intent.{verb}_units: the model has no unit {min(missing)}, only {known}")
    if max(channels, default=0) >= model.channels:
        raise InputError(f"intent.{verb}_channels: the model has only 0 to {model.channels - 1}")
    largest_on = np.square(model.unmixed_shapes).sum(axis=2).argmax(axis=1)
    members = np.isin(known, numbers) | (np.isin(largest_on, channels) & model.units["trusted"])
    if not members.any():
        raise InputError(
            f"no unit would {verb} the hand; name some in intent.{verb}_units or {verb}_channels"
        )
    return members
