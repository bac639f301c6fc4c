"""Runs of values in contiguous arrays. numba's slices do the same, but are slow to compile."""

import numpy as np

from .jit import step
from .lanes import WIDTH, load, store


@step
def clear(values: np.ndarray) -> None:
    for i in range(values.size):
        values.flat[i] = 0


@step
def copy_run(source: np.ndarray, start: int, target: np.ndarray, place: int, count: int) -> None:
    """Of float32, between flat indexes. It touches nothing beyond the run."""
    whole = count // WIDTH * WIDTH
    for i in range(0, whole, WIDTH):
        store(target, (place + i,), load(source, (start + i,)))
    for i in range(whole, count):
        target.flat[place + i] = source.flat[start + i]
