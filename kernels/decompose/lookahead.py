"""Designs the filters that let the search rank scenarios by samples it has not reached yet.

Spikes that start after the current sample are taken as Gaussian interference, of covariance
C = I + sum over units and later starts of h h'. Moving on by one sample takes one start per unit
out of that sum, so the inverse changes by a low-rank term V V'. A scenario therefore pays
|V' r|^2 / 2 per sample, where r is the signal less its spikes: V' r is its *innovation*.

`tables` derives each spike's score from V and the spike's own shape, such that the payments add up
to the Gaussian likelihood whatever V is. So V need not follow the shapes as they adapt.
"""

import numpy as np

from ..lanes import padded
from .tuning import Tuning

REFERENCE_RATE_HZ = 1e4  # at higher rates, neighbouring starts share the work
SIZE_POWER = 0.4
BROADBAND_ONSET = 0.25  # of the window: just ahead of where shapes have their energy
WEAKEST_DIRECTION = 0.1  # of the strongest
MOST_RANK = 48
POLISHING_ROUNDS = (8, 3)  # for one channel, and for more, which are dear and need it less
DIRECT_SIZE = 600  # up to here, one call of LAPACK beats a step per sample in Python


def design_lookahead(
    shapes: np.ndarray, rate_hz: float, tuning: Tuning, rank: int | None = None
) -> np.ndarray:
    """V as [flat, rank], from shapes as [unit, sample, channel]."""
    shapes = shapes[shapes.any(axis=(1, 2))]
    sources = _interference(shapes, rate_hz, tuning)
    most = rank or min(padded(len(shapes) + shapes.shape[2] // 2), MOST_RANK)
    filters = _polish(_strongest(_first_guess(sources))[:, :most], sources)
    return np.pad(filters, ((0, 0), (0, (rank or padded(filters.shape[1])) - filters.shape[1])))


def _interference(shapes: np.ndarray, rate_hz: float, tuning: Tuning) -> np.ndarray:
    """What may start at any later sample, as [source, sample, channel] at one deviation."""
    _, length, channels = shapes.shape
    energy = np.sum(shapes**2, axis=(1, 2)) + 1e-9
    sharing = (REFERENCE_RATE_HZ / rate_hz) ** 0.5
    # Large units get more, since their coming spikes mislead the search most.
    variances = tuning.interference * sharing * (energy / np.median(energy)) ** SIZE_POWER
    # Waiting for a clear spike costs 1 / (2 variance) nats, which must fit within the margin.
    variances = np.maximum(variances, tuning.least_interference * min(sharing, 1) - 2 / energy)
    units = shapes * np.sqrt(variances)[:, None, None]
    # An impulse per channel covers the frequencies that a shape may yet drift into.
    impulses = np.zeros((channels, length, channels))
    sizes = np.sqrt(tuning.broadband * np.sum(units**2, axis=(0, 1)))
    impulses[:, round(BROADBAND_ONSET * length)] = np.diag(sizes)
    return np.concatenate([units, impulses])


def _first_guess(sources: np.ndarray) -> np.ndarray:
    """Exact for a single window."""
    starts = sources.reshape(len(sources), -1).T
    solve = _solve_directly if len(starts) <= DIRECT_SIZE else _solve_by_schur
    solved = solve(starts, sources.shape[2])
    root = np.linalg.cholesky(np.eye(len(sources)) + starts.T @ solved)
    return np.linalg.solve(root, solved.T).T


def _solve_directly(starts: np.ndarray, channels: int) -> np.ndarray:
    """inverse(C) @ starts."""
    later = np.pad(starts[:-channels], ((channels, 0), (0, 0)))
    covariance = later @ later.T
    for row in range(channels, len(starts)):
        covariance[row, channels:] += covariance[row - channels, :-channels]
    return np.linalg.solve(covariance + np.eye(len(starts)), starts)


def _solve_by_schur(starts: np.ndarray, channels: int) -> np.ndarray:
    """The same, by the generalised Schur algorithm: quadratic in the size, not cubic.

    C less itself moved on by one sample is G G', with G the first sample's noise and the sources
    at the second. Each step turns G so that its top rows are a block column of C's Cholesky factor.
    """
    size = len(starts)
    generator = np.hstack([np.eye(size, channels), np.roll(starts, channels, axis=0)])
    generator[:channels, channels:] = 0
    columns, solved = [], starts.copy()
    for top in range(0, size, channels):
        generator = generator @ np.linalg.qr(generator[:channels].T, "complete")[0]
        column = generator[:, :channels].copy()
        here = solved[top : top + channels]
        here[:] = np.linalg.solve(column[:channels], here)
        solved[top + channels :] -= column[channels:] @ here
        columns.append(column)
        generator = np.hstack([column[:-channels], generator[channels:, channels:]])
    for top, column in zip(range(size - channels, -1, -channels), columns[::-1], strict=True):
        here = solved[top : top + channels]
        here[:] = np.linalg.solve(
            column[:channels].T, here - column[channels:].T @ solved[top + channels :]
        )
    return solved


def _strongest(filters: np.ndarray) -> np.ndarray:
    """Only V V' matters, so the weakest directions can go where that saves a register."""
    directions, strengths, _ = np.linalg.svd(filters, full_matrices=False)
    rank = padded(max(int(np.sum(strengths > WEAKEST_DIRECTION * strengths[0])), 1))
    return (directions * strengths)[:, :rank]


def _polish(filters: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """Bring V V' close to I - inverse(C) at every frequency, as an endless window would have it.

    Whatever is missing goes to the first spike that claims it, which favours early, wrong ones.
    """
    _, length, channels = sources.shape
    size = (4 if channels == 1 else 2) * length
    spectra = np.fft.rfft(sources, size, axis=1).transpose(1, 2, 0)
    modes, gains, _ = np.linalg.svd(spectra, full_matrices=False)
    root = (modes * (gains / np.sqrt(1 + gains**2))[:, None]) @ modes.conj().swapaxes(1, 2)
    taps = filters.reshape(length, channels, -1)
    # Alternate between the right spectrum and the right length.
    for _ in range(POLISHING_ROUNDS[channels > 1]):
        left, _, right = np.linalg.svd(root @ np.fft.rfft(taps, size, axis=0), False)
        taps = np.fft.irfft(root @ left @ right, axis=0)[:length]
    return taps.reshape(length * channels, -1)
