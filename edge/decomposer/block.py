"""All that passes between a back end and its user: the loop, or the host's decomposer."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ...kernels.decompose import SPIKE, DecomposerState, Room, spike_capacity
from ...kernels.jit import kernel
from ...kernels.records import new_records, record_type
from ...protocol.link.messages import UNIT_ROW
from ...protocol.model import Model
from ..realtime.stages import Stage

LONGEST_BLOCK_S = 0.005  # so that a backlog is worked off between hand commands, not instead

BLOCK = record_type(
    # For the back end, which obeys them in this order
    restart="?",  # go back to the model, and call the next sample `origin`
    update="i8",  # 1 or 2: take the one that was offered in bank 0 or 1
    skipped="i8",  # samples that are missing before these
    interrupted="?",  # the signal breaks off before these, even if none is missing
    beam="i8",
    count="i8",  # 0 on a turn without samples
    final="?",  # no samples will follow these
    origin="i8",
    # From the back end
    spike_count="i8",
    health="f8",
    noise="f8",
    explained="f8",
    strays="f8",
    # For the loop
    first="i8",
    arrived_s="f8",  # of the last sample
    handed_s="f8",
    restart_wanted="?",
    stop="i8",  # a sample that must begin a block
)


class Block(NamedTuple):
    """A back end allocates it, so that it may lie in memory that a GPU can see."""

    head: np.ndarray
    samples: np.ndarray  # float32 [sample, channel]
    spikes: np.ndarray  # of kernels.decompose.SPIKE, in the loop's own count of samples
    units: np.ndarray  # of protocol.link.messages.UNIT_ROW
    shapes: np.ndarray  # float32 [unit, sample, channel], as adapted so far


def new_block(
    model: Model, state: DecomposerState, shapes: np.ndarray, room: Room | None, length: int
) -> Block:
    rows = room.units if room else len(model.units)  # the background follows, and is never shown
    return Block(
        new_records(BLOCK),
        np.zeros((length, model.channels), np.float32),
        np.zeros(spike_capacity(state, length) + spike_capacity(state, 0), SPIKE),
        np.zeros(rows, UNIT_ROW),
        shapes[:rows],
    )


def new_whole_block(channels: int, length: int, sites: Sequence[Block]) -> Block:
    """The loop's own: it has the samples as they came, and the spikes and units of all sites."""
    return Block(
        sites[0].head.copy(),
        np.zeros((length, channels), np.float32),
        np.concatenate([site.spikes for site in sites]),
        np.concatenate([site.units for site in sites]),
        np.zeros((0, 0, 0), np.float32),
    )


@kernel
def publish(statuses: np.ndarray, units: np.ndarray, block: Block) -> None:
    """Complete the block's results, once its spikes are in."""
    head, status = block.head[0], statuses[0]
    head.health, head.noise, head.explained = status.health, status.noise, status.explained
    head.strays = status.strays
    for index in range(head.spike_count):
        block.spikes[index].position += head.origin
        block.spikes[index].decided += head.origin
    for index in range(len(block.units)):
        unit, row = units[index], block.units[index]
        row.rate_hz, row.confidence, row.active = unit.rate_hz, unit.confidence, unit.active


def _refuse(bank: int, state: DecomposerState) -> None:
    raise RuntimeError("this back end takes no update")


def _only_live() -> NoReturn:
    raise RuntimeError("this back end runs only in the loop")


class Backend(NamedTuple):
    """Of one site. A model's sites share `stage`, `trouble` and `run`, which serve them all."""

    name: str
    block: Block
    stage: Stage  # decomposes the block, once a turn; if it fails, that is a fault
    trouble: Callable[[], str] = lambda: ""  # why it failed, if it knows
    offer: Callable[[int, DecomposerState], None] = _refuse  # fills bank 0 or 1, off the loop
    basis: np.ndarray | None = None  # [channel, mix], if the block's shapes are on mixes
    # The stage in two halves, for Python on any system. They know no restart.
    run: Callable[[], Any] = _only_live  # decomposes the blocks, and lists their counts of spikes
    refresh: Callable[[], None] = _only_live  # brings the block's other results up to date
