"""Compares a unit's spikes with the marks that the user gave it, wherever on the MUAP they lie."""

from typing import NamedTuple

import numpy as np

from ...spikes import are_near

FARTHEST_S = 0.012  # of a mark from its MUAP's centre
TOLERANCE_S = 0.0015  # around the usual lag
LEAST_RECALL = 0.25
LUCKY_HITS, LUCK = 3, 2.5  # what the best of many lags may gain: so many, and times the chance

Marks = dict[int, np.ndarray]  # sorted times in seconds, by unit number


class Match(NamedTuple):
    lag_s: float  # by which the spikes follow the marks
    hits: int
    marks: int
    extra: int  # spikes with no mark, from the first mark to the last
    chance: float  # the hits that an unrelated train would have

    @property
    def agreement(self) -> float:
        """0 for what may be a coincidence."""
        least = max(LEAST_RECALL * self.marks, LUCKY_HITS + LUCK * self.chance)
        return self.hits / (self.marks + self.extra) if self.hits >= least else 0.0


def match(times: np.ndarray, marks: np.ndarray) -> Match:
    """Both are sorted, in seconds, and there are several marks."""
    lag_s = _usual_lag(times, marks)
    moved = marks + lag_s
    hits = int(are_near(moved, times, TOLERANCE_S).sum())
    within = int(np.ptp(np.searchsorted(times, (moved[0] - TOLERANCE_S, moved[-1] + TOLERANCE_S))))
    chance = len(marks) * within * 2 * TOLERANCE_S / np.ptp(marks)
    return Match(lag_s, hits, len(marks), max(within - hits, 0), float(chance))


def _usual_lag(times: np.ndarray, marks: np.ndarray) -> float:
    around = np.pad(times, 1, constant_values=(-np.inf, np.inf))
    later = np.searchsorted(around, marks)
    lags = np.sort([around[later - 1] - marks, around[later] - marks], axis=None)
    if not len(lags := lags[abs(lags) < FARTHEST_S]):
        return 0.0
    crowds = np.searchsorted(lags, lags + TOLERANCE_S) - np.arange(len(lags))
    densest = np.median(lags[crowds.argmax() :][: crowds.max()])
    return float(np.median(lags[abs(lags - densest) <= 2 * TOLERANCE_S]))
