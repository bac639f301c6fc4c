"""What training learns: how motion follows from the firing of motor units."""

from dataclasses import dataclass, replace

import numpy as np

from .errors import InputError
from .hands import GRIPS, JOINTS
from .pools import Pools

FORCE = "force"  # the output that closes whichever grip is chosen
OUTPUT_NAMES = (FORCE, *JOINTS, *GRIPS)
MAX_OUTPUTS = 6
# A unit's features are its rate in Hz, smoothed over these multiples of `smoothing_s`. Their
# difference is the trend, with which a fit can win back the lag of smoothing.
SMOOTHING_MULTIPLES = (1.0, 3.0)
FEATURES = len(SMOOTHING_MULTIPLES)
MAX_INTERVAL_S = 0.3  # units do not fire steadily below about 4 Hz, so a longer gap is a rest
MAX_SMOOTHING_S = 2.0  # a hand that lags by more is of no use


@dataclass(frozen=True, eq=False)
class Mapping:
    """An output is the effort of its pool or, if it has none, a weighted sum of features.

    Either is 0 while no unit fires, and 1 at full effort.
    """

    outputs: tuple[str, ...]  # from OUTPUT_NAMES
    units: np.ndarray  # the numbers of the units that it reads
    weights: np.ndarray  # [output, unit, feature]
    smoothing_s: float  # time constant of the first feature
    pools: Pools | None = None

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "outputs", tuple(str(name) for name in self.outputs))
            object.__setattr__(self, "units", np.asarray(self.units).astype(int, casting="safe"))
            object.__setattr__(self, "weights", np.asarray(self.weights, float))
            object.__setattr__(self, "smoothing_s", float(self.smoothing_s))
            if isinstance(self.pools, dict):
                object.__setattr__(self, "pools", Pools(**self.pools))
            usable = self._is_consistent()
        except (AttributeError, IndexError, TypeError, ValueError):
            usable = False
        if not usable:
            raise InputError("the model's mapping is damaged; run 'myoedge train' again")

    def _is_consistent(self) -> bool:
        return (
            1 <= len(set(self.outputs)) == len(self.outputs) <= MAX_OUTPUTS
            and set(self.outputs) <= set(OUTPUT_NAMES)
            and self.units.shape == np.unique(self.units).shape
            and self.weights.shape == (len(self.outputs), len(self.units), FEATURES)
            and bool(np.isfinite(self.weights).all())
            and 0 < self.smoothing_s <= MAX_SMOOTHING_S
            and (self.pools is None or self.pools.are_for(len(self.outputs), len(self.units)))
        )

    def reading(self, kept: np.ndarray) -> "Mapping":
        """With only those of its units."""
        pools = self.pools and replace(self.pools, units=self.pools.units[:, kept])
        return replace(self, units=self.units[kept], weights=self.weights[:, kept], pools=pools)
