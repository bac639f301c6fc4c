"""The first half of the pre-filter: biquads against offset, drift, hum and other tones.

Plain numpy, since importing SciPy's filters would double the start-up time.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...kernels.biquads import high_pass, run_sections
from ..recording.mains import MAINS_HZ, LineTest, spectra

HIGH_PASS_HZ = 20.0  # higher would lengthen the shapes; the whitener does the rest
NOTCH_WIDTH_HZ = 3.0
MAX_HARMONIC = 12
EXAMINED_SECONDS = 10
WORTH_A_NOTCH = LineTest(neighbours_hz=20, prominence=12.0)
LOWEST_TONE_HZ = 125  # a unit that fires regularly makes a line of its own, below this
MOST_TONES = 8
SETTLING_S = 0.5  # of the notch filters


def design_sections(raw: np.ndarray, rate_hz: float) -> np.ndarray:
    """[section, 6] as (b0, b1, b2, 1, a1, a2), high-pass first.

    Both mains frequencies always get a notch, since hum may come after calibration. Any other line
    must be there, since a notch inside the spikes' band costs accuracy.
    """
    notches = [(float(hz), NOTCH_WIDTH_HZ) for hz in MAINS_HZ]
    second = round(rate_hz)
    starts = range(0, len(raw) - second + 1, second)[:EXAMINED_SECONDS]
    if len(starts) > 1:
        power = np.median(list(spectra(raw, rate_hz, starts)), axis=0)  # only lasting lines count
        harmonics = {n * hz for hz in MAINS_HZ for n in range(2, MAX_HARMONIC + 1)}
        hum = [hz for hz in sorted(harmonics) if WORTH_A_NOTCH.finds(power, hz)]
        notches += [(float(hz), NOTCH_WIDTH_HZ) for hz in hum]
        notches += [(hz * rate_hz / second, width) for hz, width in _tones(power, hum)]
    return np.array([high_pass(HIGH_PASS_HZ, rate_hz), *(_notch(*n, rate_hz) for n in notches)])


def clean(signal: np.ndarray, sections: np.ndarray) -> np.ndarray:
    """As if the first value had always been there."""
    out = np.ascontiguousarray(signal - signal[:1], np.float32)
    run_sections(sections, np.zeros((out.shape[1], len(sections), 2)), out)
    return out


def _notch(frequency_hz: float, width_hz: float, rate_hz: float) -> np.ndarray:
    gain = 1 / (1 + np.tan(np.pi * width_hz / rate_hz))
    middle = -2 * gain * np.cos(2 * np.pi * frequency_hz / rate_hz)
    return np.array([gain, middle, gain, 1, middle, 2 * gain - 1])


def _tones(power: np.ndarray, hum: list[int]) -> list[tuple[float, float]]:
    """The middle and the width of the most prominent lines in [channel, Hz] that are not `hum`."""
    reach = WORTH_A_NOTCH.neighbours_hz
    around = sliding_window_view(
        np.pad(power, ((0, 0), (reach, reach)), "reflect"), 2 * reach + 1, 1
    )
    prominence = (power / (np.median(around, axis=2) + 1e-30)).max(axis=0)
    bins = np.flatnonzero(prominence[:-reach] > WORTH_A_NOTCH.prominence)
    lines = np.split(bins, np.flatnonzero(np.diff(bins) > 2) + 1) if len(bins) else []
    lines = [line for line in lines if line[0] >= LOWEST_TONE_HZ and not np.isin(hum, line).any()]
    lines.sort(key=lambda line: -prominence[line].sum())
    return [
        (np.average(line, weights=power[:, line].sum(axis=0)), max(len(line), NOTCH_WIDTH_HZ))
        for line in lines[:MOST_TONES]
    ]
