"""Least squares that leans towards giving every unit of a site the same weight.

Units of one muscle share their drive, so free weights mostly fit chance, while units of different
muscles need them. Cross-validation settles how hard to lean, and how much to smooth. There is no
constant term, so that silence is always rest.
"""

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from ...protocol.mapping import FEATURES
from .selection import choose_sites

BLOCKS = 10  # folds are stretches of time, since neighbouring rows are nearly copies
LEANINGS = (10.0, 1.0, 0.1, 0.01, 0.001)  # relative to the mean square of a feature
RIDGE = 1e-5  # likewise; only keeps the equations solvable


class Fit(NamedTuple):
    smoothing_s: float
    weights: np.ndarray  # [output, unit, feature]
    held_out: np.ndarray  # [time, output]: each block as predicted by a fit that never saw it
    reads: np.ndarray  # [output, unit]: it is on a site that the output goes by


class _Sums(NamedTuple):
    """All that least squares needs of each block."""

    gram: np.ndarray  # [block, input, input]
    moment: np.ndarray  # [block, input, output]
    power: np.ndarray  # [block, output]
    sites: np.ndarray  # [input, site and feature]: sums the inputs over each site's units


def fit(features: Mapping[float, np.ndarray], levels: np.ndarray, sites: np.ndarray) -> Fit:
    """Fit `levels` [time, output] to one of `features`, by smoothing: [time, unit, feature].

    `sites` is [unit, site], and says where each unit is.
    """
    blocks, pooling = blocks_of(len(levels)), np.kron(sites, np.eye(FEATURES))
    sums = {each_s: _sum(each, levels, blocks, pooling) for each_s, each in features.items()}
    held_out = np.empty_like(levels)
    for index, block in enumerate(blocks):
        smoothing_s, weights, _ = _choose(sums, np.delete(np.arange(BLOCKS), index))
        held_out[block] = _inputs(features[smoothing_s][block]) @ weights
    smoothing_s, weights, reads = _choose(sums, np.arange(BLOCKS))
    weights = weights.T.reshape(-1, *features[smoothing_s].shape[1:])
    return Fit(smoothing_s, weights, held_out, reads[:, ::FEATURES])


def blocks_of(rows: int) -> list[slice]:
    edges = np.linspace(0, rows, BLOCKS + 1).astype(int)
    return list(map(slice, edges[:-1], edges[1:]))


def _inputs(features: np.ndarray) -> np.ndarray:
    return features.reshape(len(features), -1)


def _sum(features: np.ndarray, levels: np.ndarray, blocks: list[slice], sites: np.ndarray) -> _Sums:
    parts = [(_inputs(features[block]), levels[block]) for block in blocks]
    rows = [(x.T @ x, x.T @ y, np.square(y).sum(axis=0)) for x, y in parts]
    gram, moment, power = map(np.array, zip(*rows, strict=True))
    return _Sums(gram, moment, power, sites)


def _choose(
    sums: Mapping[float, _Sums], blocks: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """The smoothing and the weights that cross-validation within `blocks` finds best.

    Also which inputs each output reads.
    """
    reads = _reads(sums[sorted(sums)[len(sums) // 2]], blocks)
    groups = [(row, (reads == row).all(axis=1)) for row in np.unique(reads, axis=0) if row.any()]
    parts = {each_s: [_part(each, *group) for group in groups] for each_s, each in sums.items()}
    smoothing_s, leaning = min(
        product(sums, LEANINGS),
        key=lambda pair: sum(_loss(part, blocks, pair[1]) for part in parts[pair[0]]),
    )
    weights = np.zeros(reads.T.shape)
    for group, part in zip(groups, parts[smoothing_s], strict=True):
        weights[np.ix_(*group)] = _solve(part, blocks, leaning)
    return smoothing_s, weights, reads


def _reads(sums: _Sums, blocks: np.ndarray) -> np.ndarray:
    gram, moment, power = (each[blocks].sum(axis=0) for each in sums[:3])
    chosen = choose_sites(sums.sites.T @ gram @ sums.sites, sums.sites.T @ moment, power)
    return chosen.repeat(FEATURES, axis=1) @ sums.sites.T > 0


def _part(sums: _Sums, inputs: np.ndarray, outputs: np.ndarray) -> _Sums:
    gram, moment = sums.gram[:, inputs][..., inputs], sums.moment[:, inputs][..., outputs]
    return _Sums(gram, moment, sums.power[:, outputs], sums.sites[inputs])


def _loss(sums: _Sums, blocks: np.ndarray, leaning: float) -> float:
    """The squared error of each block when left out, less a constant."""
    loss = 0.0
    for block in blocks:
        weights = _solve(sums, blocks[blocks != block], leaning)
        loss += np.sum(weights * (sums.gram[block] @ weights - 2 * sums.moment[block]))
    return loss


def _solve(sums: _Sums, blocks: np.ndarray, leaning: float) -> np.ndarray:
    gram, identity = sums.gram[blocks].sum(axis=0), np.eye(len(sums.sites))
    from_site_mean = identity - sums.sites / np.maximum(sums.sites.sum(axis=0), 1) @ sums.sites.T
    penalty = (gram.diagonal().mean() or 1.0) * (leaning * from_site_mean + RIDGE * identity)
    return np.linalg.solve(gram + penalty, sums.moment[blocks].sum(axis=0))
