"""A target's columns as forces: which one a unit follows, and where its contractions part."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...protocol.errors import InputError
from ..readers import Target
from .firing import Train

STEP_S = 0.1  # of the outline in which contractions are found
STEP_POINTS = 10  # that are averaged; they cancel 50 Hz and 60 Hz alike
MOST_STEPS = 200_000
HOLE_STEPS = 10  # between two rows, in usual steps
MOST_CORNERS = 200  # so few rows may be the corners of a planned force, at any distance
RELAXATION = 0.1  # of the largest force: a fall and rise by less is one contraction
CLEARLY_BETTER = 1.2  # times the correlation of the first column


@dataclass(frozen=True, eq=False)
class Force:
    """One column of a target, over the span in which the spikes are known too."""

    name: str
    unit: str
    times_s: np.ndarray
    values: np.ndarray
    span_s: tuple[float, float]

    def at(self, times_s: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.interp(times_s, self.times_s, self.values))

    def is_known(self, time_s: float) -> bool:
        """Not where rows are missing, since a line across them would be a guess."""
        after = np.searchsorted(self.times_s, time_s)
        return bool(self.times_s[after] - self.times_s[after - 1] <= self._longest_step_s)

    def correlation(self, train: Train) -> float:
        """With the unit's discharge rate; 0 if either is constant."""
        counts = np.histogram(train.times_s, self._edges_s)[0]
        if not (np.ptp(counts) and np.ptp(self._outline)):
            return 0.0
        return float(np.corrcoef(counts, self._outline)[0, 1])

    def relaxations_s(self, train: Train) -> np.ndarray:
        """The low points between contractions. For an antagonist, low is the other way."""
        from scipy.signal import find_peaks  # it takes a second to import

        effort = math.copysign(1, self.correlation(train)) * self._outline
        depth = RELAXATION * max(np.ptp(effort), np.abs(effort).max())
        lows = find_peaks(-effort, prominence=depth)[0]
        return (self._edges_s[lows] + self._edges_s[lows + 1]) / 2

    @cached_property
    def _longest_step_s(self) -> float:
        if len(self.times_s) <= MOST_CORNERS:
            return math.inf
        return max(HOLE_STEPS * float(np.median(np.diff(self.times_s))), STEP_S)

    @cached_property
    def _edges_s(self) -> np.ndarray:
        steps = min(math.ceil(np.ptp(self.span_s) / STEP_S), MOST_STEPS)
        return np.linspace(*self.span_s, steps + 1)

    @cached_property
    def _outline(self) -> np.ndarray:
        points_s = np.linspace(*self.span_s, STEP_POINTS * (len(self._edges_s) - 1), endpoint=False)
        return self.at(points_s).reshape(-1, STEP_POINTS).mean(axis=1)


def target_forces(target: Target, spikes: np.ndarray, span_s: tuple[float, float]) -> list[Force]:
    """For `spikes` that were looked for within `span_s`."""
    if not np.isfinite(target.values).all():
        raise InputError("the target holds NaN or infinity; remove those rows")
    (first_s, last_s), times_s = target.times_s[[0, -1]], spikes["time_s"]
    if not np.any((times_s > first_s) & (times_s < last_s)):
        raise InputError(
            f"the target runs from {first_s:g} to {last_s:g} s, and the spikes from "
            f"{times_s.min():g} to {times_s.max():g} s; give both on one clock"
        )
    span_s = max(span_s[0], first_s), min(span_s[1], last_s)
    return [
        Force(name, unit, target.times_s, np.ascontiguousarray(values), span_s)
        for name, unit, values in zip(target.names, target.units, target.values.T, strict=True)
    ]


def followed_force(train: Train, forces: Sequence[Force]) -> Force:
    """The first, unless the unit clearly follows another."""
    likenesses = [abs(force.correlation(train)) for force in forces]
    likenesses[0] *= CLEARLY_BETTER
    return forces[int(np.argmax(likenesses))]
