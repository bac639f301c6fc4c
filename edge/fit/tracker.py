"""Whether the model fits the signal now, and whether it ever has in this run."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.jit import kernel, step
from ...kernels.records import Record, new_records, record_type
from ...kernels.references import by_reference
from ...protocol.link.codes import FitLevel
from ...protocol.mapping import MAX_INTERVAL_S
from ...protocol.model import Model
from .scores import new_unit_fits, ramp, score_spike

# Activity is counted in usual spikes, of a known unit or not.
MEMORY = 40.0  # of the fit, which therefore stands still at rest
FEWEST = 8.0  # before there is one
PARTIAL_SHARE, GOOD_SHARE = 0.3, 0.62  # of that, in spikes that score
HYSTERESIS = 0.04
MOMENT_S = 0.08  # the memory of the trust in the spikes
MOMENT_PRIOR = 0.8  # where a moment has less activity than this, the fit stands in for it
TRUSTED_SHARES = (0.35, 0.7)
LOST_SHARES = (0.42, 0.55)  # at which the units count as lost, and as found again
BUSY_HZ, BUSY_S = 5.0, 0.5  # less than one unit's firing is no reason to judge
SPIKELESS_S = 0.15  # after so long without a spike of any shape, what is unexplained is no muscle
SUSPECT_SHARE, SUSPECT_ACTIVITY, SUSPECT_S = 0.25, 0.7, 1.0  # of a moment, and for how long
CALM_ACTIVITY = 0.1
SOUND_QUALITY, SOUND_SPIKES = 0.75, 3  # of a unit
# By chance one or two MUAPs of another muscle are just like the model's.
PROVING_UNITS = 3
PROVING_ACTIVITY = 80.0  # in a good fit, which proves the model however few units fire
PATIENCE_S = 1.25  # with a model that is not proven
UNFITTED_PACES = (0.0, 0.0, 0.25, 1.0)  # by `FitLevel`: how fast that patience runs out
POOR_FIT_CAUSES = (
    "The likely causes are another site or a moved electrode, another scale or amplitude unit, "
    "another channel order, or more effort than at calibration."
)

HEAD = record_type(
    fit="i8",
    proven="?",
    lost="?",  # the units, so that the amplitude counts for more than they do
    unfitted_s="f8",  # of activity that a model which is not proven has failed to fit
    failed="?",  # that has once outlasted our patience
    proving_units="i8",
    trust="f8",
    share="f8",  # of the recent activity, in spikes that score
    seen="f8",  # activity, up to MEMORY
    well_fitted="f8",  # activity since the fit was last less than good
    busy_hz="f8",
    rested_s="f8",  # since a sound spike
    calm_s="f8",  # since any activity
    engaged="?",  # this contraction has had a sound spike
    suspect_s="f8",
    activity="f8",  # these two gather over a tick
    scored="f8",
    moment_activity="f8",
    moment_scored="f8",
)


@by_reference
class FitTracker(NamedTuple):
    head: np.ndarray  # the second record is the first as it began
    units: np.ndarray  # of JUDGED


def new_fit_tracker(model: Model, rows: int = 0) -> FitTracker:
    units = new_unit_fits(model, rows)
    proving = min(PROVING_UNITS, math.ceil(np.count_nonzero(units["weight"]) / 2))
    return FitTracker(
        new_records(HEAD, 2, proving_units=proving, trust=1, rested_s=math.inf), units
    )


@kernel
def update_units(tracker: FitTracker, units: np.ndarray, trusts_new: bool) -> None:
    """After an update, with its `new_unit_fits`. A unit that stays keeps its scores."""
    for row in range(len(units)):
        unit = tracker.units[row]
        if unit.number == units[row].number:
            unit.usual_odds, unit.weight = units[row].usual_odds, units[row].weight
        else:
            tracker.units[row] = units[row]
            unit.counts = trusts_new


@step
def forget_fit(tracker: FitTracker) -> None:
    tracker.head[0] = tracker.head[1]
    for unit in tracker.units:
        unit.spikes, unit.scores = 0, 0.0


@step
def assess_spike(tracker: FitTracker, index: int, peak_s: float, odds: float) -> float:
    """Returns its score."""
    head, unit = tracker.head[0], tracker.units[index]
    score = score_spike(unit, peak_s, odds)
    head.activity += unit.weight
    head.scored += unit.weight * score * unit.counts
    return score


@step
def assess_tick(tracker: FitTracker, tick_s: float, disturbed: bool, lull_s: float) -> bool:
    """`disturbed` and `lull_s` are the meter's. True while the activity may be an artefact."""
    head = tracker.head[0]
    activity, scored, head.activity, head.scored = head.activity, head.scored, 0.0, 0.0
    if disturbed or not activity < math.inf:
        return False
    activity = scored if lull_s > SPIKELESS_S else activity
    keep = 1 - tick_s / MOMENT_S
    head.moment_activity = keep * head.moment_activity + activity
    head.moment_scored = keep * head.moment_scored + scored
    if _is_suspect(head, tick_s, scored):
        return True
    head.busy_hz = min(head.busy_hz + (activity - head.busy_hz * tick_s) / BUSY_S, 2 * BUSY_HZ)
    if activity and (is_busy(tracker) or 2 * scored > activity):
        head.seen = min(head.seen + activity, MEMORY)
        head.share += (scored - head.share * activity) / max(head.seen, activity)
    if head.seen >= FEWEST:
        _name_fit(tracker, activity)
        _weigh_spikes(head)
        _lose_patience(tracker, tick_s)
    return False


@step
def _is_suspect(head: Record, tick_s: float, scored: float) -> bool:
    """Much that is unexplained, straight out of rest, is a rattle more often than a muscle whose
    electrode has moved. So it must last before it is believed."""
    is_sound = head.moment_scored > SUSPECT_SHARE * head.moment_activity
    head.rested_s = 0.0 if scored and is_sound else head.rested_s + tick_s
    head.calm_s = 0.0 if head.moment_activity > CALM_ACTIVITY else head.calm_s + tick_s
    head.engaged = not head.rested_s or (head.engaged and head.calm_s < MAX_INTERVAL_S)
    is_strange = head.moment_activity > SUSPECT_ACTIVITY and not (head.engaged or head.lost)
    change_s = tick_s if is_strange else -tick_s
    head.suspect_s = min(max(head.suspect_s + change_s, 0.0), 2 * SUSPECT_S)
    return is_strange and head.suspect_s < SUSPECT_S


@step
def _weigh_spikes(head: Record) -> None:
    share = (head.moment_scored + MOMENT_PRIOR * head.share) / (head.moment_activity + MOMENT_PRIOR)
    head.trust = ramp(min(share, head.share), *TRUSTED_SHARES)
    head.lost = head.share < LOST_SHARES[1 if head.lost else 0]


@step
def _lose_patience(tracker: FitTracker, tick_s: float) -> None:
    head = tracker.head[0]
    if head.proven or not is_busy(tracker):
        head.unfitted_s = max(head.unfitted_s - tick_s, 0.0)
    else:
        head.unfitted_s = min(head.unfitted_s + UNFITTED_PACES[head.fit] * tick_s, 2 * PATIENCE_S)
        head.failed |= head.unfitted_s > PATIENCE_S


@step
def is_busy(tracker: FitTracker) -> bool:
    return tracker.head[0].busy_hz > BUSY_HZ


@step
def is_gripping(tracker: FitTracker) -> bool:
    """Its own muscle, and not just one next to it."""
    return is_busy(tracker) and (tracker.head[0].engaged or tracker.head[0].lost)


@step
def _name_fit(tracker: FitTracker, activity: float) -> None:
    head, sound = tracker.head[0], 0
    is_good = head.share > GOOD_SHARE - HYSTERESIS * (head.fit == FitLevel.GOOD.value)
    is_none = head.share < PARTIAL_SHARE + HYSTERESIS * (head.fit == FitLevel.NONE.value)
    head.fit = (FitLevel.GOOD if is_good else FitLevel.NONE if is_none else FitLevel.PARTIAL).value
    head.well_fitted = (head.well_fitted + activity) * is_good
    for unit in tracker.units:
        is_sound = unit.spikes >= SOUND_SPIKES and unit.quality > SOUND_QUALITY
        sound += is_sound and unit.counts and unit.weight > 0
    head.proven |= sound >= head.proving_units and not is_none
    head.proven |= head.well_fitted > PROVING_ACTIVITY
