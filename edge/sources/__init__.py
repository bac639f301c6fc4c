"""Where samples come from. A source fills a ring from a stage of its own."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from ..realtime.ports import Ports
from ..realtime.stages import Stage
from ..state.ring import Ring
from ..state.run_state import RunState


class Source(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def rate_hz(self) -> float: ...
    @property
    def channels(self) -> int: ...

    def open(self, ring: Ring, ports: Ports, run_state: RunState) -> AbstractContextManager[Stage]:
        """A stage that never blocks. A port that is added to `ports` reconnects by itself."""


@dataclass(frozen=True)
class LinkSource:
    """Samples that arrive on the link, whose own stage delivers them."""

    rate_hz: float
    channels: int
    name: str = "link"
