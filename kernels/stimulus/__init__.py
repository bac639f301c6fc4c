"""Finds a stimulator's pulses by their shape and clockwork timing, and subtracts them.

canceller = new_canceller(rate_hz, channels, longest_block, model.waveforms)
count = cancel(canceller, samples)  # writes canceller.cleaned[:count]

Without a stimulator the samples pass at once, and unchanged. docs/decomposer.md has the method.
"""

from .pipeline import cancel, forget, interrupt, release, restamp
from .state import Canceller, longest_wait, new_canceller

__all__ = [
    "Canceller",
    "cancel",
    "forget",
    "interrupt",
    "longest_wait",
    "new_canceller",
    "release",
    "restamp",
]
