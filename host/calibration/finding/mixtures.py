"""Splits a unit that discharges as two would.

The halves need only be a start: the decomposer then sorts the spikes by rhythm as well as by shape,
and halves that prove to be one unit are merged again.
"""

from dataclasses import replace

import numpy as np

from ...processing.snippets import cut
from ..grading import firing
from ..grading.evidence import FEWEST_SPIKES
from ..preparing.prepared import PreparedSignal
from ..unit import Unit
from .residual import residual

CORE_S = 0.0025  # on each side of the centre
LEAST_VIOLATIONS = 0.04
MIXED_CV2 = 0.35
COMPONENTS = 8  # of the spikes' differences, among which a direction is sought
PRINCIPAL = 3  # of them are tried as they are
TOO_CLOSE = 0.8  # of the median interval; two such spikes are probably not one unit's


def split_mixtures(prepared: PreparedSignal, units: list[Unit], limit: int) -> list[Unit]:
    """Up to `limit` more units."""
    left = residual(prepared, units)
    white, result = prepared.whiten(left), list(units)
    for index, unit in enumerate(units):
        times = prepared.times(unit)
        if len(result) - len(units) >= limit or not _seems_mixed(times):
            continue
        side = _two_groups(cut(white, unit.train, prepared.samples(CORE_S)), times)
        if side is not None:
            larger, smaller = sorted((unit.train[side], unit.train[~side]), key=len, reverse=True)
            result[index] = _part(prepared, left, white, unit, larger)
            result.append(replace(_part(prepared, left, white, unit, smaller), number=None))
    return result


def _seems_mixed(times: np.ndarray) -> bool:
    return len(times) >= 2 * FEWEST_SPIKES and (
        firing.violations(times) >= LEAST_VIOLATIONS or firing.median_cv2(times) > MIXED_CV2
    )


def _part(
    prepared: PreparedSignal, left: np.ndarray, white: np.ndarray, unit: Unit, train: np.ndarray
) -> Unit:
    change = prepared.taper * prepared.average(left, white, train)
    return replace(unit, waveform=unit.waveform + change, centres=train, odds=np.zeros(len(train)))


def _two_groups(errors: np.ndarray, times: np.ndarray) -> np.ndarray | None:
    """Which side each spike is on, in the split that parts most of the pairs that are too close."""
    errors = errors.reshape(len(errors), -1)
    norms = np.linalg.norm(errors, axis=1, keepdims=True) + 1e-9
    errors = errors * np.minimum(1, np.quantile(norms, 0.7) / norms)  # overlaps must not lead
    errors -= errors.mean(axis=0)
    scores = errors @ np.linalg.svd(errors, full_matrices=False)[2][:COMPONENTS].T
    gaps = np.diff(times)
    close = np.flatnonzero(gaps < TOO_CLOSE * np.median(gaps))
    together = scores[close].T @ scores[close + 1]
    opposed = scores @ np.linalg.eigh(together + together.T)[1][:, 0]
    sides = [side for along in (opposed, *scores.T[:PRINCIPAL]) if (side := _halves(along)).any()]
    return max(sides, key=lambda side: np.sum(side[close] != side[close + 1]), default=None)


def _halves(along: np.ndarray) -> np.ndarray:
    """By two means. All false, if one side is too small."""
    side = along > 0
    for _ in range(8):
        if min(side.sum(), (~side).sum()) < FEWEST_SPIKES:
            return np.zeros(len(along), bool)
        side = along > (along[side].mean() + along[~side].mean()) / 2
    return side
