"""The one form that spikes take on the host."""

import numpy as np
from numpy.typing import ArrayLike

# Times count from the start of the file. `decided_s` is the time of the last sample that the
# decision depended on, or NaN for spikes that no decomposer produced.
SPIKES = np.dtype([("time_s", "f8"), ("unit", "i4"), ("decided_s", "f8")])


def make_spikes(time_s: ArrayLike, unit: ArrayLike, decided_s: ArrayLike = np.nan) -> np.ndarray:
    """A `SPIKES` array in order of time."""
    spikes = np.empty(np.size(time_s), SPIKES)
    spikes["time_s"], spikes["unit"], spikes["decided_s"] = time_s, unit, decided_s
    return spikes[np.argsort(spikes["time_s"], kind="stable")]


def trains(spikes: np.ndarray) -> dict[int, np.ndarray]:
    """Each unit's spike times in seconds, by unit number."""
    return {
        int(unit): np.sort(spikes["time_s"][spikes["unit"] == unit])
        for unit in np.unique(spikes["unit"])
    }


def are_near(times: np.ndarray, others: np.ndarray, reach: float) -> np.ndarray:
    """For each of `times`, in any order and unit: one of the sorted `others` is within reach."""
    return np.searchsorted(others, times + reach) > np.searchsorted(others, times - reach)
