"""How a pool of motor units, and the signal's amplitude, follow the effort behind each output."""

from dataclasses import dataclass, fields

import numpy as np

# Of a unit: how much it counts, from 0 to 1; the effort that recruits it; its discharge rate
# there, and the rise with effort; and the deviation of the logarithm of its ISIs.
WEIGHT, THRESHOLD, ONSET_HZ, GAIN_HZ, SPREAD = range(5)
# The amplitude is rest + gain * drive ** power, and its logarithm has a deviation of `scatter`.
AMPLITUDE_TERMS = ("rest", "gain", "power", "scatter")


@dataclass(frozen=True, eq=False)
class Pools:
    """Effort is 0 at rest and 1 where the output is full. An output may have no unit at all."""

    units: np.ndarray  # [output, unit, 5]
    amplitude: np.ndarray  # [output, term]
    channels: np.ndarray  # [output, channel]: the weights of the logarithms of their amplitudes
    mix: np.ndarray  # [output, output]: the weights of all efforts in that amplitude's drive

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, np.asarray(getattr(self, field.name), float))

    def are_for(self, outputs: int, units: int) -> bool:
        arrays = (self.units, self.amplitude, self.channels, self.mix)
        shapes = [(outputs, units, 5), (outputs, 4), (outputs, self.channels.shape[-1])]
        return (
            [array.shape for array in arrays] == [*shapes, (outputs, outputs)]
            and all(((array >= 0) & (array < 1e12)).all() for array in arrays)
            and bool((self.amplitude > 0).all() and (self.units[..., SPREAD] > 0).all())
        )
