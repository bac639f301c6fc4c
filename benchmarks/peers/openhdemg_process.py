"""The conduction velocity of openhdemg. It runs under a Python of its own, without myoedge.

python openhdemg_process.py sample OUT.npy
python openhdemg_process.py velocity SIGNAL.npy RATE_HZ SPACING_MM
"""

import json
import sys

import numpy as np
import openhdemg.library as emg

START_M_S = 4.0  # its Newton iteration needs a start, and the wave's direction


def velocities(signal, rate_hz, spacing_mm):
    """Its maximum-likelihood estimate from the double differentials of each second."""
    rows, start = np.diff(signal.astype(float), 2).T, spacing_mm / 1000 / START_M_S * rate_hz
    lag, second = round(start), round(rate_hz)
    if np.sum(rows[:-1, :-lag] * rows[1:, lag:]) < np.sum(rows[1:, :-lag] * rows[:-1, lag:]):
        rows = rows[::-1]
    return [
        abs(emg.mle_cv_est(rows[:, first : first + second], start, spacing_mm, rate_hz)[0])
        for first in range(0, len(signal) - second + 1, second)
    ]


if __name__ == "__main__":
    job, path, *numbers = sys.argv[1:]
    if job == "sample":
        np.save(path, emg.emg_from_samplefile()["RAW_SIGNAL"].to_numpy())
    else:
        print(json.dumps(velocities(np.load(path), *map(float, numbers))))
