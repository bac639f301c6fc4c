"""The scenarios, each with shapes and interval laws of its own, and the thesis' settings."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.references import by_reference
from ...protocol.errors import InputError
from .intervals import TRAIN, idle_train

REFRACTORY_S = 0.030  # tR; this and the next three are those of 6.3.1
IDLE_AFTER_S = 7 * REFRACTORY_S  # tI
ACTIVATION = 0.03  # lambda
WINDOW_S = 1.4  # the longest tracking window
START_SPIKES = 4.0  # the evidence that a starting shape is worth
MAX_BYTES = 1 << 30  # leaves room on any laptop

LMS, NLMS, KALMAN = range(3)
NO_SPIKE = -1

SETTINGS = np.dtype(
    [
        ("shape_filter", "i8"),
        ("refractory", "i8"),  # samples, as are the next two
        ("idle_after", "i8"),
        ("lookahead", "i8"),  # of the activity detector (5.2.2)
        ("memory", "f8"),  # 1 − 1 / the longest window
        ("caution", "f8"),  # the likelihood takes the noise variance as this many times larger
        ("max_offset_variance", "f8"),
    ]
)
STATUS = np.dtype(
    [
        ("sample", "i8"),  # the next one
        ("window", "f8"),  # (4.30)
        ("noise", "f8"),  # the global variance (4.12)
        ("paths", "i8"),  # in use
        ("best", "i8"),
        ("branches", "i8"),  # in the heap
        ("offset_variance", "f8"),  # of a spike's time about its sample, in samples squared
        ("steep_excess", "f8"),  # the two sums of its least-squares estimate
        ("steep_square", "f8"),
    ]
)
PATH = np.dtype([("log_posterior", "f8"), ("noise", "f8"), ("children", "i8")])
BRANCH = np.dtype([("log_posterior", "f8"), ("path", "i4"), ("fired", "i4")])
RUNNING = np.dtype([("unit", "i8"), ("coefficient", "i8")])  # one non-zero entry of psi (3.17)


@by_reference
class Search(NamedTuple):
    settings: np.ndarray  # [1] SETTINGS
    status: np.ndarray  # [1] STATUS
    first: np.ndarray  # [unit + 1]: where each unit's coefficients begin
    logarithms: np.ndarray
    steepness: np.ndarray  # [coefficient]: the starting shapes' mean square slope over the channels
    paths: np.ndarray  # [path] PATH
    trains: np.ndarray  # [path, unit] TRAIN
    shapes: np.ndarray  # [path, coefficient, channel]
    covariance: np.ndarray  # [path, coefficient, coefficient] in noise variances; Kalman only
    branches: np.ndarray  # [path] BRANCH, a heap with the least probable on top
    running: np.ndarray  # [unit] RUNNING; this and the next two are scratch
    innovation: np.ndarray  # [channel]
    gain: np.ndarray  # [coefficient]
    reported: np.ndarray  # [unit]: onset of the last spike that was given out


def new_search(
    shapes: list[np.ndarray],
    rate_hz: float,
    paths: int,
    shape_filter: int,
    caution: float = 1.0,
    max_offset_variance: float = 0.0,
) -> Search:
    """One scenario with every unit idle (4.8). Each shape is [sample, channel] in noise levels."""
    lengths = [len(shape) for shape in shapes]
    stacked = np.concatenate(shapes).astype(np.float32)
    coupled = len(stacked) if shape_filter == KALMAN else 0
    _check_memory(paths, stacked.nbytes + 4 * coupled**2 + len(shapes) * TRAIN.itemsize)
    refractory, idle_after = round(REFRACTORY_S * rate_hz), round(IDLE_AFTER_S * rate_hz)
    memory = 1 - 1 / (WINDOW_S * rate_hz)
    lookahead = math.ceil(max(lengths) / 2)
    train = idle_train(refractory)
    train["misalignment"] = 1 / START_SPIKES
    settings = (
        shape_filter,
        refractory,
        idle_after,
        lookahead,
        memory,
        caution,
        max_offset_variance,
    )
    slopes = [np.gradient(np.pad(shape, ((1, 1), (0, 0))), axis=0)[1:-1] for shape in shapes]
    status = np.zeros(1, STATUS)
    status["window"], status["noise"], status["paths"] = START_SPIKES * train["mean_interval"], 1, 1
    return Search(
        settings=np.array([settings], SETTINGS),
        status=status,
        first=np.cumsum([0, *lengths]),
        logarithms=np.log(np.arange(idle_after + 1).clip(1)),
        steepness=np.mean(np.concatenate(slopes) ** 2, axis=1, dtype=float),
        paths=np.full(paths, np.array((0.0, 1.0, 0), PATH)),
        trains=np.full((paths, len(shapes)), train),
        shapes=np.tile(stacked, (paths, 1, 1)),
        covariance=np.tile(np.eye(coupled, dtype=np.float32) / START_SPIKES, (paths, 1, 1)),
        branches=np.zeros(paths, BRANCH),
        running=np.zeros(len(shapes), RUNNING),
        innovation=np.zeros(stacked.shape[1]),
        gain=np.zeros(len(stacked), np.float32),
        reported=np.full(len(shapes), -refractory),
    )


def _check_memory(paths: int, path_bytes: int) -> None:
    path_bytes += PATH.itemsize + BRANCH.itemsize
    if paths * path_bytes > MAX_BYTES:
        raise InputError(
            f"{paths} paths would need {paths * path_bytes / 2**30:.1f} GiB, over the limit of "
            f"{MAX_BYTES / 2**30:g}; use at most {MAX_BYTES // path_bytes} paths, "
            "or a lighter shape filter than kalman"
        )
