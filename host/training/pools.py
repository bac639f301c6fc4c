"""Fits each output's pool, and replays the estimator on stretches that the fit did not see."""

from typing import NamedTuple

import numpy as np

from ...edge.effort import Effort, advance, hear_spike, new_effort
from ...edge.effort.fitting import fit_pools
from ...kernels.activity import tick_s
from ...kernels.jit import kernel
from ...protocol.model import Model
from ...protocol.pools import Pools
from .activity import Activity

WARM_UP_S = 1.0  # of signal before a stretch


class PoolFit(NamedTuple):
    pools: Pools
    held_out: np.ndarray  # [time, output]


def fit_held_out(
    model: Model,
    spikes: np.ndarray,
    activity: Activity,
    time_s: np.ndarray,
    levels: np.ndarray,
    blocks: list[slice],
) -> PoolFit:
    """For the trusted units. `levels` is [time, output]."""
    trusted = model.units["trusted"]
    numbers = model.units["number"][trusted]
    trains_s = [np.sort(spikes["time_s"][spikes["unit"] == number]) for number in numbers]
    ticks = np.searchsorted(activity.time_s, time_s).clip(max=len(activity.time_s) - 1)
    clean = ~activity.ticks["disturbed"][ticks]

    def fitted(without: slice) -> Pools:
        rows = clean.copy() if clean.mean() > 0.5 else np.ones_like(clean)
        rows[without] = False
        heard = activity.amplitudes[ticks[rows]]
        return fit_pools(trains_s, model.unmixed_shapes[trusted], time_s[rows], levels[rows], heard)

    # Spikes that no decomposer produced have no time of decision, and are known at once.
    spikes = spikes[np.isin(spikes["unit"], numbers)]
    known_s = np.fmax(spikes["time_s"], spikes["decided_s"])
    spikes, known_s = spikes[np.argsort(known_s)], np.sort(known_s)
    units = (spikes["unit"][:, None] == numbers).argmax(axis=1)
    held_out, found = np.empty_like(levels), np.empty((len(activity.time_s), levels.shape[1]))
    for block in blocks:
        first = np.searchsorted(activity.time_s, time_s[block][0] - WARM_UP_S)
        span = slice(first, ticks[block][-1] + 1)
        heard = slice(np.searchsorted(known_s, activity.time_s[first]), None)
        effort = new_effort(fitted(block), tick_s(model.rate_hz), np.zeros(1), 1.0)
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
        advance(effort, activity.ticks[row], activity.amplitudes[row], activity.time_s[row], 1.0)
        for output in range(len(effort.outputs)):
            out[row, output] = effort.outputs[output].level
