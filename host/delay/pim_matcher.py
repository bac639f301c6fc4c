"""Probabilistic instantaneous matching as a stream: samples in, a density of the delay out.

It departs from the paper in these ways:

- The posterior's N·M·(D+1) components are never written out. The density is the N-component mixture
  after the time update: the same weights, for a cost that grows with N + M·D.
- The estimate is the mean of the highest peak, since a mean over rival peaks lies on none.
- The likelihood and the transition have floors, to survive a wild sample and follow a jump.
- The command interpolates the reference to three knots a sample. Straight lines average a noisy
  reference, which favours half samples.
- Pairs of an array multiply their likelihoods. The paper has one pair.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...kernels.delay import pim
from ...protocol.errors import InputError
from .interface import DELAY_LIMIT_SAMPLES

COMPONENTS_PER_SAMPLE = 3.5  # 60 over 16.8 samples in VII-A
WIDTH_SPACINGS = 0.256  # 15.2 µs in VII-A
WIDTH_RANGE = (0.1, 10.0)
RECTANGLE_COMPONENTS = 10  # M, for a whole sample
MAX_KNOTS = RECTANGLE_COMPONENTS
PEAK_SAMPLES = 1.5  # either side of the mode; a mean over rival peaks would lie on none


@dataclass(frozen=True, eq=False)
class Densities:
    """One Gaussian mixture per sample, over the delay in samples."""

    centres: np.ndarray  # [component]
    width: float  # each component's standard deviation
    weights: np.ndarray  # [sample, component]; each row sums to 1

    def summary(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean of the highest peak, and the whole density's deviation from it."""
        mode = self.centres[self.weights.argmax(axis=1), None]
        peak = self.weights * (abs(self.centres - mode) <= PEAK_SAMPLES)
        delay = (peak * self.centres).sum(axis=1) / peak.sum(axis=1)
        spread = (self.weights * (self.centres - delay[:, None]) ** 2).sum(axis=1)
        return delay, np.sqrt(spread + self.width**2)

    def at(self, delay_samples: ArrayLike) -> np.ndarray:
        """The probability density, as [sample, delay]."""
        distance = np.subtract.outer(self.centres, np.ravel(delay_samples)) / self.width
        return self.weights @ np.exp(-0.5 * distance**2) / (self.width * math.sqrt(2 * math.pi))


class Matcher:
    """Follows a delay from 0 to `max_delay_samples` in fixed memory, with no look-ahead.

    `noise_sd` is that of the received signal about the delayed reference. The density has
    `per_sample` components to a sample of delay, and their width sets how fast it may wander.
    With `knots` above 1 the reference comes at that many times the rate. Several `pairs` of
    signals share one delay.
    """

    def __init__(
        self,
        max_delay_samples: float,
        noise_sd: float = 1.0,
        *,
        per_sample: float = COMPONENTS_PER_SAMPLE,
        width_spacings: float = WIDTH_SPACINGS,
        knots: int = 1,
        pairs: int = 1,
    ) -> None:
        for name, value, low, high in (
            ("max_delay_samples", max_delay_samples, 1, 2 * DELAY_LIMIT_SAMPLES),
            ("noise_sd", noise_sd, 1e-30, 1e30),
            ("per_sample", per_sample, 1, 20),
            ("width_spacings", width_spacings, *WIDTH_RANGE),
            ("knots", knots, 1, MAX_KNOTS),
            ("pairs", pairs, 1, math.inf),
        ):
            if not low <= value <= high:
                raise InputError(f"{name} must be from {low:g} to {high:g}, not {value}")
        count = round(max_delay_samples * per_sample) + 1
        self.centres, spacing = np.linspace(0, max_delay_samples, count, retstep=True)
        self.width = float(width_spacings * spacing)
        self._knots, self._pairs = knots, pairs
        settings = (knots, RECTANGLE_COMPONENTS // knots, noise_sd**2, spacing, self.width**2)
        self._state = pim.Matching(
            settings=np.array([settings], pim.SETTINGS),
            history=np.zeros((pairs, math.ceil(max_delay_samples * knots) + 2)),
            weights=np.full(count, 1 / count),
            overlap=overlap(width_spacings),
            pair=np.zeros(2 * count - 1),
            joint=np.zeros(2 * count - 1),
        )

    def prime(self, reference: ArrayLike) -> None:
        """Give the reference from before the first received sample. Otherwise it was silent."""
        newest = self._checked(reference)[::-1][: self._state.history.shape[1]]
        self._state.history[:, : len(newest)] = newest.T

    def feed(self, reference: ArrayLike, received: ArrayLike) -> Densities:
        """Take the next samples, as [sample] or [sample, pair]. Block size changes nothing.

        The last knot of each sample of the reference is simultaneous with the received sample.
        """
        sent, heard = self._checked(reference), self._checked(received)
        if len(sent) != len(heard) * self._knots:
            raise InputError(
                f"{len(heard)} received samples need {len(heard) * self._knots} of the reference, "
                f"not {len(sent)}; cut them to the same stretch"
            )
        weights = np.empty((len(heard), len(self.centres)))
        pim.feed(self._state, sent.reshape(len(heard), self._knots, self._pairs), heard, weights)
        return Densities(self.centres, self.width, weights)

    def _checked(self, samples: ArrayLike) -> np.ndarray:
        block = np.array(samples, float, order="C")
        block = block[:, None] if block.ndim == 1 else block
        if block.shape[1:] != (self._pairs,):
            raise InputError(f"a block must be [sample, {self._pairs} pair(s)], not {block.shape}")
        if not (abs(block) <= np.finfo(np.float32).max).all():
            raise InputError("a block holds NaN or infinite values; cut those out")
        return block


def overlap(width_spacings: float) -> np.ndarray:
    """The relative chance of moving by 0, 1, 2, … components in one sample."""
    moves = np.arange(math.ceil(pim.TAIL_SIGMAS * math.sqrt(2) * width_spacings) + 1)
    return np.exp(-((moves / (2 * width_spacings)) ** 2))
