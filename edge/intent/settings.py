"""The [intent] section."""

from dataclasses import dataclass

from ...protocol.errors import InputError
from ...protocol.hands import GRIPS
from ...protocol.mapping import MAX_SMOOTHING_S
from ...protocol.model import MAX_CHANNELS
from ...protocol.sites import AnyModel
from ..checks import check_choice, check_number

MODES = ("auto", "pooled", "groups", "trained")
GROUP_KEYS = ("close_units", "close_channels", "open_units", "open_channels")


@dataclass(frozen=True)
class IntentSettings:
    mode: str = "auto"  # groups if any are named, else trained if the model is, else pooled
    grip: str = "power"
    dead_band: float = 0.05  # share of full effort that counts as rest
    smoothing_s: float = 0.15  # more steadies the hand; a trained mapping brings its own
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

    def mode_for(self, model: AnyModel) -> str:
        if self.mode != "auto":
            return self.mode
        if any(getattr(self, key) for key in GROUP_KEYS):
            return "groups"
        return "pooled" if model.mapping is None else "trained"
