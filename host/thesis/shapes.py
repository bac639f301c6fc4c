"""Section 4.4: a scenario's prediction of the signal, and the three filters that mend its shapes.

The filters differ only in P, the shapes' covariance in units of the noise variance: Kalman keeps
all of it, LMS derives a diagonal from the firing rates, and NLMS tracks one number per unit.
`count` is the number of entries of `search.running` that are in use.
"""

import numpy as np

from ...kernels.jit import step, vector_step
from .intervals import IDLE
from .state import KALMAN, LMS, NLMS, Search


@step
def list_running(search: Search, path: int, ahead: int) -> int:
    """Fill `search.running` with the shapes under way `ahead` samples from now; count them."""
    count = 0
    for unit in range(search.trains.shape[1]):
        silence = search.trains[path, unit].silence
        if silence != IDLE and search.first[unit] + silence + ahead < search.first[unit + 1]:
            set_running(search, count, unit, silence + ahead)
            count += 1
    return count


@step
def set_running(search: Search, index: int, unit: int, age: int) -> None:
    search.running[index].unit = unit
    search.running[index].coefficient = search.first[unit] + age


@step
def innovate(search: Search, path: int, count: int, sample: np.ndarray) -> float:
    """Fill `search.innovation` with the sample less its prediction (4.9); return its energy."""
    energy = 0.0
    for channel in range(len(sample)):
        error = sample[channel]
        for index in range(count):
            error -= search.shapes[path, search.running[index].coefficient, channel]
        search.innovation[channel] = error
        energy += error**2
    return energy


@step
def variance_ratio(search: Search, path: int, count: int) -> float:
    """The innovation's variance over that of the noise: (4.9), (4.15)."""
    ratio = 1.0
    for index in range(count):
        entry = search.running[index]
        if search.settings[0].shape_filter == KALMAN:
            for other in range(count):
                column = search.running[other].coefficient
                ratio += search.covariance[path, entry.coefficient, column]
        else:
            ratio += _diagonal(search, path, entry.unit)
    return ratio


@step
def steepness(search: Search, count: int) -> float:
    """The square of the error that the running shapes make by being a whole sample early."""
    total = 0.0
    for index in range(count):
        total += search.steepness[search.running[index].coefficient]
    return total


@step
def correct(search: Search, path: int, sample: np.ndarray) -> float:
    """Move the running shapes towards the sample. Return the mean square that is left (4.11)."""
    count = list_running(search, path, 0)
    energy = innovate(search, path, count, sample)
    ratio = variance_ratio(search, path, count)
    if search.settings[0].shape_filter != KALMAN:
        _correct_diagonally(search, path, count, ratio)
    elif count:
        _correct_fully(search, path, count, ratio)
    return energy / (ratio**2 * len(sample))


@step
def _diagonal(search: Search, path: int, unit: int) -> float:
    train = search.trains[path, unit]
    if search.settings[0].shape_filter == LMS:
        return train.mean_interval / search.status[0].window
    return train.misalignment


@step
def _drift(search: Search, path: int, unit: int) -> float:
    """The random walk (4.16) per spike that gives the other filters the LMS filter's window."""
    return (search.trains[path, unit].mean_interval * (1 - search.settings[0].memory)) ** 2


@step
def _move(search: Search, path: int, coefficient: int, gain: float) -> None:
    for channel in range(len(search.innovation)):
        search.shapes[path, coefficient, channel] += gain * search.innovation[channel]


@step
def _correct_diagonally(search: Search, path: int, count: int, ratio: float) -> None:
    """LMS (4.14) and NLMS (4.21)."""
    for index in range(count):
        unit = search.running[index].unit
        variance = _diagonal(search, path, unit)
        _move(search, path, search.running[index].coefficient, variance / ratio)
        if search.settings[0].shape_filter == NLMS:
            length = search.first[unit + 1] - search.first[unit]
            change = _drift(search, path, unit) - variance**2 / ratio
            search.trains[path, unit].misalignment += change / length


@vector_step
def _correct_fully(search: Search, path: int, count: int, ratio: float) -> None:
    """Kalman (4.10)."""
    covariance, gain = search.covariance[path], search.gain
    gain[:] = 0
    for index in range(count):
        row = search.running[index].coefficient
        for column in range(len(gain)):
            gain[column] += covariance[row, column] / ratio
    for row in range(len(gain)):
        _move(search, path, row, gain[row])
        weight = np.float32(gain[row] * ratio)
        for column in range(len(gain)):
            covariance[row, column] -= weight * gain[column]
    for index in range(count):
        entry = search.running[index]
        covariance[entry.coefficient, entry.coefficient] += _drift(search, path, entry.unit)
