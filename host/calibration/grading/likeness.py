"""Compares shapes at their best alignment."""

from typing import NamedTuple

import numpy as np

from ..preparing.prepared import PreparedSignal

COMPARED_S = 0.005  # on each side of the centre; the tails hold mostly estimation noise
OVERSAMPLING = 8
INDISTINCT = 10.0  # noise variances between two shapes; no decomposer could keep them apart
PIECES = 10  # of a compared stretch; the quieter ones hold only a waveform's own noise


class Comparison(NamedTuple):
    """Each is [first, second]."""

    correlation: np.ndarray
    distance: np.ndarray  # energy of the difference, in noise variances
    energy: np.ndarray  # the mean of the two
    lag: np.ndarray  # samples by which the first one's waveform comes later in its window

    @property
    def mismatch(self) -> np.ndarray:
        return self.distance / self.energy


def compare(
    prepared: PreparedSignal,
    first: list[np.ndarray],
    second: list[np.ndarray],
    *,
    whitened: bool = True,
) -> Comparison:
    """Of two lists of waveforms, neither of them empty.

    Whitening tells units apart best, but it stresses the fine detail, which a move changes most.
    """
    view = _compared if whitened else _plain
    size = 1 << (4 * prepared.samples(COMPARED_S)).bit_length()
    ours, theirs = (np.array([view(prepared, wave) for wave in waves]) for waves in (first, second))
    spectra = np.fft.rfft(ours, size, axis=1), np.fft.rfft(theirs, size, axis=1).conj()
    cross = spectra[0].transpose(1, 0, 2) @ spectra[1].transpose(1, 2, 0)
    products = np.fft.irfft(np.ascontiguousarray(cross.transpose(1, 2, 0)), OVERSAMPLING * size)
    best = OVERSAMPLING * products.max(axis=2)
    lag = (products.argmax(axis=2) / OVERSAMPLING + size / 2) % size - size / 2
    rows, columns = (
        np.sum(shapes**2, axis=(1, 2), dtype=float) + 1e-30 for shapes in (ours, theirs)
    )
    summed = rows[:, None] + columns
    distance = np.maximum(summed - 2 * best, 0)
    return Comparison(best / np.sqrt(rows[:, None] * columns), distance, summed / 2, lag)


def roughness(prepared: PreparedSignal, wave: np.ndarray) -> float:
    """The energy of the noise that a waveform carries, as one averaged from few spikes does."""
    shape = _compared(prepared, wave)
    powers = [np.mean(piece**2) for piece in np.array_split(shape, PIECES)]
    return float(np.quantile(powers, 0.3) * shape.size)


def _plain(prepared: PreparedSignal, wave: np.ndarray) -> np.ndarray:
    reach = prepared.samples(COMPARED_S)
    middle = wave[prepared.half - reach : prepared.half + reach] * prepared.is_plain
    return (middle - middle.mean(axis=0)) * np.hanning(len(middle))[:, None] ** 0.5


def _compared(prepared: PreparedSignal, wave: np.ndarray) -> np.ndarray:
    reach = prepared.samples(COMPARED_S)
    return prepared.whiten(wave)[prepared.half - reach : prepared.half + reach]
