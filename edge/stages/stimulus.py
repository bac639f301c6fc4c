"""The stage that hands the back end its samples, less any stimulator's pulses."""

import numpy as np

from ...kernels.jit import kernel
from ...kernels.stimulus import Canceller, cancel, forget, interrupt, new_canceller, release
from ...protocol.model import Model
from ..decomposer.block import Block
from ..state.run_state import RunState


def new_raw_block(model: Model, cleaned: Block) -> tuple[Canceller, Block]:
    """The canceller, and the loop's own block, which has the samples as they came.

    It shares the back end's results, and is shorter by what the canceller may hold back.
    """
    canceller = new_canceller(model.rate_hz, model.channels, len(cleaned.samples), model.waveforms)
    samples = np.zeros_like(cleaned.samples[canceller.head["wait"][0] :])
    return canceller, cleaned._replace(head=cleaned.head.copy(), samples=samples)


@kernel
def cancel_pulses(canceller: Canceller, block: Block, cleaned: Block, run_state: RunState) -> None:
    given, handed = block.head[0], cleaned.head[0]
    handed.restart, handed.origin, handed.final = given.restart, given.origin, given.final
    handed.beam, handed.update, handed.spike_count, handed.count = given.beam, given.update, 0, 0
    if given.restart:
        forget(canceller)
    handed.skipped = interrupt(canceller, given.skipped) if given.skipped else 0
    count = cancel(canceller, block.samples[: given.count])
    handed.count = release(canceller, count) if given.final else count
    handed.first = given.origin + canceller.head[0].block_first
    for row in range(handed.count):
        for channel in range(cleaned.samples.shape[1]):
            cleaned.samples[row, channel] = canceller.cleaned[row, channel]
    run_state.assessment[0].pulses = canceller.head[0].pulses
