"""The stage that hands a site's back end its samples, less any stimulator's pulses."""

from typing import NamedTuple

import numpy as np

from ...kernels.jit import kernel
from ...kernels.stimulus import Canceller, cancel, forget, interrupt, new_canceller, release
from ...protocol.model import Site
from ..decomposer.block import Block


class SiteInput(NamedTuple):
    channels: np.ndarray  # of the loop's block
    samples: np.ndarray  # [sample, channel] as they came


def new_input(site: Site, cleaned: Block) -> tuple[Canceller, SiteInput]:
    """It is shorter than the back end's block by what the canceller may hold back."""
    model = site.model
    canceller = new_canceller(model.rate_hz, model.channels, len(cleaned.samples), model.waveforms)
    samples = np.zeros_like(cleaned.samples[canceller.head["wait"][0] :])
    return canceller, SiteInput(np.array(site.channels, np.int64), samples)


@kernel
def cancel_pulses(canceller: Canceller, own: SiteInput, block: Block, cleaned: Block) -> None:
    given, handed = block.head[0], cleaned.head[0]
    for row in range(given.count):
        for channel in range(len(own.channels)):
            own.samples[row, channel] = block.samples[row, own.channels[channel]]
    handed.restart, handed.origin, handed.final = given.restart, given.origin, given.final
    handed.beam, handed.spike_count, handed.count = given.beam, 0, 0
    if given.restart:
        forget(canceller)
    handed.skipped = interrupt(canceller, given.skipped) if given.skipped else 0
    count = cancel(canceller, own.samples[: given.count])
    handed.count = release(canceller, count) if given.final else count
    handed.first = given.origin + canceller.head[0].block_first
    for row in range(handed.count):
        for channel in range(cleaned.samples.shape[1]):
            cleaned.samples[row, channel] = canceller.cleaned[row, channel]
