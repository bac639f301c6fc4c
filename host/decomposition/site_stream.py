"""One site of a streaming decomposer: all that surrounds its back end."""

import numpy as np

from ...edge.decomposer.block import Backend
from ...edge.fit.scores import new_unit_fits
from ...edge.fit.tracker import new_fit_tracker, update_units
from ...kernels import stimulus
from ...kernels.decompose import Room, new_state
from ...kernels.records import Record
from ...protocol.model import MAX_UNITS, Model, Site
from ..spikes import make_spikes
from .quality import Quality, assess_spikes, sum_up


class SiteStream:
    """An order is some fields of the block's head, for the back end's next run."""

    def __init__(self, site: Site, backend: Backend, room: Room | None) -> None:
        self._channels, self._model = np.array(site.channels), site.model
        self._backend, self._room, self._block = backend, room, backend.block
        self.head, self._count = self._block.head[0], self._block.head["count"]
        self._is_first = np.array_equal(self._channels, np.arange(len(self._channels)))
        self._tracker = new_fit_tracker(site.model, MAX_UNITS)
        self.longest_piece = len(self._block.samples) - stimulus.longest_wait(site.model.rate_hz)
        form = site.model.rate_hz, site.model.channels, self.longest_piece
        canceller = stimulus.new_canceller(*form, site.model.waveforms)
        self._canceller = canceller._replace(cleaned=self._block.samples)  # which saves a copy
        stimulus.cancel(self._canceller, self._block.samples[:0])  # which loads the compiled code

    def put(self, piece: np.ndarray) -> None:
        """[sample, channel] of the whole signal."""
        if not (self._is_first and piece.shape[1] == len(self._channels)):
            piece = piece.take(self._channels, axis=1)
        self._count[0] = stimulus.cancel(self._canceller, piece)

    def release(self) -> None:
        """Put in what was held back in case it was a pulse."""
        self._count[0] = stimulus.release(self._canceller, 0)

    def order(self, fields: dict[str, int]) -> None:
        for name, value in fields.items():
            self.head[name] = value

    def interruption(self, samples: int) -> dict[str, int]:
        return {"skipped": stimulus.interrupt(self._canceller, samples), "interrupted": True}

    def update(self, model: Model) -> dict[str, int]:
        """If the site is as it was, it keeps what it has adapted."""
        if model.decomposes_as(self._model):
            return {}
        self._backend.offer(0, new_state(model, 1, room=self._room))
        update_units(self._tracker, new_unit_fits(model, MAX_UNITS), True)
        self._model = model
        return {"update": 1}

    def spikes(self, count: int) -> np.ndarray:
        """So many that the last run made final, as `SPIKES`."""
        found, rate_hz = self._block.spikes[:count], self._model.rate_hz
        stimulus.restamp(self._canceller, found, 0)
        assess_spikes(self._tracker, found, float(rate_hz))
        numbers = self._model.units["number"][found["unit"]]
        return make_spikes(found["position"] / rate_hz, numbers, found["decided"] / rate_hz)

    def status(self) -> tuple[Record, np.ndarray]:
        """The block's head and its units, up to date."""
        self._backend.refresh()
        return self.head, self._block.units[: len(self._model.units)]

    def quality(self) -> Quality:
        strays, pulses = self.status()[0]["strays"], self._canceller.head["pulses"][0]
        return sum_up(self._tracker, self._model.units["number"].tolist(), strays, int(pulses))
