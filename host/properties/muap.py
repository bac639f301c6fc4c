"""The size, duration and phases of an averaged MUAP."""

from typing import NamedTuple

import numpy as np

from ...kernels.biquads import high_pass
from ..processing.averaging import design_cleaning, estimate_waveforms
from ..processing.notches import clean
from ..recording import Recording

HIGH_PASS_HZ = 2.0  # as in the clinic; the decomposer's 20 Hz would give each MUAP a tail
BASELINE_SHARE = 0.15  # of the waveform, at each end
FAINTEST = 10.0  # peak to peak, in deviations of the baseline; noise alone reaches 7
ABOVE_NOISE = 3.0  # deviations of the baseline
DEPARTURE = 0.05  # of the amplitude; less would follow the after-wave, and be less repeatable
QUIET_S = 0.002  # on the baseline for so long, the MUAP is over; what follows is a satellite


class Muap(NamedTuple):
    amplitude: float
    duration_ms: float
    phases: int


def unfiltered_muaps(recording: Recording, spikes: np.ndarray) -> np.ndarray:
    """[unit, channel, sample] in order of number.

    Notches take the hum out, but ring after each MUAP. So they are undone on the averages.
    """
    notches = design_cleaning(recording)[1:]
    sections = np.vstack([high_pass(HIGH_PASS_HZ, recording.rate_hz), notches])
    inverse = np.roll(notches, 3, axis=1) / notches[:, :1]
    averages = estimate_waveforms(recording, spikes, sections=sections)
    return np.array([clean(average.T, inverse).T for average in averages])


def measure_muap(waveform: np.ndarray, rate_hz: float) -> Muap | None:
    """Of one channel, with baseline at both ends. None, if it does not stand out from that."""
    waveform, noise = _levelled(waveform)
    amplitude = float(np.ptp(waveform))
    if amplitude <= FAINTEST * noise:
        return None
    away = np.flatnonzero(np.abs(waveform) > max(DEPARTURE * amplitude, ABOVE_NOISE * noise))
    parts = np.split(away, np.flatnonzero(np.diff(away) > QUIET_S * rate_hz) + 1)
    peak = np.abs(waveform).argmax()
    main = next(part for part in parts if part[-1] >= peak)
    crossings = np.count_nonzero(np.diff(np.sign(waveform[main])))
    return Muap(amplitude, float(1000 * (np.ptp(main) + 1) / rate_hz), int(crossings) + 1)


def _levelled(waveform: np.ndarray) -> tuple[np.ndarray, float]:
    """Less the line through its two ends, and the deviation that is left in them."""
    places = np.linspace(-0.5, 0.5, len(waveform))
    ends = np.abs(places) >= 0.5 - BASELINE_SHARE
    level = waveform - np.polyval(np.polyfit(places[ends], waveform[ends], 1), places)
    return level, float(level[ends].std())
