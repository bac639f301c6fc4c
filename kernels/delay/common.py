"""What the all-pass estimators share: their filters, and the rows that they write."""

import numpy as np

from ..jit import step
from ..records import record_type

AMPLITUDE_LIMIT = 1e14  # sums of squares stay finite in float32


ROW = record_type(delay_samples="f8", sd_samples="f8", valid="?")


def gaussian_sigma(scale: int) -> float:
    return scale / 2 - 0.2


def basis(scale: int) -> tuple[np.ndarray, np.ndarray]:
    """The Gaussian of (5) and its derivative, scaled to give a signal's level and its slope."""
    taps = np.arange(-scale, scale + 1)
    gaussian = np.exp(-0.5 * (taps / gaussian_sigma(scale)) ** 2)
    return gaussian / gaussian.sum(), taps * gaussian / (taps**2 * gaussian).sum()


@step
def clamp(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@step
def usable(value: float, previous: float) -> float:
    """NaN and infinity repeat the value before them."""
    return clamp(value, AMPLITUDE_LIMIT) if np.isfinite(value) else previous
