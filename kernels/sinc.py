"""The weights that read a signal between its samples, for numpy and for kernels alike."""

from typing import Any

import numpy as np
from numba.extending import register_jitable


@register_jitable
def windowed_sinc(distance: Any, width: int, blackman: bool = False) -> Any:
    """Of a sample that is `distance` away, in a window of `width` samples.

    The cosine window keeps the widest band, and Blackman's is more exact in a narrower one.
    """
    window = np.cos(np.pi * distance / width)
    if blackman:
        window = window**2 * (0.36 + 0.64 * window**2)
    return np.sinc(distance) * window
