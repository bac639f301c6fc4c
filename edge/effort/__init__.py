"""Estimates the effort behind each output, from the units' discharges and the amplitude.

Times are on the signal's own clock (samples over rate). docs/control.md has the method.

effort = new_effort(model, pools, ...)
hear_spike(effort, unit, peak_s, score, quality)  # `unit` indexes model.units
advance(effort, site, tick, amplitudes, now_s, trust)  # for each tick of a site's meter
"""

from .discharges import hear_spike
from .estimator import advance
from .state import Effort, new_effort

__all__ = ["Effort", "advance", "hear_spike", "new_effort"]
