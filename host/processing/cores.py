"""Shares work among the cores. The kernels and numpy let other threads run meanwhile."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
MOST_THREADS = 4  # each holds copies of the signal


def on_cores(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """In order. How many cores there are never changes a result."""
    items = list(items)
    threads = min(len(items), os.cpu_count() or 1, MOST_THREADS)
    if threads < 2:
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))
