"""Turns the settings and the model into the weights of one of three kinds of control."""

from dataclasses import dataclass

import numpy as np

from ...kernels.records import Record, new_records
from ...protocol.errors import InputError
from ...protocol.hands import GRIPS, JOINTS
from ...protocol.mapping import FORCE, MAX_SMOOTHING_S, Mapping
from ...protocol.model import MAX_CHANNELS, Model
from ..config.checks import check_choice, check_number
from .firing import reset_firing
from .motion import CLOSING, GRIP_NAMES, INTENT, OPENING

MODES = ("auto", "pooled", "groups", "trained")
GROUP_KEYS = ("close_units", "close_channels", "open_units", "open_channels")
# A steady calibration gives a range so narrow that chance would throw the hand about.
MIN_SPAN_SHARE = 0.3  # of the top rate
MIN_SPAN_HZ = 10.0  # about one unit


@dataclass(frozen=True)
class IntentSettings:
    """The [intent] section."""

    mode: str = "auto"  # groups if any are named, else trained if the model is, else pooled
    grip: str = "power"
    dead_band: float = 0.05  # share of full effort that counts as rest
    smoothing_s: float = 0.15  # a trained mapping brings its own
    speed_per_s: float = 1.5  # of the grip, when one of two groups is at full effort
    close_units: tuple[int, ...] = ()  # by number
    open_units: tuple[int, ...] = ()
    close_channels: tuple[int, ...] = ()  # from 0: the trusted units that are largest there
    open_channels: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        check_choice("intent.mode", self.mode, MODES)
        check_choice("intent.grip", self.grip, GRIPS)
        check_number("intent.dead_band", self.dead_band, 0, 0.5)
        check_number("intent.smoothing_s", self.smoothing_s, 0.01, MAX_SMOOTHING_S)
        check_number("intent.speed_per_s", self.speed_per_s, 0.05, 5)
        for key in GROUP_KEYS:
            members = getattr(self, key)
            if not isinstance(members, list | tuple):
                raise InputError(f"intent.{key} must be a list such as [1, 2], not {members!r}")
            highest = MAX_CHANNELS - 1 if key.endswith("channels") else 2**31 - 1
            for member in members:
                check_number(f"each of intent.{key}", member, 0, highest, whole=True)
            object.__setattr__(self, key, tuple(members))

    def mode_for(self, model: Model) -> str:
        if self.mode != "auto":
            return self.mode
        if any(getattr(self, key) for key in GROUP_KEYS):
            return "groups"
        return "pooled" if model.mapping is None else "trained"


def new_intent(model: Model, settings: IntentSettings) -> np.ndarray:
    """An array of one `INTENT` record, at rest."""
    array = new_records(
        INTENT,
        units=len(model.units),
        grip=GRIP_NAMES.index(settings.grip),
        smoothing_s=settings.smoothing_s,
        dead_band=settings.dead_band,
        speed_per_s=settings.speed_per_s,
    )
    reset_firing(array["firing"])
    intent, mode = array[0], settings.mode_for(model)
    if mode == "pooled":
        _use_pool(intent, model)
    elif mode == "groups":
        _use_groups(intent, model, settings)
    elif model.mapping is None:
        raise InputError("intent.mode is 'trained' but the model is not; run 'myoedge train'")
    else:
        _use_mapping(intent, model, model.mapping)
    if intent.grip_output >= 0:
        intent.poses[intent.grip_output] = GRIPS[settings.grip]
    return array


def _use_pool(intent: Record, model: Model) -> None:
    intent.outputs = 1
    _sum_rates(intent, 0, model.units["trusted"], *model.pooled_rate_hz)


def _use_groups(intent: Record, model: Model, settings: IntentSettings) -> None:
    closing = _members(model, "close", settings.close_units, settings.close_channels)
    opening = _members(model, "open", settings.open_units, settings.open_channels)
    if (closing & opening).any():
        number = model.units["number"][closing & opening][0]
        raise InputError(f"unit {number} would both open and close; keep it in one group of intent")
    intent.outputs, intent.two_groups = 2, True
    spikes = np.maximum(model.units["spikes"], 1)
    pooled_spikes = max(spikes[model.units["trusted"]].sum(), spikes[closing | opening].sum())
    for output, members in ((CLOSING, closing), (OPENING, opening)):
        # Calibration measures the pool only, so a group gets its share of the top rate.
        share = spikes[members].sum() / pooled_spikes
        _sum_rates(intent, output, members, 0.0, share * model.pooled_rate_hz[1])


def _members(
    model: Model, verb: str, numbers: tuple[int, ...], channels: tuple[int, ...]
) -> np.ndarray:
    known = model.units["number"].tolist()
    if missing := set(numbers) - set(known):
        raise InputError(f"intent.{verb}_units: the model has no unit {min(missing)}, only {known}")
    if max(channels, default=0) >= model.channels:
        raise InputError(f"intent.{verb}_channels: the model has only 0 to {model.channels - 1}")
    largest_on = np.square(model.shapes).sum(axis=2).argmax(axis=1)
    members = np.isin(known, numbers) | (np.isin(largest_on, channels) & model.units["trusted"])
    if not members.any():
        raise InputError(
            f"no unit would {verb} the hand; name some in intent.{verb}_units or {verb}_channels"
        )
    return members


def _sum_rates(
    intent: Record, output: int, members: np.ndarray, low_hz: float, high_hz: float
) -> None:
    span_hz = max(high_hz - low_hz, MIN_SPAN_SHARE * high_hz, MIN_SPAN_HZ)
    intent.weights[output, : len(members), 0] = members / span_hz
    intent.offset[output] = -max(high_hz - span_hz, 0) / span_hz


def _use_mapping(intent: Record, model: Model, mapping: Mapping) -> None:
    known = model.units["number"].tolist()
    intent.outputs, intent.smoothing_s = len(mapping.outputs), mapping.smoothing_s
    intent.weights[: intent.outputs, [known.index(n) for n in mapping.units]] = mapping.weights
    intent.grip_output = mapping.outputs.index(FORCE) if FORCE in mapping.outputs else -1
    for output, name in enumerate(mapping.outputs):
        intent.poses[output] = GRIPS.get(name, [joint == name for joint in JOINTS])
