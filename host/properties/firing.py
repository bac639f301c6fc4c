"""A train's intervals, and its discharge rates."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

PAUSE_S = 0.25  # the field's usual limit
SLOW_PAUSE_S, SLOW_PAUSE_MEDIANS = 0.5, 1.5  # that limit would cut into a unit at 5 Hz
DOUBLET_S, DOUBLET_MEDIANS = 0.02, 0.5  # and a rodent's unit fires steadily at 60 Hz
PEAK_INTERVALS = 5  # a false spike shortens two, which leaves their median alone
RUN_SPIKES = 4  # fewer in a row may be strays


class Run(NamedTuple):
    start_s: float
    stop_s: float
    rates_hz: np.ndarray  # instantaneous


@dataclass(frozen=True, eq=False)
class Train:
    """Pauses and gaps cut it into runs. Its ISIs are the intervals within them, less doublets."""

    times_s: np.ndarray  # rising
    gaps_s: np.ndarray  # [gap, (start, stop)], rising

    @cached_property
    def pause_s(self) -> float:
        return min(max(SLOW_PAUSE_MEDIANS * self._median_s, PAUSE_S), SLOW_PAUSE_S)

    @cached_property
    def doublet_s(self) -> float:
        return min(DOUBLET_MEDIANS * self._median_s, DOUBLET_S)

    @cached_property
    def intervals_s(self) -> np.ndarray:
        """From each spike to the next; NaN where a run ends."""
        intervals_s = np.diff(self.times_s)
        ends = (intervals_s > self.pause_s) | self.has_gap(self.times_s[:-1], self.times_s[1:])
        return np.where(ends, np.nan, intervals_s)

    @cached_property
    def isis_s(self) -> np.ndarray:
        return self.intervals_s[self.intervals_s >= self.doublet_s]

    def has_gap(self, from_s: np.ndarray | float, to_s: np.ndarray | float) -> np.ndarray:
        starts_s, stops_s = self.gaps_s.T
        return np.asarray(np.searchsorted(starts_s, to_s) > np.searchsorted(stops_s, from_s))

    def runs(self) -> list[Run]:
        """Those that are too long to be strays."""
        cuts = np.flatnonzero(np.isnan(self.intervals_s)) + 1
        runs = []
        for times_s in np.split(self.times_s, cuts):
            intervals_s = np.diff(times_s)
            rates_hz = 1 / intervals_s[intervals_s >= self.doublet_s]
            if len(rates_hz) >= RUN_SPIKES - 1:
                runs.append(Run(times_s[0], times_s[-1], rates_hz))
        return runs

    def doublets(self) -> int:
        return int(np.sum(self.intervals_s < self.doublet_s))

    def mean_rate_hz(self) -> float:
        """Of the instantaneous rates."""
        return float(np.mean(1 / self.isis_s)) if len(self.isis_s) else math.nan

    def peak_rate_hz(self) -> float:
        """The highest running median of the instantaneous rates."""
        peaks_hz = (
            np.median(sliding_window_view(run.rates_hz, PEAK_INTERVALS), axis=1).max()
            for run in self.runs()
            if len(run.rates_hz) >= PEAK_INTERVALS
        )
        return float(max(peaks_hz, default=math.nan))

    def isi_cov_percent(self) -> float:
        isis_s = self.isis_s
        return float(100 * isis_s.std(ddof=1) / isis_s.mean()) if len(isis_s) > 1 else math.nan

    @cached_property
    def _median_s(self) -> float:
        intervals_s = np.diff(self.times_s)
        intervals_s = intervals_s[intervals_s <= SLOW_PAUSE_S]
        return float(np.median(intervals_s)) if len(intervals_s) else PAUSE_S / SLOW_PAUSE_MEDIANS
