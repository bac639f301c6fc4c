"""How well the model fits all the signal so far, by the judge that a live run has."""

from dataclasses import dataclass

import numpy as np

from ...edge.fit.judge import GOOD_SHARE, POOR_FIT_CAUSES, Judge, judge_spike, judge_tick
from ...kernels.jit import kernel

LEAST_SHARE = 0.05  # of the activity, in spikes that score, for any fit at all
LONGEST_TICK_S = 0.05


@dataclass(frozen=True)
class Quality:
    fit: str  # "good", "partial" or "none"
    units: dict[int, float]  # by number, from 0 to 1; NaN for one that never fired
    stimulus_pulses: int  # that were subtracted

    @property
    def warning(self) -> str:
        """Empty for a good fit."""
        if self.fit == "good":
            return ""
        if self.fit == "partial":
            return f"The model fits this signal only in part. {POOR_FIT_CAUSES}"
        causes = POOR_FIT_CAUSES
        if np.isnan([*self.units.values()]).all():
            causes += " Or else the muscle was at rest."
        return f"The model does not fit this signal, so do not rely on its spikes. {causes}"


@kernel
def judge_spikes(judge: Judge, spikes: np.ndarray, rate_hz: float) -> None:
    """Each spike ends a tick, so that the blocks change nothing."""
    for index in range(len(spikes)):
        peak_s, last_s = spikes[index].position / rate_hz, -np.inf
        for unit in judge.units:
            last_s = max(last_s, unit.peak_s)
        judge_spike(judge, spikes[index].unit, peak_s, spikes[index].odds)
        judge_tick(judge, min(max(peak_s - last_s, 0.0), LONGEST_TICK_S), False, 0.0)


def sum_up(judge: Judge, numbers: list[int], strays: float, pulses: int) -> Quality:
    """Shapes adapt, so in time a wrong model scores on a few units. It is told by its start."""
    head, units = judge.head[0], judge.units[: len(numbers)]
    share = units["weight"] @ units["scores"] / (units["weight"] @ units["spikes"] + strays + 1)
    has_fitted = head["proven"] and not head["failed"] and share >= LEAST_SHARE
    fit = "good" if share >= GOOD_SHARE else "partial" if has_fitted else "none"
    means = units["scores"] / np.where(units["spikes"], units["spikes"], np.nan)
    return Quality(fit, dict(zip(numbers, means.tolist(), strict=True)), pulses)
