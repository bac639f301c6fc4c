"""Chooses the variants of each unit that the search tries: its phases, and its sizes."""

import numpy as np

from ..records import NEVER, new_records
from .state import HYPOTHESIS
from .tuning import Tuning

# A spike that is a few percent too large leaves what passes for a small unit's spike, if its own
# unit has this much energy, in noise variances, and this many times that of the smallest.
SIZED_ENERGY, SIZED_CONTRAST = 2000.0, 30.0


def list_hypotheses(shapes: np.ndarray, sways: np.ndarray, tuning: Tuning, most: int) -> np.ndarray:
    """Unit by unit, from shapes as [unit, sample, channel]. A flat shape gets none."""
    energy = np.sum(shapes**2, axis=(1, 2))
    least = max(SIZED_ENERGY, SIZED_CONTRAST * energy[energy > 0].min(initial=np.inf))
    # A unit that sways needs new tables too often to afford three times as many.
    sizes = 1 + 2 * ((energy > least) & ~sways.any(axis=(1, 2)) & (tuning.size_step > 0))
    phases = _phase_counts(shapes, tuning) * (energy > 0)
    while phases @ sizes > most:
        if sizes.max() > 1:
            sizes[np.where(sizes > 1, energy, np.inf).argmin()] = 1
        else:
            phases[phases.argmax()] -= 1
    rows = [
        (unit, (phase + 0.5) / phases[unit] - 0.5, 1 + tuning.size_step * (size - count // 2))
        for unit, count in enumerate(sizes)
        for size in range(count)
        for phase in range(phases[unit])
    ]
    unit, shift, size = np.reshape(rows, (-1, 3)).T
    unknown = {"scored_at": NEVER, "first_half_energy": np.inf}
    return new_records(HYPOTHESIS, len(rows), unit=unit, shift=shift, size=size, **unknown)


def _phase_counts(shapes: np.ndarray, tuning: Tuning) -> np.ndarray:
    """Sharp, large shapes need finer steps: a uniform timing error costs slope^2 step^2 / 12."""
    slope = np.sum(np.diff(shapes, axis=1) ** 2, axis=(1, 2))
    counts = np.ceil(np.sqrt(slope / 12 / tuning.phase_loss))
    return np.clip(counts, 1, tuning.max_phases).astype(int)
