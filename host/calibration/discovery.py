"""Looks for new units: shapes that recur in what the known ones leave of the signal."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .likeness import compare
from .noise import moving_mean, whiten
from .site import Site, Unit, add_spikes, cut, residual

SMOOTHING_S = 0.0006  # of the power, twice over; its peak is the landmark that aligns events
SPACING_S = 0.001
CORE_S = 0.0015  # on each side of the landmark; short, so that many events are free of overlaps
LEAST_ENERGY = 20.0  # in noise variances; a smaller shape cannot be told from the noise
# Blur and half-length, in seconds. The second view finds smooth units, which the noise of the whole
# band hides, and unstable ones, whose fine detail never repeats.
VIEWS = ((0.0, CORE_S), (0.0003, 0.0025))
ILL_FITTING = 0.2  # share of a spike's energy left over; it may be another unit's, so it goes back
SHADOW = 0.25  # an event under this share of the known spikes' power is their own variation
MAX_EVENTS = 2500  # the largest go first; smaller ones get their turn in a later round
NEIGHBOURS = 8
TIGHTEST, LOOSEST = 0.005, 0.35  # scatter of a cluster beyond the noise, over its energy
MOST_MEMBERS = 80
SAME_MISMATCH = 0.06


def propose_units(
    site: Site, known: list[Unit], limit: int, leads: Sequence[Unit] = ()
) -> list[Unit]:
    """The `leads` and the tightest clusters of events, if unlike each other and the known units."""
    if limit < 1:
        return []
    waves, found = [unit.waveform for unit in known], []
    for unit in chain(leads[: limit // 2], _averages(site, known, 2 * limit)):
        if site.energy(unit.waveform) < LEAST_ENERGY:
            continue
        if not waves or compare(site, [unit.waveform], waves).mismatch.min() > SAME_MISMATCH:
            waves.append(unit.waveform)
            found.append(unit)
        if len(found) == limit:
            break
    return found


def _averages(site: Site, known: list[Unit], limit: int) -> Iterator[Unit]:
    left, white = _unexplained(site, known)
    for blur_s, core_s in VIEWS:
        for centres in _recurring(
            site, white, site.samples(blur_s) | 1, site.samples(core_s), limit
        ):
            yield Unit(site.settle(site.average(left, white, centres)))


def _recurring(site: Site, white: np.ndarray, blur: int, core: int, limit: int) -> list[np.ndarray]:
    """The centres of each cluster's events, seen through a triangle `blur` samples wide."""
    triangle = np.convolve(np.ones(blur), np.ones(blur)) / blur**2
    taps = np.tile(triangle, (white.shape[1], 1))
    view, known = (whiten(part, taps)[blur - 1 :] for part in (white, site.whitened - white))
    noise = site.noise_power(view)
    centres = _events(site, view, known, noise, np.sum(triangle**2))
    if len(centres) <= NEIGHBOURS:
        return []
    events = cut(view, centres, core)
    floor = noise * events.shape[1]
    return [centres[rows] for rows in _clusters(events.reshape(len(events), -1), floor, limit)]


def _unexplained(site: Site, units: list[Unit]) -> tuple[np.ndarray, np.ndarray]:
    """The residual with the doubtful spikes put back, as it is and whitened."""
    left = residual(site, units)
    white = site.whiten(left)
    noise, reach = site.noise_power(white), site.samples(CORE_S)
    for unit in units:
        misfit = np.sum(cut(white, unit.centres, reach) ** 2, axis=(1, 2))
        allowed = 1.5 * noise * (2 * reach + 1) + ILL_FITTING * site.energy(unit.waveform)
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
    spread = noise * np.sqrt(2 / (max(1.5 * width * bandwidth, 1) * site.live_channels))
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


def _clusters(events: np.ndarray, floor: float, limit: int) -> list[np.ndarray]:
    """Each one's members. `floor` is the energy that noise alone gives an event."""
    energy = np.einsum("ef,ef->e", events, events)
    distances = energy[:, None] + energy - 2 * events @ events.T
    nearest = np.argpartition(distances, NEIGHBOURS, axis=1)[:, : NEIGHBOURS + 1]
    scatter = np.take_along_axis(distances, nearest, 1).sum(axis=1) / (2 * NEIGHBOURS)
    size = np.maximum(energy - floor, LEAST_ENERGY)
    free, clusters = np.ones(len(events), bool), []
    for seed in np.argsort(scatter / size, kind="stable"):
        if not free[nearest[seed]].all() or scatter[seed] - floor > LOOSEST * size[seed]:
            continue
        mean = events[nearest[seed]].mean(axis=0)
        misfit = energy - 2 * events @ mean + mean @ mean
        members = np.flatnonzero(free & (misfit < max(2 * scatter[seed], TIGHTEST * size[seed])))
        if len(members) >= NEIGHBOURS:
            clusters.append(members[np.argsort(misfit[members])[:MOST_MEMBERS]])
        free &= misfit > 2 * scatter[seed] + SAME_MISMATCH * size[seed]
        if len(clusters) == limit:
            break
    return clusters
