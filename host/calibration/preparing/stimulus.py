"""Takes a stimulator's pulses out of a signal that is at hand as a whole."""

import numpy as np

from ....kernels.jit import as_samples
from ....kernels.stimulus import cancel, interrupt, new_canceller, release


def without_pulses(
    raw: np.ndarray, rate_hz: float, muaps: np.ndarray | None
) -> tuple[np.ndarray, int]:
    """And their count. A first pass learns them, so that the second can start with the first."""
    raw = as_samples(raw)
    canceller = new_canceller(rate_hz, raw.shape[1], len(raw), muaps)
    cancel(canceller, raw)
    if not canceller.head["confirmed"][0]:
        return raw, 0
    interrupt(canceller, 0)
    canceller.head["pulses"] = 0
    count = release(canceller, cancel(canceller, raw))
    return canceller.cleaned[:count], int(canceller.head["pulses"][0])
