"""A figure is one number that sums up the samples of several seeds or records."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

Sample = dict[str, Any]  # what one seed or record gave: numbers, or lists of them
Summary = Callable[[Sequence[Sample]], float | None]  # None, where nothing was measured
HIGHER, LOWER = 1, -1


def pooled(reduce: Callable[..., Any], *keys: str) -> Summary:
    """`reduce` gets an array for each key, with the values of all samples that have them."""

    def summary(samples: Sequence[Sample]) -> float | None:
        having = [sample for sample in samples if all(key in sample for key in keys)]
        columns = [np.hstack([[], *(sample[key] for sample in having)]) for key in keys]
        value = float(reduce(*columns)) if len(columns[0]) else np.nan
        return None if np.isnan(value) else value

    return summary


def most(key: str) -> Summary:
    return pooled(np.max, key)


def least(key: str) -> Summary:
    return pooled(np.min, key)


def total(key: str) -> Summary:
    return pooled(np.sum, key)


def ratio(above: str, below: str, scale: float = 1) -> Summary:
    """Of the two sums."""
    return pooled(lambda a, b: scale * a.sum() / b.sum() if b.sum() else np.nan, above, below)


@dataclass(frozen=True)
class Figure:
    title: str
    decimals: int = 0
    summary: Summary | None = None  # by default, the mean of the values under the figure's name
    better: int = 0  # HIGHER or LOWER; a figure with neither is shown, but never judged
    # The least spread, for real records and for seeds that happen to agree: as a difference, and
    # as a share of the stored figure.
    least_spread: float = 0.0
    least_share: float = 0.0

    def value(self, name: str, samples: Sequence[Sample]) -> float | None:
        return (self.summary or pooled(np.mean, name))(samples)

    def text(self, value: float | None) -> str:
        return "" if value is None else f"{round(value, self.decimals) + 0.0:.{self.decimals}f}"
