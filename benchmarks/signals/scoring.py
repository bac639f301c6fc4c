"""Scores by the public scorer, which shares no code with the product's."""

from types import ModuleType

import numpy as np
from harness import Sample

from . import stand_ins
from .cases import Trains
from .public import HAS_SHARED, tool

GOOD_AGREEMENT = 0.9


def scorer() -> ModuleType:
    """It has `score(trains, true_trains)` and `hits(train, true_train)`."""
    return tool("score") if HAS_SHARED else stand_ins


def accuracy(found: Trains, truth: Trains, prefix: str = "") -> Sample:
    result = scorer().score(list(found.values()), list(truth.values()))
    return {
        f"{prefix}sensitivity": result.sensitivity,
        f"{prefix}predictivity": result.predictivity,
    }


def agreement(train: np.ndarray, other: np.ndarray) -> float:
    """Hits over hits, misses and extras."""
    hits = scorer().hits(train, other) if len(train) and len(other) else 0
    return hits and hits / (len(train) + len(other) - hits)


def agreements(these: Trains, others: Trains) -> np.ndarray:
    """Of each of these units, with the other one that suits it best."""
    rows = ([agreement(train, other) for other in others.values()] for train in these.values())
    return np.array([max(row, default=0.0) for row in rows])
