"""A decomposer that is fed block by block."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...edge.decomposer.backends import open_backend
from ...edge.fit.scores import new_unit_fits
from ...edge.fit.tracker import new_fit_tracker, update_units
from ...kernels import stimulus
from ...kernels.decompose import DEFAULT_PATHS, MAX_PATHS, new_state, room_for
from ...kernels.jit import as_samples
from ...protocol.errors import InputError
from ...protocol.model import MAX_UNITS, Model
from ..learning.offline import LearntUpdates
from ..spikes import SPIKES, make_spikes
from .quality import Quality, assess_spikes, sum_up
from .updates import ListedUpdates, Updates

PIECE_SAMPLES = 1 << 14  # the most that a back end is fed at once, which bounds its spike buffer


@dataclass(frozen=True)
class Health:
    """How well the model fits the last second or so of signal."""

    explained: float  # share of the filtered signal's power, noise included
    health: float  # share of the activity above the noise; it falls when the electrode moves
    noise: float  # residual variance, where the model expects at most 1
    confidence: dict[int, float]  # by unit number: share of its proposed spikes that held up
    rates_hz: dict[int, float]  # by unit number; 0 while it is not recruited


class Decomposer:
    """A streaming decomposer. How the signal is cut into blocks never changes the spikes.

    `backend` is "cpu", "cuda", "cuda-emulated" or "auto"; the attribute names the one taken.
    With `learn` it finds new and moved units, and `feed` takes a second or two now and then.
    """

    def __init__(
        self,
        model: Model,
        *,
        paths: int = DEFAULT_PATHS,
        backend: str = "cpu",
        learn: bool = False,
        updates: Mapping[int, Model] | None = None,
    ) -> None:
        if not 1 <= paths <= MAX_PATHS:
            raise InputError(f"paths must be from 1 to {MAX_PATHS}, not {paths}")
        self.model = self._current = model
        self.updates_s: list[float] = []  # when each took effect
        self._updates: Updates = LearntUpdates(model) if learn else ListedUpdates(updates or {})
        self._room = room_for(model, MAX_UNITS) if learn or updates is not None else None
        self._backend = open_backend(backend, model, paths, self._room, PIECE_SAMPLES)
        self.backend, self._block = self._backend.name, self._backend.block
        self._head, self._count = self._block.head[0], self._block.head["count"]
        self._tracker = new_fit_tracker(model, MAX_UNITS)
        self._retired: dict[int, float] = {}  # the quality of each
        self._position = 0
        self._piece = len(self._block.samples) - stimulus.longest_wait(model.rate_hz)
        form = model.rate_hz, model.channels, self._piece
        canceller = stimulus.new_canceller(*form, model.waveforms)
        self._canceller = canceller._replace(cleaned=self._block.samples)  # which saves a copy
        # These load the compiled code now, not in the first block.
        stimulus.cancel(self._canceller, self._canceller.cleaned[:0])
        self._spikes(self._decompose(0))

    def feed(self, samples: ArrayLike) -> np.ndarray:
        """Take [sample, channel] in the model's unit. Return the `SPIKES` that became final."""
        block = self._checked(samples)
        found = [np.empty(0, SPIKES)]
        while len(block):
            while model := self._updates.before(self._position):
                self._take(model)
            size = int(min(self._piece, self._updates.room(self._position)))
            piece, block = block[:size], block[size:]
            self._updates.add_samples(piece, self._position)
            self._position += len(piece)
            count = stimulus.cancel(self._canceller, piece)
            if len(final := self._decompose(count)):
                found.append(self._spikes(final))
        return found[-1] if len(found) <= 2 else np.concatenate(found)

    def skip(self, samples: int) -> None:
        """Step over lost samples. Spikes that were still undecided are dropped."""
        if samples < 0:
            raise InputError(f"cannot skip {samples} samples; give 0 or more")
        self._position += int(samples)
        self._order(skipped=stimulus.interrupt(self._canceller, int(samples)), interrupted=True)

    def finish(self) -> np.ndarray:
        """The spikes of the last milliseconds, once the signal has ended."""
        waiting = self._spikes(self._decompose(stimulus.release(self._canceller, 0)))
        return np.concatenate([waiting, self._spikes(self._order(final=True))])

    @property
    def learnt(self) -> Model:
        """The model in use, to be saved."""
        return self._current.without_dormant()

    @property
    def quality(self) -> Quality:
        """Of all the signal so far."""
        self._backend.refresh()
        strays, pulses = self._head["strays"], self._canceller.head["pulses"][0]
        quality = sum_up(self._tracker, self._current.units["number"].tolist(), strays, int(pulses))
        return replace(quality, units=self._retired | quality.units)

    @property
    def health(self) -> Health:
        self._backend.refresh()
        numbers = self._current.units["number"].tolist()
        status, units = self._head, self._block.units[: len(numbers)]
        return Health(
            explained=float(status["explained"]),
            health=float(status["health"]),
            noise=float(status["noise"]),
            confidence=dict(zip(numbers, units["confidence"].tolist(), strict=True)),
            rates_hz=dict(zip(numbers, units["rate_hz"].tolist(), strict=True)),
        )

    def _take(self, model: Model) -> None:
        numbers = model.units["number"].tolist()
        self._retired = {n: mean for n, mean in self.quality.units.items() if n not in numbers}
        self._backend.offer(0, new_state(model, 1, room=self._room))
        self._order(update=1)
        update_units(self._tracker, new_unit_fits(model, MAX_UNITS), True)
        self._current = model
        self.updates_s.append(self._position / model.rate_hz)

    def _decompose(self, count: int) -> np.ndarray:
        """So many of the block's samples. The kernels' spikes last until the next call."""
        self._count[0] = count
        return self._block.spikes[: self._backend.run()]

    def _order(self, **fields: int) -> np.ndarray:
        """Have the back end obey these fields of its block, once."""
        for name, value in fields.items():
            self._head[name] = value
        try:
            return self._decompose(0)
        finally:
            for name in fields:
                self._head[name] = 0

    def _checked(self, samples: ArrayLike) -> np.ndarray:
        block = as_samples(samples)
        if block.ndim == 1 and self.model.channels == 1:
            block = block.reshape(-1, 1)
        if block.ndim != 2 or block.shape[1] != self.model.channels:
            raise InputError(
                f"a block must be [sample, {self.model.channels} channel(s)], not {block.shape}"
            )
        if not np.isfinite(block).all():
            raise InputError("the block holds NaN or infinity; call skip() for lost samples")
        return block

    def _spikes(self, found: np.ndarray) -> np.ndarray:
        rate_hz = self.model.rate_hz
        stimulus.restamp(self._canceller, found, 0)
        assess_spikes(self._tracker, found, float(rate_hz))
        numbers = self._current.units["number"][found["unit"]]
        return make_spikes(found["position"] / rate_hz, numbers, found["decided"] / rate_hz)
