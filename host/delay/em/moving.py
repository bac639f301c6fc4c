"""Section III: a source in continuous time at two receivers, with a delay that is a polynomial.

The first receiver samples s(t), the second gain·s(t − delay(t)); each adds white noise.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike
from scipy.signal import buttap, welch

from ....protocol.errors import InputError
from .likelihood import Likelihood, Parameters, ascend, newton_step
from .receivers import checked_receivers
from .smoother import MAX_POLE, Moments, Smoother, StateSpace

POLES = 3
MAX_POLES = 6  # the companion form loses its digits beyond this
MARGIN_SAMPLES = 16  # how far the delay may move outwards from where it starts
NOISE_FLOOR = 1e-6  # of a receiver's power
SPECTRUM_SAMPLES = 32
NOISE_SHARES = (0.01, 0.4)  # of the power, in a first guess
NEWTON_STEPS = 2
DIFFERENCE = 1e-5


@dataclass(frozen=True, eq=False)
class MovingParameters(Parameters):
    delay: np.ndarray  # in samples, by rising powers of a time that runs from −1 to 1
    gain: np.ndarray  # [1]
    noise: np.ndarray  # [2] variances
    dynamics: np.ndarray  # [poles] θ of (121), with time in samples
    output: np.ndarray  # [zeros + 1] h: s = h0·x + h1·dx/dt + …


class Moving(Likelihood[MovingParameters]):
    """The exact likelihood of a signal [sample, 2] of mean zero.

    `origin` is a first guess. It fixes the span of time and the law of the state at its start.
    """

    def __init__(
        self,
        signal: ArrayLike,
        origin: MovingParameters,
        free: Iterable[str] = ("delay", "gain", "noise", "dynamics", "output"),
    ) -> None:
        super().__init__(MovingParameters, free)
        self._values = checked_receivers(signal)
        count, samples = self._values.shape
        if count != 2:
            raise InputError(f"the smoother takes 2 receivers, not {count}; choose a pair")
        self._floor = NOISE_FLOOR * self._values.var(axis=1)
        self._clock = np.arange(samples)
        self.basis = np.vander(np.linspace(-1, 1, samples), len(origin.delay), increasing=True)
        self._reach = samples
        self.check(origin)
        self._prior = StateSpace(origin.dynamics).stationary_covariance
        self._reach = math.ceil(abs(self.basis @ origin.delay).max()) + MARGIN_SAMPLES

    @staticmethod
    def start(
        signal: ArrayLike, delay: ArrayLike, poles: int = POLES, zeros: int = 0
    ) -> MovingParameters:
        """A first guess: the spectrum's floor is noise, the rest a Butterworth source."""
        if not (2 <= poles <= MAX_POLES and 0 <= zeros <= poles - 2):
            raise InputError(f"give 2 to {MAX_POLES} poles, and at least two fewer zeros")
        values = checked_receivers(signal)
        variance = values.var(axis=1)
        cycles, power = welch(values[0], nperseg=SPECTRUM_SAMPLES)
        share = np.clip(np.quantile(power, 0.2) / power.mean(), *NOISE_SHARES)
        above = np.maximum(power - 2 * share * power.mean(), 0)
        corner = 2 * np.pi * math.sqrt(np.average(cycles**2, weights=above))
        dynamics = -polynomial.polyfromroots(corner * buttap(poles)[1]).real[:-1]
        output = polynomial.polypow([1, 1 / corner], zeros)
        states = StateSpace(dynamics).stationary_covariance[: zeros + 1, : zeros + 1]
        output *= math.sqrt((1 - share) * variance[0] / (output @ states @ output))
        gain = np.sqrt(variance[1] / variance[0])
        return MovingParameters(np.asarray(delay), gain, share * variance, dynamics, output)

    def problem(self, p: MovingParameters) -> str | None:
        if not np.isfinite(np.concatenate(list(vars(p).values()))).all():
            return "a parameter is NaN or infinite"
        if (len(p.delay), len(p.gain), len(p.noise)) != (self.basis.shape[1] or 1, 1, 2):
            return "it needs the first guess's degree, one gain and two noises"
        if not 1 <= len(p.output) < len(p.dynamics) <= MAX_POLES:  # else s has no derivative
            return f"the source needs 2 to {MAX_POLES} poles, and at least two fewer zeros"
        if (p.noise < self._floor).any():
            return "the noise must be above zero"
        if (poles := StateSpace(p.dynamics).poles).real.max() >= 0 or abs(poles).max() > MAX_POLE:
            return f"the source must be stable, with no pole beyond {MAX_POLE:g} radians a sample"
        if abs(self.basis @ p.delay).max() > self._reach:
            return f"the delay must stay within {self._reach} samples"
        return None

    def log_likelihood(self, p: MovingParameters) -> float:
        return float(self._log_densities(p, self._order(p)).sum())

    def step(self, p: MovingParameters) -> MovingParameters:
        smoother = self.smooth(p)
        if "delay" in self.free:
            p = replace(p, delay=self._best_delay(p, smoother))
        moments = self._moments(p, smoother)
        matched, power = self._sums(p, moments)
        p = self.updated(p, gain=matched[1] @ p.output / (p.output @ power[1] @ p.output))  # (115)
        noise = self._misfit(p, matched, power) / len(self._clock)  # (116), (117)
        p = self.updated(p, noise=np.maximum(noise, self._floor))
        gains = np.r_[1, p.gain]
        normal = np.tensordot(gains**2 / p.noise, power, 1)
        p = self.updated(p, output=np.linalg.solve(normal, gains / p.noise @ matched))  # (164)
        if "dynamics" in self.free:
            second, score = smoother.integrals()
            best = replace(p, dynamics=p.dynamics + np.linalg.solve(second, score))  # (133)
            p = p if self.problem(best) else best
        return p

    def score(self, p: MovingParameters) -> np.ndarray:
        """(166) to (170), and the same for the zeros."""
        smoother, gains = self.smooth(p), np.r_[1, p.gain]
        moments = self._moments(p, smoother)
        matched, power = self._sums(p, moments)
        unexplained = (matched - gains[:, None] * (power @ p.output)) / p.noise[:, None]
        scores = {
            "delay": self._delay_slopes(p, moments[1])[0],
            "gain": unexplained[1:] @ p.output,
            "noise": (self._misfit(p, matched, power) / p.noise - len(self._clock)) / (2 * p.noise),
            "output": gains @ unexplained,
        }
        if "dynamics" in self.free:
            scores["dynamics"] = smoother.integrals()[1]
        return np.concatenate([scores[name] for name in self.free])

    def conditional_scores(self, p: MovingParameters) -> np.ndarray:
        """One term a measurement, from differences of the filter. Their order is held."""
        order = self._order(p)
        sizes = {name: abs(row) + (abs(row).max() or 1) / 100 for name, row in vars(p).items()}
        sizes |= {"delay": np.ones_like(p.delay), "noise": p.noise}
        steps = DIFFERENCE * np.concatenate([sizes[name] for name in self.free])
        return self.differences(lambda there: self._log_densities(there, order), p, steps)

    def smooth(self, p: MovingParameters, order: np.ndarray | None = None) -> Smoother:
        """The E-step. Empty events carry the source through the margins."""
        order = self._order(p) if order is None else order
        samples, empty = len(self._clock), 2 * self._reach
        receiver = np.repeat([0, 1, 2], [samples, samples, empty])[order]
        output = np.outer(np.r_[1, p.gain, 0][receiver], _padded(p.output, len(p.dynamics)))
        values = np.r_[self._values.ravel(), np.zeros(empty)][order]
        measurements = output, values, np.r_[p.noise, 1][receiver]
        return Smoother(StateSpace(p.dynamics), self._prior, self._times(p)[order], measurements)

    def _times(self, p: MovingParameters) -> np.ndarray:
        margin = np.arange(self._reach) + 1
        heard = self._clock - self.basis @ p.delay
        return np.concatenate([self._clock, heard, -margin, self._clock[-1] + margin])

    def _order(self, p: MovingParameters) -> np.ndarray:
        return np.argsort(self._times(p), kind="stable")

    def _log_densities(self, p: MovingParameters, order: np.ndarray) -> np.ndarray:
        return self.smooth(p, order).log_densities[order < self._values.size]

    def _moments(self, p: MovingParameters, smoother: Smoother) -> list[Moments]:
        """The state at the instants that each receiver sampled."""
        return [smoother.at(self._clock), smoother.at(self._clock - self.basis @ p.delay)]

    def _sums(self, p: MovingParameters, moments: list[Moments]) -> tuple[np.ndarray, np.ndarray]:
        """For each receiver Σ z·x and Σ x·xᵀ, over the states that are heard."""
        used = len(p.output)
        matched = [z @ each.mean[:, :used] for z, each in zip(self._values, moments, strict=True)]
        power = [each.second[:, :used, :used].sum(axis=0) for each in moments]
        return np.array(matched), np.array(power)

    def _misfit(self, p: MovingParameters, matched: np.ndarray, power: np.ndarray) -> np.ndarray:
        gains, energy = np.r_[1, p.gain], (self._values**2).sum(axis=1)
        return energy - 2 * gains * (matched @ p.output) + gains**2 * (power @ p.output @ p.output)

    def _delay_slopes(self, p: MovingParameters, heard: Moments) -> tuple[np.ndarray, np.ndarray]:
        """The score (167), and the curvature that it would have if the source were known."""
        level = p.gain * _padded(p.output, len(p.dynamics))
        rise = np.roll(level, 1)  # each state is the derivative of the one before
        slope = heard.second @ level @ rise - self._values[1] * (heard.mean @ rise)
        curvature = self.basis.T * (heard.second @ rise @ rise) @ self.basis
        return slope @ self.basis / p.noise[1], curvature / p.noise[1]

    def _best_delay(self, p: MovingParameters, smoother: Smoother) -> np.ndarray:
        """(114), by Gauss-Newton steps."""
        level = p.gain * _padded(p.output, len(p.dynamics))

        def match(delay: np.ndarray) -> float:
            if self.problem(replace(p, delay=delay)):
                return -np.inf
            heard = smoother.at(self._clock - self.basis @ delay)
            return 2 * self._values[1] @ heard.mean @ level - np.sum(heard.second @ level @ level)

        delay = p.delay
        for _ in range(NEWTON_STEPS):
            slope, curvature = self._delay_slopes(p, smoother.at(self._clock - self.basis @ delay))
            delay = ascend(match, delay, newton_step(curvature, slope))
        return delay


def _padded(row: np.ndarray, length: int) -> np.ndarray:
    return np.pad(row, (0, length - len(row)))
