"""All that passes between the loop and a back end."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...kernels.decompose import DecomposerState
from ...kernels.records import record_type
from ..realtime.stages import Stage

LONGEST_BLOCK_S = 0.005  # so that a backlog is worked off between hand commands, not instead

BLOCK = record_type(
    # For the back end, which obeys them in this order
    restart="?",  # go back to the model, and call the next sample `origin`
    update="i8",  # 1 or 2: take the one that was offered in bank 0 or 1
    skipped="i8",  # samples that are missing before these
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


def _refuse(bank: int, state: DecomposerState) -> None:
    raise RuntimeError("this back end takes no update")


class Backend(NamedTuple):
    name: str
    block: Block
    stage: Stage  # decomposes the block, once a turn; if it fails, that is a fault
    trouble: Callable[[], str] = lambda: ""  # why it failed, if it knows
    offer: Callable[[int, DecomposerState], None] = _refuse  # fills bank 0 or 1, off the loop
    basis: np.ndarray | None = None  # [channel, mix], if the block's shapes are on mixes
