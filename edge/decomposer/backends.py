"""Opens a back end by its name."""

import math
from collections.abc import Sequence

from ...kernels.cuda import BACKEND_NAMES, CudaError, choose_backend
from ...kernels.decompose import DEFAULT_PATHS, Room
from ...kernels.stimulus import longest_wait
from ...protocol.errors import InputError
from ...protocol.model import Model
from ..checks import check_choice
from .block import LONGEST_BLOCK_S, Backend
from .cpu import open_cpu

__all__ = ["BACKEND_NAMES", "largest_site", "open_backend", "open_backends", "paths_of_each"]

SHARED_PATHS = 6 * DEFAULT_PATHS


def open_backend(
    name: str, model: Model, paths: int, room: Room | None = None, block_samples: int = 0
) -> Backend:
    """For a model of one site. Its `run` gives that one count."""
    (backend,) = open_backends(name, [model], paths, [room], block_samples)
    return backend._replace(run=lambda: backend.run()[0])


def paths_of_each(paths: int, sites: int) -> int:
    """The default beam narrows with many sites, which all share one core."""
    return min(paths, SHARED_PATHS // sites) if paths == DEFAULT_PATHS else paths


def largest_site(sites: Sequence[Model]) -> Model:
    """The back ends are timed as if all sites were like it."""
    return max(sites, key=lambda site: site.shapes.size)


def open_backends(
    name: str,
    sites: Sequence[Model],
    paths: int,
    rooms: Sequence[Room | None],
    block_samples: int = 0,
) -> list[Backend]:
    """Only "auto" ever gives another one than is named. With its room, a site can take updates.

    Each block suits the loop, or else holds as many of `block_samples` as the back end can take.
    """
    check_choice("backend", name, BACKEND_NAMES)
    rate_hz, largest = sites[0].rate_hz, largest_site(sites)
    try:
        if block_samples:
            name = choose_backend(name, largest, paths, block_samples / rate_hz, len(sites))
        else:
            name = choose_backend(name, largest, paths, electrodes=len(sites))
            block_samples = math.ceil(LONGEST_BLOCK_S * rate_hz) + longest_wait(rate_hz)
        if name == "cpu":
            backends = open_cpu(sites, paths, rooms, block_samples)
        else:
            from .cuda import open_cuda

            backends = open_cuda(name, sites, paths, rooms, block_samples)
    except CudaError as error:
        raise InputError(str(error)) from error
    for backend in backends:
        backend.block.head["beam"], backend.block.head["health"] = paths, 1.0
    return backends
