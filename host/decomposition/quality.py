"""How well the model fits all the signal so far, by the measure that a live run uses."""

from dataclasses import dataclass

import numpy as np

from ...edge.fit.tracker import GOOD_SHARE, POOR_FIT_CAUSES, FitTracker, assess_spike, assess_tick
from ...kernels.jit import kernel

LEAST_SHARE = 0.05  # of the activity, in spikes that score, for any fit at all
LONGEST_TICK_S = 0.05


@dataclass(frozen=True)
class Quality:
    fit: str  # "good", "partial" or "none"
    units: dict[int, float]  # by number, from 0 to 1; NaN for one that never fired
    stimulus_pulses: int  # that were subtracted
    sites: tuple[str, ...] = ()  # each one's fit, if there are several

    @property
    def warning(self) -> str:
        """Empty for a good fit."""
        if self.fit == "good":
            return ""
        if self.fit == "partial":
            poor = [f"{fit} on site {n}" for n, fit in enumerate(self.sites, 1) if fit != "good"]
            where = f": the fit is {', '.join(poor)}" * bool(poor)
            rest = " Or else that muscle was at rest." * ("none" in self.sites)
            return f"The model fits this signal only in part{where}. {POOR_FIT_CAUSES}{rest}"
        causes = POOR_FIT_CAUSES
        if np.isnan([*self.units.values()]).all():
            causes += " Or else the muscle was at rest."
        return f"The model does not fit this signal, so do not rely on its spikes. {causes}"


@kernel
def assess_spikes(tracker: FitTracker, spikes: np.ndarray, rate_hz: float) -> None:
    """Each spike ends a tick, so that the blocks change nothing."""
    for index in range(len(spikes)):
        peak_s, last_s = spikes[index].position / rate_hz, -np.inf
        for unit in tracker.units:
            last_s = max(last_s, unit.peak_s)
        assess_spike(tracker, spikes[index].unit, peak_s, spikes[index].odds)
        assess_tick(tracker, min(max(peak_s - last_s, 0.0), LONGEST_TICK_S), False, 0.0)


def sum_up(tracker: FitTracker, numbers: list[int], strays: float, pulses: int) -> Quality:
    """Shapes adapt, so in time a wrong model scores on a few units. It is told by its start."""
    head, units = tracker.head[0], tracker.units[: len(numbers)]
    share = units["weight"] @ units["scores"] / (units["weight"] @ units["spikes"] + strays + 1)
    has_fitted = head["proven"] and not head["failed"] and share >= LEAST_SHARE
    fit = "good" if share >= GOOD_SHARE else "partial" if has_fitted else "none"
    means = units["scores"] / np.where(units["spikes"], units["spikes"], np.nan)
    return Quality(fit, dict(zip(numbers, means.tolist(), strict=True)), pulses)


def of_all_sites(sites: list[Quality]) -> Quality:
    """The fit is partial, unless they agree."""
    if len(sites) == 1:
        return sites[0]
    fits = tuple(site.fit for site in sites)
    units = {number: mean for site in sites for number, mean in site.units.items()}
    pulses = max(site.stimulus_pulses for site in sites)
    return Quality(fits[0] if len(set(fits)) == 1 else "partial", units, pulses, fits)
