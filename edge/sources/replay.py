"""A recording as a live source. A thread reads ahead into a pipe, and the loop keeps the pace."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...kernels.jit import kernel
from ...kernels.records import new_records, record_type
from ..realtime import libc
from ..realtime.ports import Ports
from ..realtime.stages import Stage, compiled_stage
from ..state.ring import Ring, leave_gap, push, waiting
from ..state.run_state import RunState
from .piping import piped

PIPE_BYTES = 1 << 20  # the most that Linux gives an ordinary user; 26 s of one channel at 10 kHz
LARGEST_READ_S = 0.02
_VALUE_BYTES = 4

REPLAY = record_type(pipe="i8", speed="f8", start_s="f8", held_bytes="i8", edge="i8")


class _State(NamedTuple):
    head: np.ndarray
    values: np.ndarray  # begins with `held_bytes` of a sample that the last read cut in two
    edges: np.ndarray  # where gaps start and stop; `edge` indexes the next


@dataclass(frozen=True)
class Replay:
    name: str
    rate_hz: float
    channels: int
    blocks: Iterable[np.ndarray]  # of [sample, channel]
    start_s: float = 0.0  # of the first sample, within its file
    gaps: Sequence[tuple[int, int]] = ()  # (start, stop) of samples that stand for lost ones
    speed: float = 1.0  # times real time

    @contextmanager
    def open(self, ring: Ring, ports: Ports, run_state: RunState) -> Iterator[Stage]:
        import fcntl  # not above, so that other systems get as far as the refusal

        values = np.zeros(math.ceil(LARGEST_READ_S * self.rate_hz) * self.channels, np.float32)
        edges = np.append(np.array(self.gaps, np.int64), np.iinfo(np.int64).max)
        with piped(self.blocks) as reading:
            with suppress(OSError):
                fcntl.fcntl(reading, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
            head = new_records(REPLAY, pipe=reading, speed=self.speed, start_s=math.nan)
            yield compiled_stage("replay", replay, _State(head, values, edges), ring, run_state)


@kernel
def replay(state: _State, ring: Ring, run_state: RunState) -> None:
    head, now_s, played = state.head[0], run_state.turn[0].now_s, ring.head[0].next_number
    capacity, channels = ring.samples.shape
    if math.isnan(head.start_s):
        head.start_s = now_s
    while state.edges[head.edge] <= played:
        head.edge += 1
    due = (now_s - head.start_s) * head.speed * ring.head[0].rate_hz - played
    room = min(capacity - waiting(ring), len(state.values) // channels)  # a file can wait
    wanted = int(min(due, room, state.edges[head.edge] - played))
    if wanted <= 0 or ring.head[0].ended:
        return
    start, sample_bytes = libc.address_of(state.values), channels * _VALUE_BYTES
    size = libc.read(head.pipe, start + head.held_bytes, wanted * sample_bytes - head.held_bytes)
    ring.head[0].ended = size == 0
    count, head.held_bytes = divmod(head.held_bytes + max(size, 0), sample_bytes)
    if head.edge % 2:
        leave_gap(ring, count)
    else:
        push(ring, state.values, count, now_s)
    libc.move(start, start + count * sample_bytes, head.held_bytes)
