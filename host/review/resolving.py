"""Resolves one superposition again, in the whitened signal.

Unlike the decomposer it knows the spikes on both sides, and which choices are the user's.
"""

import numpy as np

from ..processing.averaging import HALF_S
from ..processing.snippets import cut
from ..spikes import are_near, make_spikes
from .matching import Match, correlate, grid_steps, match
from .rhythm import cost_of_spike, surprise, usual_interval_s
from .search import Search
from .templates import VARYING_SHARE, reconstruct
from .traces import Traces
from .trains import Trains, marked

REACH_S, SLACK_S = 0.006, 0.001  # spikes within the first are free, and may move out by the second
BARRED_S = 0.003  # around a unit's spike that stays, or that the user deleted
SAME_S = 0.0002  # a spike that would move less stays as it is
NATS_PER_ENERGY = 0.25  # half of what Gaussian noise would give, since the noise is other units
SPIKE_NATS, NEVER = 4.0, 1e9
# A new spike that leaves this share of its energy so close to it only patches an unknown unit's.
PATCH_SHARE, PATCH_S, TRIES = 0.8, 0.0015, 4


def resolve(traces: Traces, deleted: Trains, centre_s: float) -> tuple[np.ndarray, np.ndarray]:
    """The spikes to remove, and those to add."""
    templates, units = traces.templates, list(traces.templates.cores)
    near = traces.trains.between(centre_s - HALF_S, centre_s + HALF_S)
    inside = np.abs(templates.centres_s(near) - centre_s) <= REACH_S
    free = near[inside & ~near["fixed"] & np.isin(near["unit"], units)]
    if not units:
        return free, free
    fit = match(traces, units, centre_s, REACH_S + SLACK_S, without=free)
    times_s = fit.centres_s - np.array([templates.delays_s[unit] for unit in units])[:, None]
    gains = fit.gains * NATS_PER_ENERGY / fit.noise
    for unit, row, instants_s in zip(units, gains, times_s, strict=True):
        row -= _prior_cost(traces.trains, deleted, unit, free, instants_s)
    overlaps, rows = _overlaps(traces, fit), [units.index(unit) for unit in free["unit"]]
    instants = np.abs(times_s[rows] - free["time_s"][:, None]).argmin(axis=1).tolist()
    for _ in range(TRIES):
        best = Search(gains, overlaps).best(tuple(zip(rows, instants, strict=True)))
        found = make_spikes([times_s[each] for each in best], [units[row] for row, _ in best])
        removed, added = _difference(free, marked(found, edited=True))
        misfits = [_misfit(traces, fit, found, each) for each in added]
        if max(misfits, default=0) < PATCH_SHARE:
            return removed, added
        patch = added[np.argmax(misfits)]
        row = units.index(patch["unit"])
        gains[row, np.abs(times_s[row] - patch["time_s"]) < PATCH_S] = -NEVER
    return free[:0], free[:0]


def _prior_cost(
    trains: Trains, deleted: Trains, unit: int, free: np.ndarray, instants_s: np.ndarray
) -> np.ndarray:
    times = trains.times(unit)
    staying = np.delete(times, trains.places(unit, free))
    barred = are_near(instants_s, staying, BARRED_S)
    barred |= are_near(instants_s, deleted.times(unit), BARRED_S)
    return SPIKE_NATS + cost_of_spike(staying, instants_s) + NEVER * barred


def _overlaps(traces: Traces, fit: Match) -> np.ndarray:
    """What two spikes lose by explaining the same signal, or by being one unit's."""
    cores, steps = traces.templates.cores, grid_steps(traces.rate_hz)
    shapes, lags = (
        np.array(list(cores.values())),
        np.arange(1 - len(fit.centres_s), len(fit.centres_s)),
    )
    overlaps = correlate(shapes, shapes, steps)[:, :, lags] * np.float64(
        2 * NATS_PER_ENERGY / fit.noise
    )
    apart_s = np.abs(lags) / steps / traces.rate_hz
    for row, unit in enumerate(cores):
        usual_s = usual_interval_s(traces.trains.times(unit), fit.centres_s[0])
        overlaps[row, row] += surprise(apart_s, usual_s) + NEVER * (apart_s < BARRED_S)
    return overlaps


def _misfit(traces: Traces, fit: Match, found: np.ndarray, spike: np.void) -> float:
    """What is left under one of the spikes `found`, as a share of its own energy."""
    templates, stretch = traces.templates, fit.stretch
    places = stretch.places(found["time_s"])
    model = reconstruct(templates.whitened, found["unit"], places, np.zeros_like(stretch.signal))
    centre, half = (
        stretch.places(templates.centres_s(np.array([spike]))),
        round(PATCH_S * traces.rate_hz),
    )
    left, explained = (cut(each, centre, half)[0] for each in (stretch.residual - model, model))
    shares = np.sum(templates.cores[int(spike["unit"])] ** 2, axis=0)
    excess = np.sum(left**2 - fit.noise - VARYING_SHARE * explained**2, axis=0)
    return float(excess @ shares / shares.max() / shares.sum())


def _difference(old: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    same = np.abs(old["time_s"][:, None] - new["time_s"]) < SAME_S
    same &= old["unit"][:, None] == new["unit"]
    same &= same.cumsum(axis=0) == 1  # of a repeated spike, one stays
    return old[~same.any(axis=1)], new[~same.any(axis=0)]
