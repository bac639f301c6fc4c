"""What the muscle did during calibration. A model that is not trained gets its pools from it."""

from dataclasses import dataclass, replace

import numpy as np

POOLING_S = 0.4  # the window over which the units' summed rate stands for the effort
TOP_QUANTILE = 0.95  # of that rate, which stands for the highest effort
DISCHARGE = np.dtype([("time_s", "<f4"), ("unit", "<i4"), ("odds", "<f4")])


@dataclass(frozen=True, eq=False)
class Contraction:
    discharges: np.ndarray  # of dtype DISCHARGE, with the units' numbers
    amplitudes: np.ndarray  # [tick, channel] as `kernels.activity` measures them

    def is_for(self, channels: int) -> bool:
        discharges, amplitudes = self.discharges, self.amplitudes
        return (
            (discharges.dtype, discharges.ndim, amplitudes.dtype.kind) == (DISCHARGE, 1, "f")
            and amplitudes.shape[1:] == (channels,)
            and all(np.isfinite(discharges[name]).all() for name in ("time_s", "odds"))
            and bool((abs(amplitudes) < 100).all())
        )

    def of(self, number: int) -> np.ndarray:
        """One unit's discharges, in order of time."""
        return np.sort(self.discharges[self.discharges["unit"] == number], order="time_s")

    def renumbered(self, old: int, new: int) -> "Contraction":
        discharges = self.discharges.copy()
        discharges["unit"][discharges["unit"] == old] = new
        return replace(self, discharges=discharges)
