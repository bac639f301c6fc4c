"""Least squares that leans towards giving every unit the same weight.

Units of one muscle share their drive, so free weights mostly fit chance, while units of different
muscles need them. Cross-validation settles how hard to lean, and how much to smooth. There is no
constant term, so that silence is always rest.
"""

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

BLOCKS = 10  # folds are stretches of time, since neighbouring rows are nearly copies
LEANINGS = (10.0, 1.0, 0.1, 0.01, 0.001)  # relative to the mean square of a feature
RIDGE = 1e-5  # likewise; only keeps the equations solvable


class Fit(NamedTuple):
    smoothing_s: float
    weights: np.ndarray  # [output, unit, feature]
    held_out: np.ndarray  # [time, output]: each block as predicted by a fit that never saw it


class _Sums(NamedTuple):
    """All that least squares needs of each block."""

    gram: np.ndarray  # [block, input, input]
    moment: np.ndarray  # [block, input, output]
    coupling: np.ndarray  # [input, input]; measures how weights differ from the mean over units


def fit(features: Mapping[float, np.ndarray], levels: np.ndarray) -> Fit:
    """Fit `levels` [time, output] to one of `features`, by smoothing: [time, unit, feature]."""
    blocks = blocks_of(len(levels))
    sums = {smoothing_s: _sum(each, levels, blocks) for smoothing_s, each in features.items()}
    held_out = np.empty_like(levels)
    for index, block in enumerate(blocks):
        smoothing_s, weights = _choose(sums, np.delete(np.arange(BLOCKS), index))
        held_out[block] = _inputs(features[smoothing_s][block]) @ weights
    smoothing_s, weights = _choose(sums, np.arange(BLOCKS))
    return Fit(smoothing_s, weights.T.reshape(-1, *features[smoothing_s].shape[1:]), held_out)


def blocks_of(rows: int) -> list[slice]:
    edges = np.linspace(0, rows, BLOCKS + 1).astype(int)
    return list(map(slice, edges[:-1], edges[1:]))


def _inputs(features: np.ndarray) -> np.ndarray:
    return features.reshape(len(features), -1)


def _sum(features: np.ndarray, levels: np.ndarray, blocks: list[slice]) -> _Sums:
    _, units, per_unit = features.shape
    gram, moment = [], []
    for block in blocks:
        inputs = _inputs(features[block])
        gram.append(inputs.T @ inputs)
        moment.append(inputs.T @ levels[block])
    coupling = np.kron(np.eye(units) - 1 / units, np.eye(per_unit))
    return _Sums(np.array(gram), np.array(moment), coupling)


def _choose(sums: Mapping[float, _Sums], blocks: np.ndarray) -> tuple[float, np.ndarray]:
    """The smoothing and the weights that cross-validation within `blocks` finds best."""
    smoothing_s, leaning = min(
        product(sums, LEANINGS), key=lambda pair: _loss(sums[pair[0]], blocks, pair[1])
    )
    return smoothing_s, _solve(sums[smoothing_s], blocks, leaning)


def _loss(sums: _Sums, blocks: np.ndarray, leaning: float) -> float:
    """The squared error of each block when left out, less a constant."""
    loss = 0.0
    for block in blocks:
        weights = _solve(sums, blocks[blocks != block], leaning)
        loss += np.sum(weights * (sums.gram[block] @ weights - 2 * sums.moment[block]))
    return loss


def _solve(sums: _Sums, blocks: np.ndarray, leaning: float) -> np.ndarray:
    gram = sums.gram[blocks].sum(axis=0)
    scale = gram.diagonal().mean() or 1.0
    penalty = scale * (leaning * sums.coupling + RIDGE * np.eye(len(gram)))
    return np.linalg.solve(gram + penalty, sums.moment[blocks].sum(axis=0))
