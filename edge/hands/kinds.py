"""The table of hands, and the settings that choose one."""

import logging
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...protocol.errors import InputError
from ...protocol.hands.overshoot import OVERSHOOT_G, overshoot_g
from ..checks import check_choice, check_number, check_text
from . import ability, alpes, inspire
from .contact import TOUCH_G

NONE, ABILITY, ALPES, INSPIRE = range(4)
MAX_FORCE_G = 1000  # the highest threshold that every series of the RH56 accepts
TOLERATED_PEAK = 1.5  # times the force limit
_log = logging.getLogger(__name__)


class Kind(NamedTuple):
    code: int
    baud: int
    address: int
    stages: int
    lag_s: float = 0.01  # from where a finger was measured until a new command acts on it
    is_slow: bool = False  # its fingers fall behind a command at an ordinary speed


KINDS = {
    "none": Kind(NONE, 0, 0, 1),  # no port; it is wherever it was told to be
    "ability": Kind(ABILITY, ability.codec.BAUD, ability.codec.ADDRESS, ability.STAGES),
    "alpes": Kind(ALPES, alpes.codec.BAUD, 0, alpes.STAGES, is_slow=True),
    "inspire": Kind(INSPIRE, inspire.codec.BAUD, inspire.codec.ADDRESS, inspire.STAGES, lag_s=0.12),
}


@dataclass(frozen=True)
class HandSettings:
    """The [hand] section."""

    kind: str = "none"
    port: str = ""
    baud: int = 0  # 0 is the hand's factory setting
    address: int = 0  # likewise
    force_limit_g: int = 500  # inspire: a finger stops at this force
    initialise: bool = False  # alpes: allow one sweep of the fingers at start, while disarmed
    closing_speed_per_s: float = 0.3  # inspire: faster overshoots the force limit by more

    def __post_init__(self) -> None:
        check_choice("hand.kind", self.kind, KINDS)
        check_text("hand.port", self.port)
        if (self.kind == "none") != (self.port == ""):
            raise InputError("a hand needs both a kind and a port, as in ability:/dev/ttyUSB0")
        check_number("hand.baud", self.baud, 0, 4_000_000, whole=True)
        check_number("hand.address", self.address, 0, 255, whole=True)
        check_number("hand.force_limit_g", self.force_limit_g, 1, MAX_FORCE_G, whole=True)
        check_number("hand.closing_speed_per_s", self.closing_speed_per_s, 0.05, 5)
        if not isinstance(self.initialise, bool):
            raise InputError(f"hand.initialise must be true or false, not {self.initialise!r}")

    @property
    def line_baud(self) -> int:
        """The rate to open the port at, with 8N1 and no flow control."""
        return self.baud or KINDS[self.kind].baud


def warn_of_overshoot(settings: HandSettings, max_speed_per_s: ArrayLike) -> None:
    """Say so if an RH56 can strike an object much harder than its force limit."""
    speed_per_s = np.minimum(settings.closing_speed_per_s, max_speed_per_s)
    overshoot = max(overshoot_g(series, speed_per_s).max() for series in OVERSHOOT_G)
    peak_g = min(TOUCH_G, settings.force_limit_g) + overshoot
    if settings.kind == "inspire" and peak_g > TOLERATED_PEAK * settings.force_limit_g:
        _log.warning(
            "A finger can strike a rigid object with about %d g, though hand.force_limit_g is %d; "
            "lower hand.closing_speed_per_s.",
            round(peak_g, -1),
            settings.force_limit_g,
        )
