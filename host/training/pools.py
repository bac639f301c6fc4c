"""Fits each output's pool, and replays the estimator on stretches that the fit did not see."""

from typing import NamedTuple

import numpy as np

from ...edge.effort import Effort, advance, hear_spike, new_effort
from ...edge.effort.fitting import among_all_units, fit_pools
from ...kernels.jit import kernel
from ...protocol.pools import Pools
from ...protocol.sites import AnyModel
from .activity import Activity

WARM_UP_S = 1.0  # of signal before a stretch


class PoolFit(NamedTuple):
    pools: Pools
    held_out: np.ndarray  # [time, output]


def fit_held_out(
    model: AnyModel,
    spikes: np.ndarray,
    activity: Activity,
    time_s: np.ndarray,
    levels: np.ndarray,
    blocks: list[slice],
    allowed: np.ndarray,
) -> PoolFit:
    """For the trusted units. `levels` is [time, output], and `allowed` [output, unit]."""
    trusted = model.units["trusted"]
    numbers = model.units["number"][trusted]
    trains_s = [np.sort(spikes["time_s"][spikes["unit"] == number]) for number in numbers]
    ticks = np.searchsorted(activity.time_s, time_s).clip(max=len(activity.time_s) - 1)
    disturbed = activity.ticks["disturbed"][ticks]
    clean = ~disturbed[:, disturbed.mean(axis=0) < 0.5].any(axis=1)  # but for a wire that is broken
    shapes = model.unmixed_shapes[trusted]

    def fitted(without: slice) -> Pools:
        rows = clean.copy() if clean.mean() > 0.5 else np.ones_like(clean)
        rows[without] = False
        heard = activity.amplitudes[ticks[rows]]
        return fit_pools(trains_s, shapes, time_s[rows], levels[rows], heard, None, allowed)

    # Spikes that no decomposer produced have no time of decision, and are known at once.
    spikes = spikes[np.isin(spikes["unit"], numbers)]
    known_s = np.fmax(spikes["time_s"], spikes["decided_s"])
    spikes, known_s = spikes[np.argsort(known_s)], np.sort(known_s)
    units = (spikes["unit"][:, None] == model.units["number"]).argmax(axis=1)
    held_out, found = np.empty_like(levels), np.empty((len(activity.time_s), levels.shape[1]))
    for block in blocks:
        first = np.searchsorted(activity.time_s, time_s[block][0] - WARM_UP_S)
        span = slice(first, ticks[block][-1] + 1)
        heard = slice(np.searchsorted(known_s, activity.time_s[first]), None)
        pools = among_all_units(fitted(block), np.flatnonzero(trusted), len(trusted))
        effort = new_effort(model, pools, np.zeros(1), 1.0)
        discharges = units[heard], spikes["time_s"][heard].copy(), known_s[heard]
        _replay(effort, Activity(*(each[span] for each in activity)), *discharges, found[span])
        held_out[block] = found[ticks[block]]
    return PoolFit(fitted(slice(0)), held_out)


@kernel
def _replay(
    effort: Effort,
    activity: Activity,
    units: np.ndarray,
    peak_s: np.ndarray,
    known_s: np.ndarray,
    out: np.ndarray,
) -> None:
    """Every spike is taken to be sound, as it should be in the signal that trains."""
    spike = 0
    for row in range(len(activity.time_s)):
        while spike < len(units) and known_s[spike] <= activity.time_s[row]:
            hear_spike(effort, units[spike], peak_s[spike], 1.0, 1.0)
            spike += 1
        for channel in range(len(effort.amplitudes)):
            effort.amplitudes[channel] = activity.amplitudes[row, channel]
        for site in range(len(effort.sites)):
            tick, now_s = activity.ticks[row, site], activity.time_s[row]
            advance(effort, site, tick, activity.amplitudes[row, :0], now_s, 1.0)
        for output in range(len(effort.outputs)):
            out[row, output] = effort.outputs[output].level
