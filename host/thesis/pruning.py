"""Section 5.2.1: keeps the most probable branches, and gives each a scenario of its own."""

import numpy as np

from ...kernels.jit import routine, step
from .state import Search


@step
def offer(search: Search, log_posterior: float, path: int, fired: int) -> None:
    """Keep this branch if there is room, or if it beats the least probable one."""
    heap, status = search.branches, search.status[0]
    if status.branches < len(heap):
        place = _rise(heap, status.branches, log_posterior)
        status.branches += 1
    elif log_posterior > heap[0].log_posterior:
        place = _sink(heap, log_posterior)
    else:
        return
    heap[place].log_posterior, heap[place].path, heap[place].fired = log_posterior, path, fired


@routine
def _rise(heap: np.ndarray, place: int, key: float) -> int:
    while place and heap[(place - 1) // 2].log_posterior > key:
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    return place


@routine
def _sink(heap: np.ndarray, key: float) -> int:
    place, child = 0, 1
    while child < len(heap):
        if child + 1 < len(heap):
            child += heap[child + 1].log_posterior < heap[child].log_posterior
        if heap[child].log_posterior >= key:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    return place


@step
def inherit(search: Search) -> None:
    """A path's last child takes its place; the others get copies, where paths died out."""
    paths, status = search.paths, search.status[0]
    for path in range(len(paths)):
        paths[path].children = 0
    for index in range(status.branches):
        paths[search.branches[index].path].children += 1
    vacant = 0
    for index in range(status.branches):
        branch = search.branches[index]
        if paths[branch.path].children > 1:
            paths[branch.path].children -= 1
            while paths[vacant].children:
                vacant += 1
            paths[vacant].children, paths[vacant].noise = 1, paths[branch.path].noise
            _copy(search.trains[branch.path], search.trains[vacant])
            _copy(search.shapes[branch.path], search.shapes[vacant])
            _copy(search.covariance[branch.path], search.covariance[vacant])
            branch.path = vacant
    status.paths = status.branches


@routine
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """Assigning a slice would allocate."""
    for index in range(source.size):
        target.flat[index] = source.flat[index]
