"""Takes mains hum out of a recording. Every method would find its delay in place of the signal's.

A fixed notch would ring with old delays, so a recording without hum is left as it is.
"""

import numpy as np

from ..recording.mains import MAINS_HZ, LineTest, spectra

HARMONICS = 9
EXAMINED_SECONDS = 8  # spread over the recording
# One second of noise passes about once in 1500, and hum of a smaller share moves no estimate.
HARMFUL = LineTest(neighbours_hz=10, prominence=15.0, share=0.003)
DEGREE = 2  # of a line's amplitude within a second, since mains is never quite on its frequency


def without_hum(signal: np.ndarray, rate_hz: float) -> tuple[np.ndarray, int]:
    """The signal [sample, channel], and the mains frequency that was taken out of it, or 0."""
    second = round(rate_hz)
    if not 2 * (max(MAINS_HZ) + HARMFUL.neighbours_hz) < second <= len(signal):
        return signal, 0
    starts = np.linspace(0, len(signal) - second, min(len(signal) // second, EXAMINED_SECONDS))
    power = np.asarray(sum(spectra(signal, rate_hz, starts.astype(int))))  # passing hum counts too
    for mains_hz in MAINS_HZ:
        if HARMFUL.finds(power, mains_hz):
            harmonics = range(mains_hz, HARMONICS * mains_hz + 1, mains_hz)
            lines_hz = [hz for hz in harmonics if HARMFUL.finds(power, hz)]
            return _subtracted(signal, rate_hz, lines_hz), mains_hz
    return signal, 0


def _subtracted(signal: np.ndarray, rate_hz: float, lines_hz: list[int]) -> np.ndarray:
    """The lines are fitted to each second, and each fit fades into the next."""
    second = round(rate_hz)
    slow = np.vander(np.linspace(-1, 1, second), DEGREE + 1)
    angles = 2 * np.pi / rate_hz * np.outer(lines_hz, np.arange(second))
    lines = np.hstack([slow * wave[:, None] for wave in (*np.cos(angles), *np.sin(angles))])
    fit = np.linalg.pinv(np.hstack([slow, lines]))[DEGREE + 1 :]  # drift is fitted too, and stays
    fade = np.hanning(second + 2)[1:-1, None]
    hum, weight = np.zeros_like(signal), np.zeros((len(signal), 1), np.float32)
    for start in (*range(0, len(signal) - second, second // 2), len(signal) - second):
        piece = slice(start, start + second)
        # Less its first sample, so that a flat stretch stays exactly flat.
        hum[piece] += fade * (lines @ (fit @ (signal[piece] - signal[start])))
        weight[piece] += fade
    return signal - hum / weight
