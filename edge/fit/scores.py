"""A spike scores from 0 to 1: by its odds, which tell how cleanly it left the residual, and by how
well it keeps its unit's rhythm. Another muscle's MUAPs often pass verification, but only just, and
at random times."""

import numpy as np

from ...kernels.decompose.build import usual_energy
from ...kernels.jit import step
from ...kernels.records import Record, new_records, record_type
from ...protocol.mapping import MAX_INTERVAL_S
from ...protocol.model import Model

# The odds of a true spike rise with the logarithm of its unit's SNR, until its own variation
# is all that it leaves.
ODDS_PER_NEPER, ODDS_AT_SNR_1, USUAL_ODDS = 2.8, -2.8, (2.5, 8.0)
# What calibration saw takes their place, within limits: it may have been given the wrong shapes.
SEEN_ODDS_SHARES, FEWEST_SEEN = (0.7, 1.1), 10
ODDS_SHARES = (0.4, 0.8)  # of the usual odds: from a score of 0 to one of 1
RHYTHM = 1.6  # the most by which successive ISIs differ
OFF_BEAT = 0.5  # what is left of the score otherwise
QUALITY_GAIN = 0.15  # per spike

NO_UNIT = -(1 << 40)  # no unit has this number
UNIT_FIT = record_type(
    number="i8",
    usual_odds="f8",
    weight="f8",  # of a spike in the whole model's fit
    counts="?",  # its scores; not so while it is new, and the hand does not go by it yet
    peak_s="f8",
    interval_s="f8",
    spikes="i8",
    scores="f8",  # their sum
    quality="f8",  # the mean of the last several
)


def new_unit_fits(model: Model, rows: int = 0) -> np.ndarray:
    """A `UNIT_FIT` record for each unit, and empty ones up to so many `rows`.

    Small units also match noise, and doubtful ones never did well, so both say less about the fit.
    """
    energy = np.maximum(np.square(model.shapes, dtype=float).sum(axis=(1, 2)), 1)
    odds = np.clip(ODDS_AT_SNR_1 + ODDS_PER_NEPER * np.log(energy) / 2, *USUAL_ODDS)
    for row, number in enumerate(model.units["number"]):
        if model.contraction and len(seen := model.contraction.of(number)) >= FEWEST_SEEN:
            odds[row] *= np.clip(np.median(seen["odds"]) / odds[row], *SEEN_ODDS_SHARES)
    trusted = model.units["trusted"]
    weight = np.minimum(energy / usual_energy(model.shapes), 1) * (trusted | ~trusted.any())
    unit_fits = new_records(
        UNIT_FIT, max(rows, len(odds)), number=NO_UNIT, counts=True, peak_s=-np.inf
    )
    own = unit_fits[: len(odds)]
    own["number"], own["usual_odds"], own["weight"] = model.units["number"], odds, weight
    return unit_fits


@step
def ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)


@step
def score_spike(unit: Record, peak_s: float, odds: float) -> float:
    score, interval_s = ramp(odds / unit.usual_odds, *ODDS_SHARES), peak_s - unit.peak_s
    longer, shorter = max(interval_s, unit.interval_s), min(interval_s, unit.interval_s)
    if RHYTHM * shorter < longer < MAX_INTERVAL_S:
        score *= OFF_BEAT
    unit.peak_s, unit.interval_s = peak_s, interval_s
    unit.spikes += 1
    unit.scores += score
    unit.quality += (score - unit.quality) * max(QUALITY_GAIN, 1 / unit.spikes)
    return score
