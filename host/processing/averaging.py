"""Each unit's MUAP from spike trains alone: an average that superpositions do not blur."""

import numpy as np

from ...kernels.snippets import TAPS
from ..recording import Recording
from .notches import EXAMINED_SECONDS, SETTLING_S, clean, design_sections
from .snippets import cut, paste

HALF_S = 0.025  # holds a long needle MUAP even if its onset is what was marked
PIECE_S = 1.0
MOST_PIECES, MOST_VALUES = 40, 24_000_000  # of signal, once every unit has its fewest spikes
FEWEST_SPIKES = 10
RIDGE = 1e-3  # decides between two units that always fire together
STEPS = 25
ROUND = 128  # an FFT of a multiple of this is quick
GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, however many are taken


def estimate_waveforms(
    recording: Recording,
    spikes: np.ndarray,
    half_s: float = HALF_S,
    sections: np.ndarray | None = None,
) -> np.ndarray:
    """[unit, channel, sample] in order of number, with the spike's time at the middle sample.

    They are in the recording's unit, as `sections` leave them: by default without offset and hum.
    A unit with no spike in the recording, or only in its gaps, is flat.
    """
    half = round(half_s * recording.rate_hz)
    numbers, units = np.unique(spikes["unit"], return_inverse=True)
    sums = np.zeros((len(numbers), 2 * half + 1, recording.channels), np.float32)
    centres = (spikes["time_s"] - recording.start_s) * recording.rate_hz
    usable = _usable(recording, centres, units, half)
    if not len(usable):
        return sums.transpose(0, 2, 1).copy()
    sections = design_cleaning(recording) if sections is None else sections
    centres, units = centres[usable], units[usable]
    pieces = (centres / (PIECE_S * recording.rate_hz)).astype(int)
    affordable = MOST_VALUES / (PIECE_S * recording.rate_hz * recording.channels)
    chosen = np.isin(pieces, _choose_pieces(pieces, units, min(MOST_PIECES, affordable)))
    centres, units, pieces = centres[chosen], units[chosen], pieces[chosen]
    for piece in np.unique(pieces):
        own, owners = centres[pieces == piece], units[pieces == piece]
        start = int(own[0]) - 2 * half
        signal = read_cleaned(recording, sections, start, int(own[-1]) + 2 * half)
        for unit in np.unique(owners):
            sums[unit] += cut(signal, own[owners == unit] - start, half).sum(axis=0)
    return _unmixed(sums, centres, units).transpose(0, 2, 1).copy()


def design_cleaning(recording: Recording) -> np.ndarray:
    """The biquads against its offset and hum."""
    seconds = min(EXAMINED_SECONDS, MOST_VALUES / (2 * recording.rate_hz * recording.channels))
    return design_sections(recording.read(0, round(seconds * recording.rate_hz)), recording.rate_hz)


def read_cleaned(recording: Recording, sections: np.ndarray, start: int, stop: int) -> np.ndarray:
    """[sample, channel] after the biquads. It is zero in gaps and beyond the recording's ends."""
    signal = np.zeros((stop - start, recording.channels), np.float32)
    stretches = recording.unbroken
    for begin, end in stretches[(stretches[:, 0] < stop) & (stretches[:, 1] > start)].tolist():
        first, last = max(begin, start), min(end, stop)
        early = max(first - round(SETTLING_S * recording.rate_hz), begin)
        cleaned = clean(recording.read(early, last), sections)
        signal[first - start : last - start] = cleaned[first - early :]
    return signal


def _usable(recording: Recording, centres: np.ndarray, units: np.ndarray, half: int) -> np.ndarray:
    """In order of time, the spikes that are there whole; or in part, if their unit has no other."""
    starts, stops = np.vstack([(-1, -1), recording.unbroken]).T
    stretch = np.searchsorted(starts[1:], centres, "right")
    room = np.minimum(centres - starts[stretch], stops[stretch] - 1 - centres)
    whole = room >= half
    usable = np.flatnonzero(whole | ((room >= 0) & ~np.isin(units, units[whole])))
    return usable[np.argsort(centres[usable], kind="stable")]


def _choose_pieces(pieces: np.ndarray, units: np.ndarray, most: float) -> list[int]:
    """Each goes to the unit that has the fewest spikes so far, from anywhere in its train."""
    counts = np.zeros((units.max() + 1, pieces.max() + 1), int)
    np.add.at(counts, (units, pieces), 1)
    gathered, chosen = np.zeros(len(counts), int), list[int]()
    while len(wanting := np.flatnonzero(counts.any(axis=1))):
        unit = wanting[gathered[wanting].argmin()]
        if len(chosen) >= most and gathered[unit] >= FEWEST_SPIKES:
            break
        share, so_far = (0.5 + GOLDEN * len(chosen)) % 1, np.cumsum(counts[unit])
        chosen.append(piece := int(np.searchsorted(so_far, share * so_far[-1], "right")))
        gathered += counts[:, piece]
        counts[:, piece] = 0
    return chosen


def _unmixed(sums: np.ndarray, centres: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Least squares, by conjugate gradients. Each sum holds its unit's waveform once for each
    spike, and every other waveform wherever the two trains' correlogram puts it."""
    length = sums.shape[1]
    size = 2 * ROUND * ((length + TAPS) // ROUND + 1)
    counts = np.bincount(units, minlength=len(sums)).clip(1).astype(np.float32)[:, None, None]
    mixing = np.fft.rfft(_correlograms(centres, units, len(sums), length, size), axis=0).copy()

    def mixed(waveforms: np.ndarray) -> np.ndarray:
        spectra = mixing @ np.fft.rfft(waveforms.transpose(1, 0, 2), size, axis=0)
        others = np.fft.irfft(spectra, size, axis=0)[:length].transpose(1, 0, 2)
        return others + counts * (1 + RIDGE) * waveforms

    def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.einsum("usc,usc->c", first, second, dtype=float) + 1e-300

    waveforms, left, direction = np.zeros_like(sums), sums, sums / counts
    misfit = at_first = dot(left, direction)
    for _ in range(STEPS):
        effect = mixed(direction)
        step = (misfit / dot(direction, effect)).astype(np.float32)
        waveforms, left = waveforms + step * direction, left - step * effect
        misfit, before = dot(left, left / counts), misfit
        if misfit.sum() < RIDGE**2 * at_first.sum():
            break
        direction = left / counts + (misfit / before).astype(np.float32) * direction
    return waveforms


def _correlograms(
    centres: np.ndarray, units: np.ndarray, count: int, reach: int, size: int
) -> np.ndarray:
    """[lag, unit, other]: how often the other fires so much later. Negative lags wrap around."""
    followers = np.searchsorted(centres, centres + reach) - np.arange(len(centres)) - 1
    earlier = np.repeat(np.arange(len(centres)), followers)
    later = earlier + 1 + np.arange(len(earlier)) - (np.cumsum(followers) - followers)[earlier]
    own, other = np.concatenate([earlier, later]), np.concatenate([later, earlier])
    places = (units[own] * count + units[other] + 0.5) * size + centres[other] - centres[own]
    flat = np.zeros((count * count * size, 1), np.float32)
    paste(flat, np.ones((1, 1)), places)
    return np.fft.ifftshift(flat.reshape(count, count, size), axes=2).transpose(2, 0, 1)
