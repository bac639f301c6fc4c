"""Looks for new units: shapes that recur in what the known ones leave of the signal."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....kernels.convolution import convolve
from ...processing.cores import on_cores
from ...processing.noise import moving_mean
from ...processing.snippets import cut
from ...spikes import are_near
from ..grading.evidence import DISTINCT_ENERGY, TELLING_CHANNELS
from ..grading.likeness import compare
from ..preparing.prepared import PreparedSignal
from ..unit import Unit
from .residual import add_spikes, residual

SMOOTHING_S = 0.0006  # of the power, twice over; its peak is the landmark that aligns events
SPACING_S = 0.001
CORE_S = 0.0015  # on each side of the landmark; short, so that many events are free of overlaps
LEAST_ENERGY = 20.0  # in noise variances; a smaller shape cannot be told from the noise
SHADOW = 0.25  # an event under this share of the known spikes' power is their own variation
MAX_EVENTS = 2500  # the largest go first; smaller ones get their turn in a later round
TIGHTEST, LOOSEST = 0.005, 0.35  # scatter of a cluster beyond the noise, over its energy
MOST_MEMBERS = 80
SAME_MISMATCH = 0.06
SEEN_SHARE = 0.3  # of a cluster's events, that come with those of an earlier one


class _View(NamedTuple):
    """A way to look for events that recur."""

    blur_s: float = 0.0  # the width of a triangle
    core_s: float = CORE_S
    neighbours: int = 8  # like events, that make a cluster
    # A spike that leaves this share of its energy may be another unit's, so it goes back.
    ill_fitting: float = 0.2
    least_energy: float = 0.0


# The second finds smooth units, which the noise of the whole band hides, and unstable ones, whose
# fine detail never repeats.
VIEWS = (_View(), _View(0.0003, 0.0025))
# The last unit recruited fires seldom, and always amid others. Several channels still tell it.
RARE = _View(core_s=0.0008, neighbours=4, ill_fitting=np.inf, least_energy=DISTINCT_ENERGY)


class _Cluster(NamedTuple):
    centres: np.ndarray  # of its events, the most typical first
    looseness: float  # their scatter, over their energy


def propose_units(
    prepared: PreparedSignal, known: list[Unit], limit: int, candidates: Sequence[Unit] = ()
) -> list[Unit]:
    """The `candidates` and the tightest clusters, if unlike each other and the known units."""
    if limit < 1:
        return []
    waves, found = [unit.waveform for unit in known], []
    for unit in chain(candidates[: limit // 2], _averages(prepared, known, 2 * limit)):
        if prepared.energy(unit.waveform) < LEAST_ENERGY * prepared.chance:
            continue
        if not waves or compare(prepared, [unit.waveform], waves).mismatch.min() > SAME_MISMATCH:
            waves.append(unit.waveform)
            found.append(unit)
        if len(found) == limit:
            break
    return found


def _averages(prepared: PreparedSignal, known: list[Unit], limit: int) -> Iterator[Unit]:
    taken: list[np.ndarray] = []
    views = (RARE, *VIEWS) if known and prepared.live_channels >= TELLING_CHANNELS else VIEWS
    for ill_fitting, alike in groupby(views, key=lambda view: view.ill_fitting):
        left, white = _unexplained(prepared, known, ill_fitting)
        for view in alike:
            found = on_cores(
                partial(_recurring, prepared, white, view, limit), prepared.neighbourhoods
            )
            for cluster in sorted(chain(*found), key=lambda each: each.looseness):
                if len(found) > 1 and _is_seen(prepared, cluster.centres, taken):
                    continue
                taken.append(np.sort(cluster.centres))
                centres = cluster.centres[:MOST_MEMBERS]
                average = prepared.settle(prepared.average(left, white, centres))
                average = prepared.on_own_channels(average, len(centres))
                if prepared.energy(average) >= view.least_energy:
                    yield Unit(average)


def _is_seen(prepared: PreparedSignal, centres: np.ndarray, taken: list[np.ndarray]) -> bool:
    """A unit shows in each neighbourhood that it reaches."""
    reach = prepared.samples(CORE_S)
    return any(are_near(centres, each, reach).mean() > SEEN_SHARE for each in taken)


def _recurring(
    prepared: PreparedSignal, white: np.ndarray, view: _View, limit: int, channels: np.ndarray
) -> list[_Cluster]:
    blur = prepared.samples(view.blur_s) | 1
    triangle = np.convolve(np.ones(blur), np.ones(blur)) / blur**2
    taps, own = np.tile(triangle, (len(channels), 1)), white.take(channels, axis=1)
    parts = own, prepared.whitened.take(channels, axis=1) - own
    seen, known = (convolve(part, taps)[blur - 1 :] if blur > 1 else part for part in parts)
    noise = prepared.noise_power(seen)
    centres = _events(prepared, seen, known, noise, np.sum(triangle**2))
    if len(centres) <= view.neighbours:
        return []
    events = cut(seen, centres, prepared.samples(view.core_s))
    floor = noise * events.shape[1]
    found = _clusters(events.reshape(len(events), -1), floor, view.neighbours, limit)
    return [_Cluster(centres[rows], looseness) for rows, looseness in found]


def _unexplained(
    prepared: PreparedSignal, units: list[Unit], ill_fitting: float
) -> tuple[np.ndarray, np.ndarray]:
    """The residual with the doubtful spikes put back, as it is and whitened."""
    left = residual(prepared, units)
    white = prepared.whiten(left)
    noise, reach = prepared.noise_power(white), prepared.samples(CORE_S)
    for unit in units:
        misfit = np.sum(cut(white, unit.centres, reach) ** 2, axis=(1, 2))
        allowed = 1.5 * noise * (2 * reach + 1) + ill_fitting * prepared.energy(unit.waveform)
        add_spikes(prepared, left, unit, unit.centres[~unit.sure | (misfit > allowed)])
    return left, prepared.whiten(left)


def _events(
    prepared: PreparedSignal, view: np.ndarray, known: np.ndarray, noise: float, bandwidth: float
) -> np.ndarray:
    """The centres, between samples, of the bursts of power that stand above the noise."""
    width = prepared.samples(SMOOTHING_S) | 1
    power, known = (
        moving_mean(moving_mean(np.einsum("sc,sc->s", part, part), width), width)
        for part in (view, known)
    )
    spread = noise * np.sqrt(2 / (max(1.5 * width * bandwidth, 1) * view.shape[1]))
    threshold = noise + 3 * spread + 0.25 * LEAST_ENERGY / width
    reach = prepared.samples(SPACING_S)
    inner = np.arange(prepared.half, len(power) - prepared.half)
    peaks = inner[power[inner] > np.maximum(threshold, SHADOW * known[inner])]
    peaks = peaks[(power[peaks] > power[peaks - 1]) & (power[peaks] >= power[peaks + 1])]
    around = sliding_window_view(power, 2 * reach + 1)[peaks - reach]
    peaks = peaks[power[peaks] >= around.max(axis=1, initial=0)]
    peaks = peaks[np.argsort(-power[peaks], kind="stable")[:MAX_EVENTS]]
    before, top, after = power[peaks - 1], power[peaks], power[peaks + 1]
    return peaks + 0.5 * (before - after) / (before - 2 * top + after)


def _clusters(
    events: np.ndarray, floor: float, neighbours: int, limit: int
) -> list[tuple[np.ndarray, float]]:
    """Each one's members and looseness. `floor` is the energy that noise alone gives an event."""
    energy = np.einsum("ef,ef->e", events, events)
    distances = energy[:, None] + energy - 2 * events @ events.T
    nearest = np.argpartition(distances, neighbours, axis=1)[:, : neighbours + 1]
    scatter = np.take_along_axis(distances, nearest, 1).sum(axis=1) / (2 * neighbours)
    size = np.maximum(energy - floor, LEAST_ENERGY)
    free, clusters = np.ones(len(events), bool), []
    for seed in np.argsort(scatter / size, kind="stable"):
        if not free[nearest[seed]].all() or scatter[seed] - floor > LOOSEST * size[seed]:
            continue
        mean = events[nearest[seed]].mean(axis=0)
        misfit = energy - 2 * events @ mean + mean @ mean
        members = np.flatnonzero(free & (misfit < max(2 * scatter[seed], TIGHTEST * size[seed])))
        if len(members) >= neighbours:
            clusters.append((members[np.argsort(misfit[members])], scatter[seed] / size[seed]))
        free &= misfit > 2 * scatter[seed] + SAME_MISMATCH * size[seed]
        if len(clusters) == limit:
            break
    return clusters
