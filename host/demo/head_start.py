"""On a first run, the edge compiles on the other cores while this one calibrates.

Kernels depend on types and not on values, so any model will do to find out what they are.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from ...edge.assembly import Assembly
from ...edge.config.file import overridden
from ...edge.config.settings import Settings
from ...edge.plan import Plan
from ...edge.realtime.compiling import compiling, prepare_compiler
from ...edge.realtime.ports import Handle, Ports, closed_ports
from ...edge.sources import LinkSource
from ...edge.stages.journal import NO_PIPE
from ...protocol.model import UNIT, Model

_SETTINGS = {"backend": "cpu", "link": {"port": "none"}, "surface": {"spacing_mm": 5}}


class _NoPorts(Ports):
    def add(self, name: str, opener: Callable[[], Handle]) -> np.ndarray:
        return closed_ports(1)


@contextmanager
def compiling_the_edge(with_surface: bool) -> Iterator[None]:
    prepare_compiler()
    model, settings = _any_model(), overridden(Settings(), _SETTINGS)
    surface = LinkSource(settings.surface.rate_hz, settings.surface.channels)
    plan = Plan(model, settings, LinkSource(model.rate_hz, 1), surface if with_surface else None)
    parts = Assembly(plan, _NoPorts(), (NO_PIPE, NO_PIPE), ExitStack())
    with compiling([stage for stage in parts.stages if stage is not parts.backend.stage]):
        yield
        parts.backend.stage.bind()  # only now, since calibration compiles most of it


def _any_model() -> Model:
    units, shapes = np.ones(1, UNIT), np.array([[np.sin(np.arange(64) / 4)]], np.float32)
    return Model(
        rate_hz=10_000,
        amplitude_unit="",
        units=units,
        waveforms=shapes,
        shapes=shapes,
        background=units[:0],
        background_shapes=shapes[:0],
        sections=np.array([[1.0, 0, 0, 1, 0, 0]]),
        whitener=np.ones((1, 1)),
        pooled_rate_hz=(0, 1),
        explained=1,
    )
