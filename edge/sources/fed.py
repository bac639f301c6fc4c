"""A source that needs Python. A thread writes its samples to a pipe, which the loop reads."""

import gc
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...kernels.jit import kernel
from ...kernels.records import new_records, record_type
from ...protocol.link.codes import Priority
from ..realtime import libc, scheduling
from ..realtime.ports import CLOSED, Ports, closed_ports, receive
from ..realtime.stages import Stage, compiled_stage
from ..state.ring import Ring, leave_gap, new_ring, push
from ..state.run_state import RunState, new_run_state
from .piping import piped

LARGEST_READ_S = 0.02
WATCH_S = 0.02
LOWEST_PRIORITY = 1  # ahead of all ordinary work, and never ahead of the loop
LONGEST_GAP = 2**31 - 1

FED = record_type(held_bytes="i8")


class _Rows(NamedTuple):
    """Three views of the same rows, each the count of samples lost and then a sample."""

    head: np.ndarray
    received: np.ndarray
    lost: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class FedSource:
    name: str
    rate_hz: float
    channels: int
    # Each with the number of its first sample, until the event is set or the source has ended
    blocks: Callable[[threading.Event], Iterable[tuple[int, np.ndarray]]]
    breaks: Callable[[], int]  # how often it has lost its connection
    clock: object  # knows when its samples were taken, for whoever publishes results

    @contextmanager
    def open(self, ring: Ring, ports: Ports, run_state: RunState) -> Iterator[Stage]:
        port, stop = ports.reserve(), threading.Event()
        with ExitStack() as cleanup:
            cleanup.callback(gc.unfreeze)
            port["descriptor"] = cleanup.enter_context(piped(self._rows(ports, run_state, stop)))
            cleanup.callback(stop.set)
            yield _stage(self.rate_hz, self.channels, port, ring, run_state)

    def _rows(
        self, ports: Ports, run_state: RunState, stop: threading.Event
    ) -> Iterator[np.ndarray]:
        while not run_state.turn["number"][0]:  # samples would pile up while the stages compile
            if stop.wait(WATCH_S):
                return
        gc.freeze()  # or a collection of all that numba has made would stop this thread too long
        if run_state.pauses.head["priority"][0] == Priority.GRANTED:
            scheduling.raise_priority(LOWEST_PRIORITY)  # which the threads that it starts inherit
        expected = breaks = 0
        for first, samples in self.blocks(stop):
            rows = np.zeros((len(samples), 1 + self.channels), np.float32)
            rows[:, 1:], rows.view(np.int32)[0, 0] = samples, min(first - expected, LONGEST_GAP)
            ports.disconnections += self.breaks() - breaks
            expected, breaks = first + len(samples), self.breaks()
            yield rows


def compile_ahead() -> None:
    _stage(1.0, 1, closed_ports(1), new_ring(1, 1, 1), new_run_state()).bind()


def _stage(
    rate_hz: float, channels: int, port: np.ndarray, ring: Ring, run_state: RunState
) -> Stage:
    values = np.zeros((math.ceil(LARGEST_READ_S * rate_hz), 1 + channels), np.float32)
    rows = _Rows(new_records(FED), values.view(np.uint8).ravel(), values.view(np.int32), values)
    return compiled_stage("fed", take_rows, rows, port, ring, run_state)


@kernel
def take_rows(rows: _Rows, ports: np.ndarray, ring: Ring, run_state: RunState) -> None:
    head, port, row_bytes = rows.head[0], ports[0], rows.values.strides[0]
    size = head.held_bytes + receive(port, rows.received[head.held_bytes :])
    count, head.held_bytes = divmod(size, row_bytes)
    for row in range(count):
        leave_gap(ring, rows.lost[row, 0])
        push(ring, rows.values[row, 1:], 1, run_state.turn[0].now_s)
    start = libc.address_of(rows.received)
    libc.move(start, start + count * row_bytes, head.held_bytes)
    ring.head[0].ended = port.descriptor == CLOSED
