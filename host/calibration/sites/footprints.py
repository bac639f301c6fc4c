"""How large one channel's spikes are on the others.

A spike is credited to the channel on which it is largest, its *home*. What the other channels
hold a little earlier and later shows how much is there by chance.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

SLICE_S, SPIKE_SLICES, APART_SLICES = 0.001, 5, 10
LAGS = (0, -23, -15, 15, 23)  # in slices: the spike, and then its controls
BACKGROUND_SLICES, BACKGROUND_QUANTILE = 60, 0.3
STANDS_OUT = 4.0  # a spike's energy, over the background around it
FEWEST_SPIKES, LEAST_SHARE = 25, 0.1  # of a home; the rest may be other channels'
SMALLEST = 0.2  # of the size of a channel's large spikes
DEVIATIONS = 4.0  # by which anything must exceed chance


class Spikes(NamedTuple):
    """Those that stand out on one channel. All arrays are [spike, lag, channel]."""

    energy: np.ndarray
    products: np.ndarray  # with that channel
    slope_energy: np.ndarray
    slope_products: np.ndarray  # with that channel's slope


class Footprint(NamedTuple):
    """Both are [channel], in the signal's unit. They are zero where chance explains them."""

    size: np.ndarray
    distinct: np.ndarray  # what is left of that, less a smaller and later copy of the home's signal


def pick_spikes(signal: np.ndarray, rate_hz: float) -> list[Spikes]:
    """For each channel of a band-passed [sample, channel]."""
    size = round(SLICE_S * rate_hz)
    slices, slopes = (
        each[: len(signal) // size * size].reshape(-1, size, signal.shape[1])
        for each in (signal, np.gradient(signal, axis=0))
    )
    energy, slope_energy = (_over_spike(np.einsum("psc,psc->pc", x, x)) for x in (slices, slopes))
    middle = energy[BACKGROUND_SLICES:-BACKGROUND_SLICES]
    around = sliding_window_view(energy, 2 * BACKGROUND_SLICES + 1, axis=0)
    near = around[..., BACKGROUND_SLICES - APART_SLICES : BACKGROUND_SLICES + APART_SLICES + 1]
    is_spike = middle == near.max(axis=2)
    background = np.quantile(around[is_spike], BACKGROUND_QUANTILE, axis=1)
    is_spike[is_spike] = middle[is_spike] > STANDS_OUT * background
    products, found = [np.matmul(x.swapaxes(1, 2), slices) for x in (slices, slopes)], []
    for channel, column in enumerate(is_spike.T):
        places = np.flatnonzero(column)[:, None] + BACKGROUND_SLICES + LAGS
        plain, sloped = (_over_spike(each[:, channel])[places] for each in products)
        found.append(Spikes(energy[places], plain, slope_energy[places], sloped))
    return found


def footprint(spikes: Spikes, home: int) -> Footprint:
    """All zero, if the channel is no home."""
    rows = _own_spikes(spikes.energy, home)
    energy, products, slope_energy, slope_products = (each[rows] for each in spikes)
    if not len(energy):
        return Footprint(*np.zeros((2, energy.shape[2])))
    own, left = energy[..., [home]], energy
    # A signal and its slope are orthogonal, so each can be taken out by itself.
    for power, shared in ((own, products), (slope_energy[..., [home]], slope_products)):
        gains = np.median(shared[:, 0] / (power[:, 0] + 1e-30), axis=0)
        left = left - 2 * gains * shared + gains**2 * power
    size, distinct = (_share(each, own[:, :1]) for each in (energy, left))
    size[home] = 1
    return Footprint(*np.sqrt(np.array([size, distinct]) * np.median(own[:, 0])))


def _over_spike(values: np.ndarray) -> np.ndarray:
    return sliding_window_view(values, SPIKE_SLICES, axis=0).sum(axis=2)


def _own_spikes(energy: np.ndarray, home: int) -> np.ndarray:
    own, excess = energy[:, 0, home], energy[:, :1] - energy[:, 1:]
    is_larger = _exceeds_chance(np.sign(excess) * (abs(excess) > own[:, None, None]))
    rows = np.flatnonzero(own >= energy[:, 0, is_larger].max(axis=1, initial=0))
    if len(rows) < max(FEWEST_SPIKES, LEAST_SHARE * len(own)):
        return rows[:0]
    return rows[own[rows] >= SMALLEST**2 * np.sort(own[rows])[-FEWEST_SPIKES]]


def _share(energy: np.ndarray, own: np.ndarray) -> np.ndarray:
    excess = energy[:, :1] - energy[:, 1:]
    return np.median(excess / own, axis=(0, 1)).clip(0) * _exceeds_chance(np.sign(excess))


def _exceeds_chance(signs: np.ndarray) -> np.ndarray:
    """[channel], from [spike, control, channel]. By chance, either sign is as likely."""
    votes = signs.mean(axis=1)
    return votes.sum(axis=0) > DEVIATIONS * np.sqrt(np.square(votes).sum(axis=0))
