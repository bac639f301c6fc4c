"""The state that the loop keeps for each site."""

from typing import NamedTuple

import numpy as np

from ...kernels.decompose import Room, room_for
from ...kernels.stimulus import Canceller
from ...protocol.model import MAX_UNITS
from ...protocol.sites import AnyModel
from ..config.settings import Settings
from ..decomposer.backends import open_backends
from ..decomposer.block import Backend, Block
from .faults.site import SiteWatch, new_site_watch
from .quality import Assessor, new_assessor
from .stimulus import SiteInput, new_input


class SiteParts(NamedTuple):
    room: Room | None  # if it learns
    backend: Backend
    canceller: Canceller
    input: SiteInput
    assessor: Assessor
    watch: SiteWatch

    @property
    def cleaned(self) -> Block:
        return self.backend.block


def open_sites(
    model: AnyModel, settings: Settings, paths: int, needs_spikes: bool
) -> list[SiteParts]:
    models = [site.model for site in model.sites]
    rooms = [room_for(each, MAX_UNITS) if settings.learn else None for each in models]
    backends = open_backends(settings.backend, models, paths, rooms)
    shown = np.full(sum(len(backend.block.units) for backend in backends), np.nan, np.float32)
    return [
        SiteParts(
            room,
            backend,
            *new_input(site, backend.block),
            new_assessor(index, site.model, backend.block, rows.start, shown),
            new_site_watch(site.model, settings.faults, needs_spikes),
        )
        for index, (site, rows, room, backend) in enumerate(
            zip(model.sites, model.site_rows, rooms, backends, strict=True)
        )
    ]
