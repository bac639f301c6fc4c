"""Looks for new units: shapes that recur in what the known ones leave of the signal."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...kernels.convolution import convolve
from .cores import on_cores
from .firing import are_near
from .likeness import compare
from .noise import moving_mean
from .revision import DISTINCT_ENERGY, TELLING_CHANNELS
from .site import Site, Unit, add_spikes, cut, residual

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
    site: Site, known: list[Unit], limit: int, leads: Sequence[Unit] = ()
) -> list[Unit]:
    """The `leads` and the tightest clusters of events, if unlike each other and the known units."""
    if limit < 1:
        return []
    waves, found = [unit.waveform for unit in known], []
    for unit in chain(leads[: limit // 2], _averages(site, known, 2 * limit)):
        if site.energy(unit.waveform) < LEAST_ENERGY * site.chance:
            continue
        if not waves or compare(site, [unit.waveform], waves).mismatch.min() > SAME_MISMATCH:
            waves.append(unit.waveform)
            found.append(unit)
        if len(found) == limit:
            break
    return found


def _averages(site: Site, known: list[Unit], limit: int) -> Iterator[Unit]:
    taken: list[np.ndarray] = []
    views = (RARE, *VIEWS) if known and site.live_channels >= TELLING_CHANNELS else VIEWS
    for ill_fitting, alike in groupby(views, key=lambda view: view.ill_fitting):
        left, white = _unexplained(site, known, ill_fitting)
        for view in alike:
            found = on_cores(partial(_recurring, site, white, view, limit), site.neighbourhoods)
            for cluster in sorted(chain(*found), key=lambda each: each.looseness):
                if len(found) > 1 and _is_seen(site, cluster.centres, taken):
                    continue
                taken.append(np.sort(cluster.centres))
                centres = cluster.centres[:MOST_MEMBERS]
                average = site.settle(site.average(left, white, centres))
                average = site.on_own_channels(average, len(centres))
                if site.energy(average) >= view.least_energy:
                    yield Unit(average)


def _is_seen(site: Site, centres: np.ndarray, taken: list[np.ndarray]) -> bool:
    """A unit shows in each neighbourhood that it reaches."""
    reach = site.samples(CORE_S)
    return any(are_near(centres, each, reach).mean() > SEEN_SHARE for each in taken)


def _recurring(
    site: Site, white: np.ndarray, view: _View, limit: int, channels: np.ndarray
) -> list[_Cluster]:
    blur = site.samples(view.blur_s) | 1
    triangle = np.convolve(np.ones(blur), np.ones(blur)) / blur**2
    taps, own = np.tile(triangle, (len(channels), 1)), white.take(channels, axis=1)
    parts = own, site.whitened.take(channels, axis=1) - own
    seen, known = (convolve(part, taps)[blur - 1 :] if blur > 1 else part for part in parts)
    noise = site.noise_power(seen)
    centres = _events(site, seen, known, noise, np.sum(triangle**2))
    if len(centres) <= view.neighbours:
        return []
    events = cut(seen, centres, site.samples(view.core_s))
    floor = noise * events.shape[1]
    found = _clusters(events.reshape(len(events), -1), floor, view.neighbours, limit)
    return [_Cluster(centres[rows], looseness) for rows, looseness in found]


def _unexplained(
    site: Site, units: list[Unit], ill_fitting: float
) -> tuple[np.ndarray, np.ndarray]:
    """The residual with the doubtful spikes put back, as it is and whitened."""
    left = residual(site, units)
    white = site.whiten(left)
    noise, reach = site.noise_power(white), site.samples(CORE_S)
    for unit in units:
        misfit = np.sum(cut(white, unit.centres, reach) ** 2, axis=(1, 2))
        allowed = 1.5 * noise * (2 * reach + 1) + ill_fitting * site.energy(unit.waveform)
        add_spikes(site, left, unit, unit.centres[~unit.sure | (misfit > allowed)])
    return left, site.whiten(left)


def _events(
    site: Site, view: np.ndarray, known: np.ndarray, noise: float, bandwidth: float
) -> np.ndarray:
    """The centres, between samples, of the bursts of power that stand above the noise."""
    width = site.samples(SMOOTHING_S) | 1
    power, known = (
        moving_mean(moving_mean(np.einsum("sc,sc->s", part, part), width), width)
        for part in (view, known)
    )
    spread = noise * np.sqrt(2 / (max(1.5 * width * bandwidth, 1) * view.shape[1]))
    threshold = noise + 3 * spread + 0.25 * LEAST_ENERGY / width
    reach = site.samples(SPACING_S)
    inner = np.arange(site.half, len(power) - site.half)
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
