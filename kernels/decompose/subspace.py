"""Narrows the search to where the units are: a few mixes of the channels, and a short window.

Shapes are [unit, sample, channel] here.
"""

import numpy as np

from ..lanes import WIDTH, padded
from .state import SHIFT_TAPS

MOST_CHANNELS, STEP = 32, 4
FEWEST_CHANNELS = 2  # on one, a shorter window saves little, and the tails tell units apart
KEPT_SHARE = 0.85  # of each unit's energy, in the mixes
PLENTY = 2000.0  # noise variances; a unit that keeps as much can spare the rest
# What a unit may lose at each end of the window: in noise variances, or as a share of its energy.
# That goes by its spikes, since an average of few has its neighbours' remains in its tails.
LOST_ENERGY, LOST_SHARE = 1.0, ((0, 4, 20, 100), (0.001, 0.02, 0.005, 0.001))


def choose_basis(shapes: np.ndarray) -> np.ndarray:
    """[channel, mix], orthonormal. Few channels, or ones that are all needed, stay as they are."""
    channels, energy = shapes.shape[2], np.sum(shapes**2, axis=(1, 2)) + 1e-30
    needed, powers = np.minimum(KEPT_SHARE * energy, PLENTY), shapes.transpose(0, 2, 1) @ shapes
    weights = needed / energy**2
    fewest = max(WIDTH, len(shapes) // (2 * STEP) * STEP)  # crowded mixes confuse the units
    for count in range(fewest, min(channels - STEP, MOST_CHANNELS) + 1, STEP):
        for _ in range(3):  # a unit that falls short has more say next time
            basis = _strongest(powers, weights, count)
            short = needed / (np.sum((powers @ basis) * basis, axis=(1, 2)) + 1e-30)
            if short.max() <= 1:
                return _local(basis)
            weights = weights * np.clip(short, 0.5, 2) ** 2
    if channels <= MOST_CHANNELS:
        return np.eye(channels)
    return _local(_strongest(powers, weights, MOST_CHANNELS))


def choose_window(shapes: np.ndarray, sways: np.ndarray, spikes: np.ndarray) -> slice:
    """The samples that hold all but a trace of every unit, in whole registers."""
    if shapes.shape[2] < FEWEST_CHANNELS:
        return slice(0, None)
    power = np.sum(shapes**2 + sways**2, axis=2)
    excess = np.maximum(power - 2 * np.quantile(power, 0.2, axis=1, keepdims=True), 0)
    lost = np.interp(spikes, *LOST_SHARE) * excess.sum(axis=1)
    allowed = np.maximum(lost, LOST_ENERGY)[:, None]
    lead, tail = (
        max(int(np.all(np.cumsum(way, axis=1) < allowed, axis=0).sum()) - SHIFT_TAPS // 2, 0)
        for way in (excess, excess[:, ::-1])
    )
    whole = shapes.shape[1]
    length = min(padded(max(whole - lead - tail, 3 * WIDTH)), whole)
    return slice(first := min(lead, whole - length), first + length)


def _strongest(powers: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Directions of the units' [channel, channel] powers, summed with those weights."""
    return np.linalg.eigh(np.tensordot(weights, powers, 1))[1][:, -count:]


def _local(basis: np.ndarray) -> np.ndarray:
    """The same span, with each mix as near to one channel as can be.

    Verification looks only where a unit has its energy, so far units must stay apart.
    """
    rest, pivots = basis.copy(), []
    for _ in range(basis.shape[1]):
        pivots.append(pivot := int(np.sum(rest**2, axis=1).argmax()))
        rest -= np.outer(rest @ rest[pivot], rest[pivot]) / (rest[pivot] @ rest[pivot])
    left, _, right = np.linalg.svd(basis[sorted(pivots)].T)
    return basis @ left @ right
