"""A decomposer that is fed block by block."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...edge.decomposer.backends import open_backends, paths_of_each
from ...kernels.decompose import DEFAULT_PATHS, MAX_PATHS, room_for
from ...kernels.jit import as_samples
from ...protocol.errors import InputError
from ...protocol.model import MAX_UNITS
from ...protocol.sites import AnyModel
from ..learning.offline import LearntUpdates
from ..spikes import SPIKES
from .quality import Quality, of_all_sites
from .site_stream import SiteStream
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
        model: AnyModel,
        *,
        paths: int = DEFAULT_PATHS,
        backend: str = "cpu",
        learn: bool = False,
        updates: Mapping[int, AnyModel] | None = None,
    ) -> None:
        if not 1 <= paths <= MAX_PATHS:
            raise InputError(f"paths must be from 1 to {MAX_PATHS}, not {paths}")
        self.model = self._current = model
        self.updates_s: list[float] = []  # when each took effect
        self.unit_sites = model.unit_sites  # of every unit that it has had
        self._updates: Updates = LearntUpdates(model) if learn else ListedUpdates(updates or {})
        models, has_room = [site.model for site in model.sites], learn or updates is not None
        rooms = [room_for(each, MAX_UNITS) if has_room else None for each in models]
        paths = paths_of_each(paths, len(models))
        backends = open_backends(backend, models, paths, rooms, PIECE_SAMPLES)
        self.backend, self._run = backends[0].name, backends[0].run
        self._sites = [SiteStream(*each) for each in zip(model.sites, backends, rooms, strict=True)]
        self._retired: dict[int, float] = {}  # the quality of each
        self._position, self._piece = 0, self._sites[0].longest_piece
        for site, count in zip(self._sites, self._run(), strict=True):
            site.spikes(count)  # this loads the compiled code now, not in the first block

    def feed(self, samples: ArrayLike) -> np.ndarray:
        """Take [sample, channel] in the model's unit. Return the `SPIKES` that became final."""
        block = self._checked(samples)
        found = list[np.ndarray]()
        while len(block):
            while model := self._updates.before(self._position):
                self._take(model)
            size = int(min(self._piece, self._updates.room(self._position)))
            piece, block = block[:size], block[size:]
            self._updates.add_samples(piece, self._position)
            self._position += len(piece)
            for site in self._sites:
                site.put(piece)
            found += self._decompose()
        return in_order(found)

    def skip(self, samples: int) -> None:
        """Step over lost samples. Spikes that were still undecided are dropped."""
        if samples < 0:
            raise InputError(f"cannot skip {samples} samples; give 0 or more")
        self._position += int(samples)
        self._obey([site.interruption(int(samples)) for site in self._sites])

    def finish(self) -> np.ndarray:
        """The spikes of the last milliseconds, once the signal has ended."""
        for site in self._sites:
            site.release()
        return in_order(self._decompose() + self._obey([{"final": True}] * len(self._sites)))

    def narrow(self, paths: int) -> None:
        """Search with so many from here on, as a live run does under overload."""
        for site in self._sites:
            site.head["beam"] = paths

    @property
    def learnt(self) -> AnyModel:
        """The model in use, to be saved."""
        return self._current.without_dormant()

    @property
    def quality(self) -> Quality:
        """Of all the signal so far."""
        quality = of_all_sites([site.quality() for site in self._sites])
        return replace(quality, units=self._retired | quality.units)

    @property
    def health(self) -> Health:
        """Of several sites: the mean share that is explained, and else the worst."""
        heads, units = zip(*(site.status() for site in self._sites), strict=True)
        numbers, rows = self._current.units["number"].tolist(), np.concatenate(units)
        return Health(
            explained=float(np.mean([head["explained"] for head in heads])),
            health=float(np.min([head["health"] for head in heads])),
            noise=float(np.max([head["noise"] for head in heads])),
            confidence=dict(zip(numbers, rows["confidence"].tolist(), strict=True)),
            rates_hz=dict(zip(numbers, rows["rate_hz"].tolist(), strict=True)),
        )

    def _take(self, model: AnyModel) -> None:
        numbers = model.units["number"].tolist()
        self._retired = {n: mean for n, mean in self.quality.units.items() if n not in numbers}
        pairs = zip(self._sites, model.sites, strict=True)
        self._obey([stream.update(site.model) for stream, site in pairs])
        self._current, self.unit_sites = model, self.unit_sites | model.unit_sites
        self.updates_s.append(self._position / model.rate_hz)

    def _decompose(self) -> list[np.ndarray]:
        return [site.spikes(n) for site, n in zip(self._sites, self._run(), strict=True) if n]

    def _obey(self, orders: list[dict[str, int]]) -> list[np.ndarray]:
        """Have each site's back end obey these fields of its block, once."""
        try:
            for site, fields in zip(self._sites, orders, strict=True):
                site.order(fields | {"count": 0})
            return self._decompose()
        finally:
            for site, fields in zip(self._sites, orders, strict=True):
                site.order(dict.fromkeys(fields, 0))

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


def in_order(pieces: list[np.ndarray]) -> np.ndarray:
    if len(pieces) < 2:
        return pieces[0] if pieces else np.empty(0, SPIKES)
    spikes = np.concatenate(pieces)
    return spikes[np.argsort(spikes["time_s"], kind="stable")]
