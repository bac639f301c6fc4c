"""The table of hands, and the settings that choose one."""

from dataclasses import dataclass
from typing import NamedTuple

from ...protocol.errors import InputError
from ..config.checks import check_choice, check_number, check_text
from . import ability, alpes, inspire

NONE, ABILITY, ALPES, INSPIRE = range(4)
MAX_FORCE_G = 1000  # the highest threshold that every series of the RH56 accepts


class Kind(NamedTuple):
    code: int
    baud: int
    address: int
    stages: int


KINDS = {
    "none": Kind(NONE, 0, 0, 1),  # no port; it is wherever it was told to be
    "ability": Kind(ABILITY, ability.codec.BAUD, ability.codec.ADDRESS, ability.STAGES),
    "alpes": Kind(ALPES, alpes.codec.BAUD, 0, alpes.STAGES),
    "inspire": Kind(INSPIRE, inspire.codec.BAUD, inspire.codec.ADDRESS, inspire.STAGES),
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

    def __post_init__(self) -> None:
        check_choice("hand.kind", self.kind, KINDS)
        check_text("hand.port", self.port)
        if (self.kind == "none") != (self.port == ""):
            raise InputError("a hand needs both a kind and a port, as in ability:/dev/ttyUSB0")
        check_number("hand.baud", self.baud, 0, 4_000_000, whole=True)
        check_number("hand.address", self.address, 0, 255, whole=True)
        check_number("hand.force_limit_g", self.force_limit_g, 1, MAX_FORCE_G, whole=True)
        if not isinstance(self.initialise, bool):
            raise InputError(f"hand.initialise must be true or false, not {self.initialise!r}")

    @property
    def line_baud(self) -> int:
        """The rate to open the port at, with 8N1 and no flow control."""
        return self.baud or KINDS[self.kind].baud
