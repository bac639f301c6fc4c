"""The CPU back end."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import partial

import numpy as np

from ...kernels.decompose import (
    DecomposerState,
    Room,
    Update,
    feed,
    finish,
    new_state,
    skip,
    take_update,
    update_of,
)
from ...kernels.jit import kernel, plain
from ...kernels.records import record_type
from ...protocol.model import Model
from ..realtime import libc
from ..realtime.memory import arrays_in
from ..realtime.stages import compiled_stage, grouped_stage
from .block import Backend, Block, new_block, publish

_COPY = record_type(live="i8", pristine="i8", size="i8")


def open_cpu(
    sites: Sequence[Model], paths: int, rooms: Sequence[Room | None], length: int
) -> list[Backend]:
    pairs = zip(sites, rooms, strict=True)
    backends, runs = zip(*(_open(site, paths, room, length) for site, room in pairs), strict=True)
    stage = grouped_stage([backend.stage for backend in backends])
    return [each._replace(stage=stage, run=lambda: [run() for run in runs]) for each in backends]


def _open(
    model: Model, paths: int, room: Room | None, length: int
) -> tuple[Backend, Callable[[], int]]:
    state = new_state(model, paths, room=room)
    block = new_block(model, state, state.shapes, room, length)
    # The tables lie in one of the arrays, and need no copy of their own.
    arrays = [a for a in arrays_in(state) if a is state.tables or a.base is not state.tables.base]
    pristine = np.frombuffer(b"".join(array.tobytes() for array in arrays), np.uint8).copy()
    starts = np.cumsum([0, *(array.nbytes for array in arrays)])
    rows = [(a.ctypes.data, start, a.nbytes) for a, start in zip(arrays, starts, strict=False)]
    copies = np.array(rows, _COPY)
    banks = tuple(deepcopy(update_of(state)) if room else update_of(state) for _ in range(2))

    def offer(bank: int, new: DecomposerState) -> None:
        for place, part in zip(banks[bank], update_of(new), strict=True):
            place[:] = part

    stage = compiled_stage("decomposer", decompose_block, state, block, copies, pristine, banks)
    run = partial(_decompose, state, block, banks)
    refresh = partial(publish, state.status, state.units, block)
    return Backend("cpu", block, stage, offer=offer, basis=state.basis, refresh=refresh), run


@kernel
def decompose_block(
    state: DecomposerState,
    block: Block,
    copies: np.ndarray,
    pristine: np.ndarray,
    banks: tuple[Update, ...],
) -> None:
    head = block.head[0]
    if head.restart:
        for index in range(len(copies)):
            copy = copies[index]
            libc.move(copy.live, libc.address_of(pristine) + copy.pristine, copy.size)
    head.spike_count = _decompose(state, block, banks)
    if head.count or head.final:
        publish(state.status, state.units, block)


@plain
def _decompose(state: DecomposerState, block: Block, banks: tuple[Update, ...]) -> int:
    update, is_broken, skipped, count, final = read_orders(block.head, state.status)
    if update:
        take_update(state, banks[update - 1])
    if is_broken:
        skip(state, skipped)
    found = feed(state, block.samples[:count], block.spikes)
    return found + finish(state, block.spikes[found:]) if final else found


@kernel
def read_orders(heads: np.ndarray, statuses: np.ndarray) -> tuple[int, bool, int, int, bool]:
    """And pass the beam on. Python would take longer over these fields than over a short block."""
    head = heads[0]
    statuses[0].beam_limit = head.beam
    return head.update, head.skipped != 0 or head.interrupted, head.skipped, head.count, head.final
