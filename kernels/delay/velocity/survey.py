"""Chooses the pairs that a wave travels along, from their correlations over many seconds."""

import math

import numpy as np

from ...jit import routine, step, vector_step
from ...records import Record
from ..track import FRAME
from ..track.search import height_at, peak
from .electrodes import judge_electrodes
from .gauge import hand_over
from .state import FASTEST_M_S, MIN_ASYMMETRY, SLOWEST_M_S, ArrayState

EPOCH_FRAMES = 32
MEMORY_EPOCHS = 32  # active ones, so that no rest is long enough to forget the array
ELECTRODE_MEMORY_EPOCHS = 8
ACTIVE_ASYMMETRY = 0.4  # in the best pair; four deviations of an epoch of noise
MIN_HEIGHT = 0.2
MAX_ZONE_PAIRS = 3  # between the last that leads one way and the first that leads the other
ZONE_REACH = 1.4  # electrodes; at 1.5 a monopolar pair no longer has one beyond the zone
MAX_LAG_RATIO = 1.35  # to the typical pair's; fibre ends and the turns of a grid lie beyond
KEEP_SLACK = 1.1  # for a pair that is in use, so that the choice does not flicker


def first_choice_samples(state: ArrayState) -> int:
    """How many it takes in before it has chosen any pairs."""
    return int(state.plan["decimation"][0]) * (len(state.comb.past) + EPOCH_FRAMES * FRAME)


@step
def survey_frame(state: ArrayState) -> None:
    plan, cursor, pairs = state.plan[0], state.cursor[0], state.pairs
    share = 1 / (cursor.frames % EPOCH_FRAMES + 1)
    for index in range(len(pairs)):
        _blend(state.epoch[index], state.tracker.cosines[index], share)
    cursor.frames += 1
    if cursor.frames % EPOCH_FRAMES:
        return
    cursor.epochs += 1
    share = _share(plan, cursor.epochs, ELECTRODE_MEMORY_EPOCHS)
    judge_electrodes(state.electrodes, state.scratch, EPOCH_FRAMES * FRAME, share)
    if _find_peaks(plan, pairs, state.electrodes, state.epoch) > ACTIVE_ASYMMETRY:
        cursor.active_epochs += 1
        share = _share(plan, cursor.active_epochs, MEMORY_EPOCHS)
        for index in range(len(pairs)):
            if not _any_suspect(state.electrodes[index : index + plan.pair_span + 1]):
                _blend(state.survey[index], state.epoch[index], share)
    _find_peaks(plan, pairs, state.electrodes, state.survey)
    _find_zones(plan, pairs)
    _choose_pairs(plan, pairs)
    if plan.live:
        hand_over(state.gauge[0], pairs, state.tracker.directions)


@step
def _share(plan: Record, count: int, memory: int) -> float:
    """Of the newest in a running mean."""
    return 1 / (min(count, memory) if plan.live else count)


@vector_step
def _blend(mean: np.ndarray, newest: np.ndarray, share: float) -> None:
    for lag in range(len(mean)):
        mean[lag] += np.float32(share) * (newest[lag] - mean[lag])


@step
def _any_suspect(electrodes: np.ndarray) -> bool:
    found = False
    for electrode in electrodes:
        found |= electrode.suspect
    return found


@routine
def _find_peaks(
    plan: Record, pairs: np.ndarray, electrodes: np.ndarray, correlations: np.ndarray
) -> float:
    """Returns the greatest asymmetry. A pair on a bad electrode has no peak."""
    greatest, longest = 0.0, plan.delay_at_1_m_s / SLOWEST_M_S
    for index in range(len(pairs)):
        pair = pairs[index]
        pair.lag, pair.height = peak(correlations[index], math.ceil(longest) + 1)
        pair.asymmetry = pair.height - height_at(correlations[index], -pair.lag)
        sound = abs(pair.lag) < longest and pair.height > MIN_HEIGHT
        for electrode in range(index, index + plan.pair_span + 1):
            sound &= not electrodes[electrode].bad
        if not sound:
            pair.lag = pair.height = pair.asymmetry = 0.0
        greatest = max(greatest, pair.asymmetry)
    return greatest


@step
def _find_zones(plan: Record, pairs: np.ndarray) -> None:
    """Waves leave an innervation zone both ways, so the lag rises through zero there."""
    last, last_lag = 0, 0.0
    for index in range(len(pairs)):
        pair = pairs[index]
        pair.zone = np.nan
        if last_lag < 0 < pair.lag and index - last <= MAX_ZONE_PAIRS + 1:
            crossing = last + (index - last) * last_lag / (last_lag - pair.lag)
            pair.zone = crossing + plan.pair_span / 2
        if pair.height:
            last, last_lag = index, pair.lag


@step
def _choose_pairs(plan: Record, pairs: np.ndarray) -> None:
    for index in range(len(pairs)):
        pair = pairs[index]
        pair.vote = pair.height * pair.asymmetry if _carries_wave(plan, pairs, index) else 0.0
    typical = _typical_lag(pairs)
    for pair in pairs:
        ratio = MAX_LAG_RATIO * _slack(plan, pair)
        used = pair.vote > 0 and typical / ratio < abs(pair.lag) < typical * ratio
        pair.direction = np.sign(pair.lag) if used else 0


@step
def _carries_wave(plan: Record, pairs: np.ndarray, index: int) -> bool:
    pair, slack = pairs[index], _slack(plan, pairs[index])
    for other in pairs:
        if abs(index + plan.pair_span / 2 - other.zone) * slack < ZONE_REACH:
            return False
    travels = abs(pair.lag) > plan.delay_at_1_m_s / FASTEST_M_S
    return travels and pair.asymmetry * slack > MIN_ASYMMETRY


@step
def _slack(plan: Record, pair: Record) -> float:
    return KEEP_SLACK if pair.direction and plan.live else 1.0


@step
def _typical_lag(pairs: np.ndarray) -> float:
    """The median, weighted by the votes."""
    best, least = 0.0, np.inf
    for pair in pairs:
        distance = 0.0
        for other in pairs:
            distance += other.vote * abs(abs(other.lag) - abs(pair.lag))
        if distance < least:
            best, least = abs(pair.lag), distance
    return best
