"""Opens a back end by its name."""

import math

from ...kernels.cuda import BACKEND_NAMES, CudaError, choose_backend
from ...kernels.decompose import Room
from ...kernels.stimulus import longest_wait
from ...protocol.errors import InputError
from ...protocol.model import Model
from ..checks import check_choice
from .block import LONGEST_BLOCK_S, Backend
from .cpu import open_cpu

__all__ = ["BACKEND_NAMES", "open_backend"]


def open_backend(
    name: str, model: Model, paths: int, room: Room | None = None, block_samples: int = 0
) -> Backend:
    """Only "auto" ever gives another one than is named. With `room`, it can take updates.

    Its block suits the loop, or else holds as many of `block_samples` as the back end can take.
    """
    check_choice("backend", name, BACKEND_NAMES)
    try:
        if block_samples:
            name = choose_backend(name, model, paths, block_samples / model.rate_hz)
        else:
            name = choose_backend(name, model, paths)
            block_samples = math.ceil(LONGEST_BLOCK_S * model.rate_hz) + longest_wait(model.rate_hz)
        if name == "cpu":
            backend = open_cpu(model, paths, room, block_samples)
        else:
            from .cuda import open_cuda

            backend = open_cuda(name, model, paths, room, block_samples)
    except CudaError as error:
        raise InputError(str(error)) from error
    backend.block.head["beam"], backend.block.head["health"] = paths, 1.0
    return backend
