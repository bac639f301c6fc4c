"""At what force, and at what rate, a unit starts and stops firing."""

import math
from typing import NamedTuple

import numpy as np

from .firing import RUN_SPIKES, Run, Train
from .force import Force


class Threshold(NamedTuple):
    """Medians over the contractions that show it."""

    force: float = math.nan
    rate_hz: float = math.nan
    contractions: int = 0


def thresholds(train: Train, force: Force) -> tuple[Threshold, Threshold]:
    """Of recruitment and of derecruitment. A pause within a contraction is neither."""
    start_s, stop_s = force.span_s
    runs = [run for run in train.runs() if run.stop_s > start_s and run.start_s < stop_s]
    if not runs:
        return Threshold(), Threshold()
    relaxations_s = force.relaxations_s(train)
    begun = np.searchsorted(relaxations_s, [run.start_s for run in runs])
    ended = np.searchsorted(relaxations_s, [run.stop_s for run in runs])
    relaxed = begun[1:] > ended[:-1]
    first = [run for run, is_first in zip(runs, [True, *relaxed], strict=True) if is_first]
    last = [run for run, is_last in zip(runs, [*relaxed, True], strict=True) if is_last]

    def is_seen(spike_s: float, silence_s: float) -> bool:
        """Else the unit may have fired on, unrecorded."""
        from_s, to_s = sorted([spike_s, spike_s + silence_s])
        is_recorded = start_s <= from_s and to_s <= stop_s and not train.has_gap(from_s, to_s)
        return is_recorded and force.is_known(spike_s)

    first = [run for run in first if is_seen(run.start_s, -train.pause_s)]
    last = [run for run in last if is_seen(run.stop_s, train.pause_s)]
    return (
        _median(force, [run.start_s for run in first], first, slice(RUN_SPIKES - 1)),
        _median(force, [run.stop_s for run in last], last, slice(1 - RUN_SPIKES, None)),
    )


def _median(force: Force, times_s: list[float], runs: list[Run], end: slice) -> Threshold:
    if not runs:
        return Threshold()
    rate_hz = np.median([run.rates_hz[end].mean() for run in runs])
    return Threshold(float(np.median(force.at(np.array(times_s)))), float(rate_hz), len(runs))
