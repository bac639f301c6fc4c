"""Lets each shape follow the electrode by LMS (4.4.2), all of them follow the posture by a Kalman
filter, and the tables follow the shapes."""

from typing import Any

import numpy as np

from ..jit import step
from ..lanes import WIDTH, broadcast, load, multiply_add, splat, store, total
from .products import dot
from .state import FRAME, NO_SPIKE, SHIFT_TAPS, DecomposerState
from .tables import refresh_hypothesis

LEARNING_ODDS = 3.0  # only spikes this certain move a shape
TRUSTED_MISFIT = 0.05  # share of a shape's energy; a larger residual takes a shorter step
REFRESH_SHARE = 0.002  # of a shape's energy; a smaller change is amplitude jitter
POSTURE_FADE_PER_S = 0.5  # towards what calibration saw, while no spike tells it
POSTURE_NOISE = 3.0  # times what a spike leaves, since that is seldom white
POSTURE_ERROR = 0.02  # the variance of one spike's posture, however large its unit
FARTHEST_POSTURE = 2.5
SWAY_CHANGE = 1.5  # squared change by the posture that earns new tables, beside REFRESH_SHARE


@step
def adapt_shapes(state: DecomposerState, settled: int) -> None:
    """Learn from the spikes whose whole window is settled."""
    plan, cursor = state.plan[0], state.cursor[0]
    fade = np.float32(POSTURE_FADE_PER_S * FRAME / plan.rate_hz)
    cursor.posture -= fade * cursor.posture
    cursor.posture_variance += 2 * fade * (1 - cursor.posture_variance)
    while cursor.learned < cursor.verified:
        spike = state.recent[cursor.learned % len(state.recent)]
        if spike.onset + plan.length > settled:
            break
        cursor.learned += 1
        if spike.hypothesis != NO_SPIKE and spike.odds >= 0:
            _learn(state, spike)


@step
def _learn(state: DecomposerState, spike: Any) -> None:
    plan, hypothesis = state.plan[0], state.hypotheses[spike.hypothesis]
    index, noise = hypothesis.unit, state.status[0].noise
    unit, shape, tabled = state.units[index], state.shapes[index], state.tabled_shapes[index]
    start = (spike.onset - state.cursor[0].origin) * plan.channels
    left = dot(state.residual, start, state.residual, start, shape.size)
    usual = 2 * shape.size * noise + TRUSTED_MISFIT * unit.energy
    gain = splat(plan.shape_gain * usual / max(left, usual) * (spike.odds >= LEARNING_ODDS))
    size, posture = splat(hypothesis.size), splat(state.cursor[0].posture)
    change = along = splat(0)
    for i in range(0, shape.size, WIDTH):
        # The residual is against the tabled shape, and lies at the spike's phase.
        sway = load(state.sways, (index, i))
        error = size * load(tabled, (i,)) - multiply_add(posture, sway, load(shape, (i,)))
        for tap in range(SHIFT_TAPS + 1):
            back = load(state.residual, (start + i + (SHIFT_TAPS // 2 - tap) * plan.channels,))
            error = multiply_add(broadcast(state.shifters, (spike.hypothesis, tap)), back, error)
        value = multiply_add(gain, error, load(shape, (i,)))
        store(shape, (i,), value)
        moved = multiply_add(splat(unit.tabled_posture), sway, value) - load(tabled, (i,))
        change, along = multiply_add(moved, moved, change), multiply_add(error, sway, along)
    _follow_posture(state.cursor[0], unit, total(along), max(left / shape.size, noise))
    wander = plan.shape_gain * shape.size * noise
    if (
        total(change) > plan.refresh_change + wander + REFRESH_SHARE * unit.energy
        and not unit.stale_phases
    ):
        unit.stale_phases = unit.phases


@step
def _follow_posture(cursor: Any, unit: Any, along: float, noise: float) -> None:
    """`along` is the product of a spike's error with its unit's sway."""
    variance = POSTURE_NOISE * noise + (POSTURE_ERROR + cursor.posture_variance) * unit.sway_energy
    gain = cursor.posture_variance / variance
    cursor.posture = min(max(cursor.posture + gain * along, -FARTHEST_POSTURE), FARTHEST_POSTURE)
    cursor.posture_variance *= 1 - gain * unit.sway_energy


@step
def refresh_tables(state: DecomposerState, now: int) -> None:
    """At most one hypothesis at a time, so that no block carries much of the work."""
    cursor, summary = state.cursor[0], state.summary[0]
    if now < cursor.refresh_due:
        return
    unit = state.units[cursor.refreshing]
    swayed = (cursor.posture - unit.tabled_posture) ** 2 * unit.sway_energy
    if not unit.stale_phases and swayed > SWAY_CHANGE + REFRESH_SHARE * unit.energy:
        unit.stale_phases = unit.phases
    if unit.stale_phases:
        refresh_hypothesis(state, unit.first_hypothesis + unit.phases - unit.stale_phases)
        unit.stale_phases -= 1
        cursor.refresh_due = now + summary.refresh_spacing
    if not unit.stale_phases:
        cursor.refreshing = (cursor.refreshing + 1) % np.int64(summary.units)
