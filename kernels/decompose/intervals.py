"""Each unit's firing law: recruitment (3.7), Weibull intervals (3.14), and their estimate."""

import math
from typing import Any

from ..jit import step

REFRACTORY_S = 0.030  # shortened for units that fire faster than the thesis foresees
IDLE_AFTER_S = 0.300  # silence that de-recruits a unit; the slowest fire at about 4 Hz
RECRUITMENT_HZ = 4.0  # shared among the idle units
DOUBLET_HZ = 0.02  # the hazard's floor: a short interval is unlikely, not impossible
OVERDUE_HZ = 100.0  # its ceiling: a late spike may have been missed, or the unit may have stopped
OVERDUE_RATES = 4.0  # or this many times the rate of a unit that fires fast
REGULARITY_RANGE = (1.2, 8.0)
INTERVAL_RANGE_S = (0.008, 0.250)
INTERVAL_GAIN = 0.15  # per interval; the rate follows effort within a second
REGULARITY_GAIN = 0.03


@step
def refractory_s(unit: Any) -> float:
    return min(REFRACTORY_S, 0.5 * unit.interval_s)


@step
def log_hazard(unit: Any, silence_s: float, idle_units: int) -> float:
    """Log of the unit's chance per second of firing, `silence_s` after its last spike (3.15)."""
    if silence_s > IDLE_AFTER_S:
        return math.log(RECRUITMENT_HZ / max(idle_units, 1))
    scale = unit.interval_s - refractory_s(unit)
    elapsed = (silence_s - refractory_s(unit)) / scale
    if elapsed <= 0:
        return math.log(DOUBLET_HZ)
    hazard = math.log(unit.regularity / scale) + (unit.regularity - 1) * math.log(elapsed)
    overdue_hz = max(OVERDUE_HZ, OVERDUE_RATES / unit.interval_s)
    return min(max(hazard, math.log(DOUBLET_HZ)), math.log(overdue_hz))


@step
def learn_interval(unit: Any, interval_s: float) -> None:
    """One step of recursive maximum likelihood (4.5), scaled by the Fisher information."""
    refractory, beta = refractory_s(unit), unit.regularity
    if not refractory < interval_s <= IDLE_AFTER_S:
        return
    scale = unit.interval_s - refractory
    # The bounds keep one false or missed spike from throwing the law.
    log_power = min(max(beta * math.log((interval_s - refractory) / scale), -4.0), 1.5)
    surprise = math.exp(log_power) - 1
    scale *= math.exp(INTERVAL_GAIN * surprise / beta)
    beta *= math.exp(REGULARITY_GAIN * (1 - log_power * surprise) / 1.82)
    unit.interval_s = min(max(refractory + scale, INTERVAL_RANGE_S[0]), INTERVAL_RANGE_S[1])
    unit.regularity = min(max(beta, REGULARITY_RANGE[0]), REGULARITY_RANGE[1])


@step
def firing_rate_hz(unit: Any) -> float:
    """(3.16)"""
    scale = unit.interval_s - refractory_s(unit)
    return 1 / (scale * math.gamma(1 + 1 / unit.regularity) + refractory_s(unit))
