"""The CPU back end: the same kernels that `decompose` feeds."""

import math
from copy import deepcopy

import numpy as np

from ...kernels.decompose import (
    SPIKE,
    DecomposerState,
    Room,
    Update,
    feed,
    finish,
    new_state,
    skip,
    spike_capacity,
    take_update,
    update_of,
)
from ...kernels.jit import kernel, step
from ...kernels.records import new_records, record_type
from ...kernels.stimulus import longest_wait
from ...protocol.link.messages import UNIT_ROW
from ...protocol.model import Model
from ..realtime import libc
from ..realtime.memory import arrays_in
from ..realtime.stages import compiled_stage
from .block import BLOCK, LONGEST_BLOCK_S, Backend, Block

_COPY = record_type(live="i8", pristine="i8", size="i8")


def open_cpu(model: Model, paths: int, room: Room | None = None) -> Backend:
    state = new_state(model, paths, room=room)
    block = new_block(model, state, state.shapes, room)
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
    return Backend("cpu", block, stage, offer=offer, basis=state.basis)


def new_block(model: Model, state: DecomposerState, shapes: np.ndarray, room: Room | None) -> Block:
    length = math.ceil(LONGEST_BLOCK_S * model.rate_hz) + longest_wait(model.rate_hz)
    rows = room.units if room else len(model.units)  # the background follows, and is never shown
    return Block(
        new_records(BLOCK),
        np.zeros((length, model.channels), np.float32),
        np.zeros(spike_capacity(state, length) + spike_capacity(state, 0), SPIKE),
        np.zeros(rows, UNIT_ROW),
        shapes[:rows],
    )


@kernel
def decompose_block(
    state: DecomposerState,
    block: Block,
    copies: np.ndarray,
    pristine: np.ndarray,
    banks: tuple[Update, ...],
) -> None:
    head, status = block.head[0], state.status[0]
    if head.restart:
        for index in range(len(copies)):
            copy = copies[index]
            libc.move(copy.live, libc.address_of(pristine) + copy.pristine, copy.size)
    if head.update:
        take_update(state, banks[head.update - 1])
    if head.skipped:
        skip(state, head.skipped)
    if head.count:
        status.beam_limit = head.beam
        head.spike_count = feed(state, block.samples[: head.count], block.spikes)
    if head.final:
        head.spike_count += finish(state, block.spikes[head.spike_count :])
    if head.count or head.final:
        publish(state.status, state.units, block)


@step
def publish(statuses: np.ndarray, units: np.ndarray, block: Block) -> None:
    head, status = block.head[0], statuses[0]
    head.health, head.noise, head.explained = status.health, status.noise, status.explained
    head.strays = status.strays
    for index in range(head.spike_count):
        block.spikes[index].position += head.origin
        block.spikes[index].decided += head.origin
    for index in range(len(block.units)):
        unit, row = units[index], block.units[index]
        row.rate_hz, row.confidence, row.active = unit.rate_hz, unit.confidence, unit.active
