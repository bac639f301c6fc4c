"""Finds the sites from the signal: channels belong together if they see the same units.

On an array a unit has a shape of its own on each channel, and fades step by step. Crosstalk is a
small copy, and what the reference picks up is the same everywhere.
"""

from itertools import pairwise

import numpy as np

from ....kernels.biquads import high_pass, low_pass
from ...processing.notches import clean
from ...recording import Recording
from ..preparing.stimulus import without_pulses
from ..preparing.survey import Survey
from .footprints import FEWEST_SPIKES, Spikes, footprint, pick_spikes

# The least size of a spike on the next channel of its site, and of the part that is no copy.
STEP, DISTINCT_STEP = 1 / 3, 0.12
MOSTLY = 0.6  # of its size there, which that part must also be
BAND_HZ = (300.0, 4000.0)  # crosstalk, hum and the heart are mostly below it
SECONDS = 12  # of each channel's activity
ALIKE = 0.3  # the energy of two channels' difference, over that of a spike that they share
FAINT = 0.25  # of a larger size: no next step along an array is so small
MOST_DEAD = 2  # channels in a row, that count as a step each
COMMON_GAINS = (0.5, 2.0)  # of what all channels share, over that on the median one
NO_SITE = -1


def find_sites(recording: Recording, survey: Survey) -> list[tuple[int, ...]]:
    """In the order of their channels. A channel that sees no site's spikes is in none.

    If there is only one site, it has all the channels.
    """
    live, spans = np.flatnonzero(survey.power.any(axis=0)), survey.examples(SECONDS).tolist()
    sites = []
    if len(live) > 1 and spans:
        pieces = (_spikes(recording.read(*span)[:, live], recording.rate_hz) for span in spans)
        views = [_gathered(view) for view in zip(*pieces, strict=True)]
        alive = live[[len(each.energy) >= FEWEST_SPIKES for each in views[0]]]
        plain, own = (_label(view, live, alive) for view in views)
        # Taking out what they share can leak one site into another, so both views must agree.
        pairs = np.column_stack([_completed(plain, own), _completed(own, plain)])
        for pair in np.unique(pairs[(pairs != NO_SITE).all(axis=1)], axis=0):
            sites.append(tuple(live[(pairs == pair).all(axis=1)].tolist()))
    return sorted(sites) if len(sites) > 1 else [tuple(range(recording.channels))]


def _completed(labels: np.ndarray, others: np.ndarray) -> np.ndarray:
    """A channel that only the other view has placed goes with its site there, if that is whole."""
    labels = labels.copy()
    for other in np.unique(others[others != NO_SITE]):
        members = others == other
        if len(known := np.unique(labels[members & (labels != NO_SITE)])) <= 1:
            labels[members] = known[0] if len(known) else len(labels) + other
    return labels


def _spikes(raw: np.ndarray, rate_hz: float) -> tuple[list[Spikes], list[Spikes]]:
    """As they are, and without what all channels share."""
    top_hz = min(BAND_HZ[1], 0.45 * rate_hz)
    sections = np.array([*[high_pass(BAND_HZ[0], rate_hz)] * 2, low_pass(top_hz, rate_hz)])
    signal = clean(without_pulses(raw, rate_hz, None)[0], sections)
    plain = pick_spikes(signal, rate_hz)
    if signal.shape[1] > 2:
        common = np.median(signal, axis=1)
        gains = np.clip(common @ signal / (common @ common + 1e-30), *COMMON_GAINS)
        return plain, pick_spikes(signal - np.outer(common, gains), rate_hz)
    return plain, [_unshared(spikes, channel) for channel, spikes in enumerate(plain)]


def _unshared(spikes: Spikes, channel: int) -> Spikes:
    """Two channels have no median, so the spikes that are alike on both are left out."""
    energy, products = spikes.energy[:, 0], spikes.products[:, 0]
    differs = energy.sum(axis=1) - 2 * products[:, 1 - channel] > ALIKE * energy[:, channel]
    return Spikes(*(each[differs] for each in spikes))


def _gathered(pieces: tuple[list[Spikes], ...]) -> list[Spikes]:
    return [
        Spikes(*map(np.concatenate, zip(*of_channel, strict=True)))
        for of_channel in zip(*pieces, strict=True)
    ]


def _label(spikes: list[Spikes], channels: np.ndarray, alive: np.ndarray) -> np.ndarray:
    """For each of the `channels`: the first of its site, or NO_SITE. Those `alive` have spikes."""
    sizes, distinct = np.swapaxes([footprint(each, home) for home, each in enumerate(spikes)], 0, 1)
    distinct *= distinct > MOSTLY * sizes
    is_home, linked = sizes.diagonal() > 0, np.zeros(sizes.shape, bool)
    for home in np.flatnonzero(is_home).tolist():
        own = sizes[home, home]
        is_near = sizes[home] > STEP * own
        is_near |= distinct[home] > DISTINCT_STEP * own * STEP ** _dead_between(
            channels, alive, home
        )
        is_reached = _before_gap(sizes[home]) & (sizes[home] > STEP * sizes.max(axis=0))
        linked[home] = is_near | (is_reached & ~is_home)
    labels = _components(linked)
    # Along a sparse array, units fade into the noise before they meet.
    shares = sizes.max(axis=0) / (sizes[sizes.argmax(axis=0)].max(axis=1) + 1e-30)
    for last, first in pairwise(np.flatnonzero(labels != NO_SITE)):
        faint = FAINT if first > last + 1 else FAINT / 2  # two arrays may meet at faint edges
        linked[last, last : first + 1] |= shares[[last, first]].max() < faint
    return _components(linked)


def _dead_between(channels: np.ndarray, alive: np.ndarray, home: int) -> np.ndarray:
    """[channel]: how many, if no live one is between. They must not part an array."""
    before, after = np.minimum(channels, channels[home]), np.maximum(channels, channels[home])
    is_next = np.searchsorted(alive, after) <= np.searchsorted(alive, before, "right")
    return np.minimum((after - before - 1).clip(0) * is_next, MOST_DEAD)


def _components(linked: np.ndarray) -> np.ndarray:
    linked = linked | linked.T
    for channel in range(len(linked)):
        linked |= np.outer(linked[channel], linked[channel])
    return np.where(linked.any(axis=1), linked.argmax(axis=1), NO_SITE)


def _before_gap(sizes: np.ndarray) -> np.ndarray:
    """Going down from the largest, as long as no step is too steep."""
    falling = np.sort(sizes)[::-1]
    return sizes >= falling[np.argmax(np.append(falling[1:], 0) <= FAINT * falling)]
