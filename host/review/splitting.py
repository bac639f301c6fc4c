"""Parts one unit's spikes in two, by their shapes."""

from collections.abc import Callable

import numpy as np

from ..processing.snippets import cut
from .traces import TILE_S, Traces

REACH_S, CHANNELS = 0.003, 4  # of each spike that are compared
COMPONENTS, ROUNDS = 3, 20
MOST_EXAMPLES = 1000  # that the components come from
USUAL_SHARE = 0.9  # the others are superpositions gone wrong, and would make a cluster of their own


def own_shapes(
    traces: Traces,
    spikes: np.ndarray,
    channels: list[int],
    reach_s: float,
    whitened: bool = False,
) -> np.ndarray:
    """[spike, sample, channel] of one unit's spikes in a short stretch, less all other units."""
    centres_s, margin_s = traces.templates.centres_s(spikes), 2 * reach_s
    span_s = centres_s[0] - margin_s, centres_s[-1] + margin_s
    stretch = traces.stretch(*span_s, whitened=whitened, channels=channels, without=spikes)
    return cut(stretch.residual, stretch.places(centres_s), round(reach_s * traces.rate_hz))


def smaller_half(
    traces: Traces, spikes: np.ndarray, progress: Callable[[float], None] = lambda _: None
) -> np.ndarray:
    """For each spike: it belongs to the rarer of two shapes."""
    channels = traces.templates.channels_of(spikes["unit"][0])[:CHANNELS].tolist()
    groups = np.split(spikes, np.flatnonzero(np.diff(spikes["time_s"] // (4 * TILE_S))) + 1)
    shapes = []
    for done, group in enumerate(groups):
        progress(done / len(groups))
        shapes.append(own_shapes(traces, group, channels, REACH_S, whitened=True))
    second = _two_means(np.concatenate(shapes).reshape(len(spikes), -1))
    return second if second.mean() <= 0.5 else ~second


def _two_means(points: np.ndarray) -> np.ndarray:
    """Begun from each principal component in turn, since the first may be only timing."""
    points = points - np.median(points, axis=0)
    distances = np.linalg.norm(points, axis=1)
    usual = distances <= np.quantile(distances, USUAL_SHARE)
    examples = points[usual][:: len(points) // MOST_EXAMPLES + 1]
    points = points @ np.linalg.svd(examples, full_matrices=False)[2][:COMPONENTS].T
    best, least = np.zeros(len(points), bool), np.inf
    for second in (points > points[usual].mean(axis=0)).T:
        for _ in range(ROUNDS):
            if second[usual].all() or not second[usual].any():
                break
            means = np.array([points[usual & side].mean(axis=0) for side in (~second, second)])
            misfits = np.sum((points[:, None] - means) ** 2, axis=2)
            second = misfits[:, 1] < misfits[:, 0]
            if (misfit := misfits.min(axis=1)[usual].sum()) < least:
                best, least = second, misfit
    return best
