"""What to run, and the checks that its parts fit each other."""

import os
import platform
from collections.abc import Callable
from dataclasses import dataclass

from ..protocol.errors import InputError
from ..protocol.link.budget import LONGEST_BLOCK_S, baud_needed
from ..protocol.sites import AnyModel
from .config.settings import Settings
from .decomposer.backends import paths_of_each
from .learning.schedule import Learner
from .realtime.ports import Handle
from .sources import LinkSource, Source
from .sources.amplifiers.source import SecondInput


@dataclass(frozen=True)
class Plan:
    """The settings' own names of the model and the sources are not looked at."""

    model: AnyModel
    settings: Settings
    source: Source | LinkSource
    surface: Source | LinkSource | SecondInput | None = None
    arm: bool = False  # once, as soon as that is safe
    learner: Callable[[AnyModel], Learner] | None = None  # starts one, if the settings say to learn
    open_link: Callable[[], Handle] | None = None  # in place of opening its port as a serial one

    def __post_init__(self) -> None:
        if platform.system() != "Linux":
            raise InputError("the edge runs on Linux only; here, use 'myoedge decompose'")
        self.model.check_signal(self.source.name, self.source.rate_hz, self.source.channels)
        if self.surface and not self.settings.surface.spacing_mm:
            raise InputError(
                "a surface array needs its spacing; give --spacing-mm, or surface.spacing_mm"
            )
        if self.settings.learn and not self.learner:
            raise InputError("the settings say to learn, but the plan has no learner")
        self._check_trust()
        self._check_ports()
        self._check_baud()

    @property
    def paths(self) -> int:
        """Of each site's search."""
        return paths_of_each(self.settings.paths, len(self.model.sites))

    @property
    def _on_link(self) -> list[LinkSource]:
        return [each for each in (self.source, self.surface) if isinstance(each, LinkSource)]

    def _check_trust(self) -> None:
        """Without a hand, the spikes of doubtful units are still worth having."""
        is_pooled = self.settings.intent.mode_for(self.model) == "pooled"
        if self.settings.hand.port and is_pooled and not self.model.units["trusted"].any():
            raise InputError(
                "the model trusts no unit to drive a hand; calibrate again, or use 'myoedge edit'"
            )

    def _check_ports(self) -> None:
        link, hand = self.settings.link.port, self.settings.hand.port
        if self._on_link and not link:
            raise InputError("samples from the link need its port; give --link PORT")
        if link and hand and os.path.realpath(link) == os.path.realpath(hand):
            raise InputError(f"the link and the hand are both on {hand}; give each its own port")

    def _check_baud(self) -> None:
        baud = self.settings.link.baud
        needed = sum(baud_needed(s.rate_hz, s.channels, 2, LONGEST_BLOCK_S) for s in self._on_link)
        if needed > baud:
            raise InputError(
                f"the samples need {needed:.0f} baud and the link has {baud}; "
                "raise --baud on both ends, or use fewer channels"
            )
