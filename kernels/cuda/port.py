"""The host's side of one electrode: its rings in mapped memory, and the order for the next replay.

The kernels take whole frames, so the rest of a block waits in the ring. None of these functions
may be called while a replay runs, and `collect` must follow each one.
"""

from typing import NamedTuple

import numpy as np

from ..decompose.state import FRAME
from ..jit import kernel, step
from ..references import by_reference
from .abi import RING_SAMPLES, RING_SPIKES

MAX_BLOCK = RING_SAMPLES - 8 * FRAME  # samples between two replays; a frame is never longer
UNENDED = 1 << 62
PROGRESS = np.dtype(
    [
        ("collected", "i8"),  # running count of the spikes
        ("end", "i8"),  # of the signal, while its last spikes are being flushed out
        ("flush_samples", "i8"),
        ("frame_samples", "i8"),
    ]
)


@by_reference
class Port(NamedTuple):
    progress: np.ndarray  # [1]; the kernels never see it
    order: np.ndarray  # [1]
    samples: np.ndarray  # ring of [sample, channel]
    spikes: np.ndarray  # ring
    reported: np.ndarray  # [1]
    shown_status: np.ndarray  # these three as of the last replay
    shown_units: np.ndarray
    shown_shapes: np.ndarray
    updates: np.ndarray  # [2, word]: each a `memory.image_of`, while no order names it


@kernel
def put(port: Port, samples: np.ndarray) -> None:
    """Take float32 [sample, channel]. NaN and infinity repeat the value before them."""
    for index in range(len(samples)):
        row = _repeat_sample(port)
        for channel in range(samples.shape[1]):
            if np.isfinite(samples[index, channel]):
                port.samples[row, channel] = samples[index, channel]


@kernel
def put_end(port: Port) -> None:
    """Have the next replay decide what is pending, as if the last value stayed for ever."""
    port.progress[0].end = _position(port)
    for _ in range(port.progress[0].flush_samples):
        _repeat_sample(port)


@kernel
def skip(port: Port, count: int) -> None:
    """Step over lost samples. What was undecided is dropped; shapes and firing laws are kept."""
    _resume_at(port, _position(port) + count)


@kernel
def reset(port: Port) -> None:
    """Go back to the model, and to sample 0."""
    _resume_at(port, 0)
    port.order[0].reset, port.order[0].update = True, 0


@kernel
def is_due(port: Port) -> bool:
    """Whether a replay has anything to do."""
    order = port.order[0]
    has_frame = order.written - order.taken >= port.progress[0].frame_samples
    return has_frame or order.reset or order.update != 0


@kernel
def collect(port: Port, spikes: np.ndarray) -> int:
    """Write the spikes that the replay made final, and return how many."""
    order, progress, count = port.order[0], port.progress[0], 0
    taken = (order.written - order.taken) // progress.frame_samples * progress.frame_samples
    order.taken, order.first = order.taken + taken, order.first + taken
    order.broken, order.reset, order.update = order.broken and not taken, False, 0
    for number in range(progress.collected, port.reported[0]):
        spikes[count] = port.spikes[number % RING_SPIKES]
        spikes[count].decided = min(spikes[count].decided, progress.end)
        count += spikes[count].position <= progress.end - 1
    progress.collected = port.reported[0]
    if progress.end != UNENDED:
        _resume_at(port, progress.end)
        progress.end = UNENDED
    return count


@step
def _repeat_sample(port: Port) -> int:
    order = port.order[0]
    row = order.written % RING_SAMPLES
    for channel in range(port.samples.shape[1]):
        port.samples[row, channel] = port.samples[row - 1, channel]
    order.written += 1
    return row


@step
def _position(port: Port) -> int:
    order = port.order[0]
    return order.first + order.written - order.taken


@step
def _resume_at(port: Port, sample: int) -> None:
    order = port.order[0]
    order.first, order.written, order.broken = sample, order.taken, True
