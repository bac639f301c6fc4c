"""Decomposes a whole recording, across its gaps."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...kernels.decompose import DEFAULT_PATHS, MAX_PATHS
from ...protocol.errors import InputError
from ...protocol.sites import AnyModel
from ..learning.offline import in_hindsight
from ..recording import Recording
from ..spikes import SPIKES, make_spikes
from .quality import Quality
from .streaming import PIECE_SAMPLES, Decomposer, Health


@dataclass(frozen=True, eq=False)
class Decomposition:
    spikes: np.ndarray  # of dtype SPIKES, in order of time
    cpu_s: float  # spent in the decomposer, without reading, set-up or compiling
    health: Health  # at the end of the recording
    backend: str  # the one taken
    quality: Quality  # over the whole recording
    learnt: AnyModel | None = None  # at the end; the given one, if nothing was learnt
    updates_s: tuple[float, ...] = ()  # when each update took effect
    unit_sites: dict[int, int] = field(default_factory=dict)  # by number, of all units in `spikes`


def decompose(
    recording: Recording,
    model: AnyModel,
    *,
    paths: int | None = None,
    backend: str = "cpu",
    block: int = PIECE_SAMPLES,
    learn: bool = False,
    hindsight: bool = False,
    progress: Callable[[float], None] = lambda _: None,
) -> Decomposition:
    """Decompose a whole recording causally, `block` samples at a time.

    With `learn` it finds new and moved units as a live run would. With `hindsight` it learns them
    first, and so has them from their first spikes on; that is not causal.
    """
    model.check_signal(recording.name, recording.rate_hz, recording.channels)
    recording = recording.in_unit(model.amplitude_unit)
    paths = usual_paths(recording) if paths is None else paths
    updates = _live_updates(recording, model)
    if hindsight:
        updates, progress = in_hindsight(recording, model, progress), lambda _: None
    learn = learn and not (updates or hindsight)
    decomposer = Decomposer(model, paths=paths, backend=backend, learn=learn, updates=updates)
    found, cpu_s, position = [], 0.0, 0
    # A session is replayed as it ran: with the beam that the edge had, and with no end.
    beams = recording.live.beams if recording.live and recording.live.paths == paths else {}
    for start, samples in blocks_between_gaps(recording, block, cuts=beams):
        if start in beams:
            decomposer.narrow(beams[start])
        if start > position:
            decomposer.skip(start - position)
        began = time.process_time()
        spikes = decomposer.feed(samples)
        cpu_s += time.process_time() - began
        if len(spikes):
            found.append(spikes)
        position = start + len(samples)
        progress(position / recording.samples)
    health = decomposer.health
    if position == recording.samples and not beams:
        found.append(decomposer.finish())
    spikes = np.concatenate([np.empty(0, SPIKES), *found])
    spikes = spikes[spikes["time_s"] >= 0]
    stretch = model.rate_hz / recording.rate_hz  # the two may differ by a rounding
    times, decided = (
        recording.start_s + stretch * spikes[name] for name in ("time_s", "decided_s")
    )
    spikes = make_spikes(times, spikes["unit"], decided)
    updates_s = tuple(recording.start_s + stretch * each for each in decomposer.updates_s)
    facts = health, decomposer.backend, decomposer.quality, decomposer.learnt, updates_s
    return Decomposition(spikes, cpu_s, *facts, decomposer.unit_sites)


def _live_updates(recording: Recording, model: AnyModel) -> dict[int, AnyModel] | None:
    """Those of a session that learnt, if it began with this model."""
    updates = recording.live.updates if recording.live else None
    return updates if all(map(model.shares_filter, (updates or {}).values())) else None


def usual_paths(recording: Recording) -> int:
    """A session gives its live spikes only with the paths that it ran with."""
    paths = recording.live.paths if recording.live else 0
    return paths if 1 <= paths <= MAX_PATHS else DEFAULT_PATHS


def blocks_between_gaps(
    recording: Recording, size: int, cuts: Iterable[int] = ()
) -> Iterator[tuple[int, np.ndarray]]:
    """Each block with the number of its first sample. One begins at each of the `cuts`."""
    if size < 1:
        raise InputError(f"a block must hold at least one sample, not {size}")
    step = max(8 * PIECE_SAMPLES // size, 1) * size
    breaks = sorted([*recording.gaps, *((cut, cut) for cut in cuts if cut < recording.samples)])
    edges = [0, *(edge for gap in breaks for edge in gap), recording.samples]
    for first, last in zip(edges[::2], edges[1::2], strict=True):
        for start in range(first, last, step):
            piece = recording.read(start, min(start + step, last))
            for offset in range(0, len(piece), size):
                yield start + offset, piece[offset : offset + size]
