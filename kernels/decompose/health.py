"""Tracks the noise level, who is still firing, and how much of the signal is understood."""

import numpy as np

from ..jit import step
from ..lanes import WIDTH, above, load, splat, total
from .intervals import IDLE_AFTER_S
from .products import dot
from .state import FRAME, DecomposerState

NOISE_RISE_PER_S = 4.0  # in nepers: the level follows the median of the frames' power
MIN_NOISE = 0.01
BURST_S = 0.005
BURST_WEIGHT = 0.5
MEMORY_S = 1.0  # of `explained` and `health`
LOUD = 4.0  # times the noise variance; residual power above this is unexplained activity
REST_CREDIT = 0.1  # times the noise variance; counted as understood, so that rest is healthy
MOST_STRAYS_HZ = 300.0  # so that a knock counts for its length, and not for its size


@step
def search_variance(state: DecomposerState) -> np.float32:
    """The noise that the search assumes.

    It rises at once with the residual. Otherwise an artefact, or the search's own mistake, would
    be paid off with spikes whose misfit calls for yet more spikes.
    """
    return np.float32(max(state.status[0].noise, BURST_WEIGHT * state.cursor[0].burst, 1))


@step
def note_frame(state: DecomposerState, seen: int) -> None:
    """Its power, and whether it may hold part of a spike. It ends at sample `seen`."""
    plan, cursor = state.plan[0], state.cursor[0]
    stop, power, loud = (seen - cursor.origin) * plan.channels, splat(0), 0
    least = splat(plan.waking * state.summary[0].least_peak_power)
    for i in range(stop - FRAME * plan.channels, stop, WIDTH):
        squares = load(state.residual, (i,)) * load(state.residual, (i,))
        power, loud = power + squares, loud | above(squares, least)
    cursor.signal_power += total(power)
    cursor.loud_until = seen if loud else cursor.loud_until


@step
def track_health(state: DecomposerState, settled: int) -> None:
    """Account for the frame that ends at sample `settled`."""
    plan, cursor, status = state.plan[0], state.cursor[0], state.status[0]
    size, seconds = FRAME * plan.channels, FRAME / plan.rate_hz
    start = (settled - cursor.origin) * plan.channels - size
    left = dot(state.residual, start, state.residual, start, size)

    rise = 1 + NOISE_RISE_PER_S * seconds
    status.noise = max(status.noise * (rise if left > size * status.noise else 1 / rise), MIN_NOISE)

    cursor.burst += (left / size - cursor.burst) * seconds / (seconds + BURST_S)

    keep, noise = 1 - seconds / MEMORY_S, size * max(status.noise, 1)
    cursor.signal_power = keep * cursor.signal_power + 1e-9
    cursor.residual_power = keep * cursor.residual_power + left
    excess = max(left - LOUD * noise, 0)
    status.strays += min(excess / state.summary[0].usual_energy, MOST_STRAYS_HZ * seconds)
    cursor.excess_power = keep * cursor.excess_power + excess + 1e-9
    cursor.accepted_power = keep * cursor.accepted_power + REST_CREDIT * noise
    cursor.rejected_power = keep * cursor.rejected_power + 1e-9

    unexplained = cursor.residual_power + cursor.rejected_power
    status.explained = max(0, 1 - unexplained / max(cursor.signal_power, 1e-9))
    activity = cursor.accepted_power + cursor.rejected_power + cursor.excess_power
    status.health = cursor.accepted_power / activity


@step
def retire_silent_units(state: DecomposerState, settled: int) -> None:
    """De-recruitment (3.7)."""
    since = settled - IDLE_AFTER_S * state.plan[0].rate_hz
    for unit in state.units[: state.summary[0].units]:
        if unit.active and unit.last_accepted < since:
            unit.active, unit.rate_hz = False, 0
            state.cursor[0].idle_units += 1
