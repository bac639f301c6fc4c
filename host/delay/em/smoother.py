"""A source in continuous time (93), and what its samples say of it at any instant (III-B)."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from .recursions import Events, Filtered, backward, forward

MAX_POLE = 8.0  # radians a sample; the series below hold for steps of one sample up to this
SERIES_TERMS = 56
QUADRATURE_NODES = 4  # between two events, where all is smooth


class StateSpace:
    """The q-th derivative of x is θ·(x, dx/dt, …) plus unit white noise: (121), (122)."""

    def __init__(self, dynamics: np.ndarray) -> None:
        self.size = len(dynamics)
        self.matrix = np.eye(self.size, k=1)
        self.matrix[-1] = dynamics
        self._drive = np.diag(np.eye(self.size)[-1])

    @property
    def poles(self) -> np.ndarray:
        return np.linalg.eigvals(self.matrix)

    @property
    def stationary_covariance(self) -> np.ndarray:
        return solve_continuous_lyapunov(self.matrix, -self._drive)

    def over(self, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The transition (139) and the disturbance (141) for each step of time."""
        powers = np.vander(steps, len(self._series[0]), increasing=True)
        transition, disturbance = (np.tensordot(powers, terms, 1) for terms in self._series)
        return transition, disturbance

    @cached_property
    def _series(self) -> tuple[np.ndarray, np.ndarray]:
        transition = [np.eye(self.size), self.matrix]
        disturbance = [0 * self._drive, self._drive]
        for power in range(2, SERIES_TERMS):
            transition.append(self.matrix @ transition[-1] / power)
            half = self.matrix @ disturbance[-1] / power
            disturbance.append(half + half.T)
            if power > 2 * self.size and abs(half).max() + abs(transition[-1]).max() < 1e-18:
                break
        return np.array(transition), np.array(disturbance)


class Moments(NamedTuple):
    mean: np.ndarray  # [time, q] (155)
    second: np.ndarray  # [time, q, q] (156)
    by_dynamics: np.ndarray  # [time, q]: the rate at which the score (166) accrues


class Smoother:
    """Events are at most one sample apart. The state has covariance `prior` at the first."""

    def __init__(
        self,
        source: StateSpace,
        prior: np.ndarray,
        times: np.ndarray,
        measurements: tuple[np.ndarray, np.ndarray, np.ndarray],  # output, value, noise
    ) -> None:
        self.source, self.times = source, times
        self._events = Events(*source.over(np.diff(times, prepend=times[0])), *measurements)
        count, size = len(times), source.size
        shapes = (count + 1, size), (count + 1, size, size), (count, size), (count,), (count,)
        self._filtered = Filtered(*(np.zeros(shape) for shape in shapes))
        self._filtered.covariance[0] = prior
        forward(self._events, self._filtered, np.empty((size, size)))

    @property
    def log_densities(self) -> np.ndarray:
        """Of each measurement, given the earlier ones (179)."""
        innovation, variance = self._filtered.innovation, self._filtered.variance
        return -0.5 * (np.log(2 * np.pi * variance) + innovation**2 / variance)

    def at(self, times: np.ndarray) -> Moments:
        """The filter is carried on from the event before, the smoother back from the one after."""
        after = np.searchsorted(self.times, times).clip(1, len(self.times) - 1)
        onward, disturbance = self.source.over(times - self.times[after - 1])
        back = self.source.over(self.times[after] - times)[0].swapaxes(1, 2)
        covariance = onward @ self._filtered.covariance[after] @ onward.swapaxes(1, 2) + disturbance
        slope = back @ self._adjoint[0][after, :, None]
        shrink = back @ self._adjoint[1][after] @ back.swapaxes(1, 2) @ covariance
        mean = onward @ self._filtered.mean[after, :, None] + covariance @ slope
        second = mean * mean.swapaxes(1, 2) + covariance - covariance @ shrink
        return Moments(mean[..., 0], second, slope[:, -1] * mean[..., 0] - shrink[:, -1])

    def integrals(self) -> tuple[np.ndarray, np.ndarray]:
        """Over all time: the state's second moment, and the score of the dynamics."""
        nodes, weights = np.polynomial.legendre.leggauss(QUADRATURE_NODES)
        halves = np.diff(self.times) / 2
        second, score = np.zeros_like(self.source.matrix), np.zeros(self.source.size)
        for node, weight in zip(nodes, weights, strict=True):
            moments = self.at(self.times[:-1] + (1 + node) * halves)
            second += np.tensordot(weight * halves, moments.second, 1)
            score += weight * halves @ moments.by_dynamics
        return second, score

    @cached_property
    def _adjoint(self) -> tuple[np.ndarray, np.ndarray]:
        """Slope and curvature of the later measurements' likelihood, just before each event."""
        events, filtered, size = self._events, self._filtered, self.source.size
        weighted = events.output / filtered.variance[:, None]
        slope = weighted * filtered.innovation[:, None]
        curvature = weighted[:, :, None] * events.output[:, None]
        kept = np.eye(size) - events.output[:, :, None] * filtered.gain[:, None]
        passage = kept[:-1] @ events.transition[1:].swapaxes(1, 2)
        backward(passage, slope, curvature, np.empty((size, size)))
        return slope, curvature
