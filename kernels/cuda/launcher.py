"""Decomposes on a device: one graph replay for each block of samples, and nothing else."""

import time
from collections.abc import Sequence

import numpy as np

from ..decompose import SPIKE, DecomposerState
from . import abi, port, replay
from .device import STUCK_CURE, CudaError, Device, Launch
from .memory import image_of, mapped_copy, place

FILTERS = ("clean", "reduce", "whiten")
KERNELS = ("fetch", *FILTERS, "correlate", "decide")
MOST_ELECTRODES = 2 * abi.MAX_ELECTRODES  # one graph runs the kernels for each group in turn
INPUTS_PER_BLOCK = 4  # fewer are not worth a multiprocessor
PATIENCE_S = 20.0  # for one replay; the slowest is estimated at 5 s on an Orin


class Launcher:
    """Independent electrodes, which may differ in every way. Each starts from a `new_state`."""

    def __init__(
        self, device: Device, states: Sequence[DecomposerState], takes_updates: bool = False
    ) -> None:
        if not 1 <= len(states) <= MOST_ELECTRODES:
            raise CudaError(f"a launch takes 1 to {MOST_ELECTRODES} electrodes, not {len(states)}")
        self.device, self.ports, launches = device, list[port.Port](), []
        for first in range(0, len(states), abi.MAX_ELECTRODES):
            group, argument = states[first:][: abi.MAX_ELECTRODES], np.zeros(1, abi.ELECTRODES)
            for index, state in enumerate(group):
                record = argument["each"][0][index : index + 1]
                self.ports.append(place(device, state, record, takes_updates))
            launches += _launches(device, argument, len(group))
        self.replay = device.capture(launches)
        self._found = np.zeros(abi.RING_SPIKES, SPIKE)
        # The driver loads a graph on its first use, and numba a function.
        _run(device, self.replay)
        self.feed([state.frame[:0] for state in states])

    def feed(self, blocks: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Take float32 [sample, channel] for each electrode, and return its new spikes."""
        for each, block in zip(self.ports, blocks, strict=True):
            if block.shape[1:] != each.samples.shape[1:]:
                raise ValueError(f"{each.samples.shape[1]} channel(s) expected, not {block.shape}")
        pieces = []
        for start in range(0, max(1, *map(len, blocks)), port.MAX_BLOCK):
            for each, block in zip(self.ports, blocks, strict=True):
                port.put(each, block[start : start + port.MAX_BLOCK])
            pieces.append(self._advance())
        return (
            pieces[0] if len(pieces) == 1 else list(map(np.concatenate, zip(*pieces, strict=True)))
        )

    def skip(self, electrode: int, samples: int) -> None:
        port.skip(self.ports[electrode], samples)

    def update(self, electrode: int, state: DecomposerState) -> None:
        """Take the units of a new state with the same room, if the launcher `takes_updates`."""
        self.ports[electrode].updates[0] = image_of(state)
        self.ports[electrode].order["update"] = 1
        self._advance()

    def finish(self) -> list[np.ndarray]:
        """The spikes of the last milliseconds, once the signals have ended."""
        for each in self.ports:
            port.put_end(each)
        return self._advance()

    def _advance(self) -> list[np.ndarray]:
        if any(port.is_due(each) for each in self.ports):
            _run(self.device, self.replay)
        return [self._found[: port.collect(each, self._found)].copy() for each in self.ports]


def _launches(device: Device, argument: np.ndarray, count: int) -> list[Launch]:
    records = argument["each"][0][:count]
    sizes = records[["max_paths", "hypothesis_count", "rank"]]
    shared = max(abi.shared_bytes(*each) for each in sizes.tolist())
    blocks = min(-(-int(records["inputs"].max()) // INPUTS_PER_BLOCK), device.multiprocessors)
    return [
        Launch("fetch", (1, count), 0, argument),
        *(Launch(name, (blocks, count), 0, argument) for name in FILTERS),
        Launch("correlate", (device.multiprocessors, count), 0, argument),
        Launch("decide", (1, count), shared, argument),
    ]


def rank_scores(device: Device, scores: np.ndarray, limit: int, room: int = 0) -> np.ndarray:
    """The indexes of the `limit` best scores, best first, as the search's selection finds them."""
    room = room or abi.shortlist_room(limit)
    given = mapped_copy(device, scores.astype(np.float32))
    best = mapped_copy(device, np.full(limit, -1, np.int32))
    job = np.array([(given.ctypes.data, best.ctypes.data, len(given), limit, room)], abi.RANKING)
    _run(device, device.capture([Launch("rank_scores", (1, 1), 8 * room, job)]))
    return best[best >= 0]


def _run(device: Device, graph: np.ndarray) -> None:
    if (error := replay.launch(graph) or _wait(graph)) == replay.NOT_READY:
        raise CudaError(f"{device.name} did not answer within {PATIENCE_S:g} s; {STUCK_CURE}")
    if error:
        raise CudaError(f"{device.name} failed: {device.explain(error)}; use --backend cpu")


def _wait(graph: np.ndarray) -> int:
    """Polls, because the driver's own wait has no limit."""
    deadline_s = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline_s:
        if (answer := replay.poll(graph)) != replay.NOT_READY:
            return answer
    return replay.poll(graph)  # once more, should this process have been suspended
