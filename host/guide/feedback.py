"""How hard each finger pulls, from the signal's size on that finger's own channels."""

import math

import numpy as np

from ..readers import Target
from .target import efforts

STEP_S = 0.05  # of the effort's trace
SMOOTHING_S = 0.25
LEAST_CONTRAST = 2.0  # of full effort over rest, so that noise alone never fills the scale
ASKED = 0.3  # of full effort
OWN_SHARE = 0.5  # of the strongest rise; crosstalk brings less


class Feedback:
    """No model is needed: a finger's channels are those that rose when it alone was asked for."""

    def __init__(self, target: Target, rate_hz: float, channels: int) -> None:
        steps = math.ceil(target.times_s[-1] / STEP_S) + 1
        self._sizes, self._size = np.full((steps, channels), np.nan), np.full(channels, np.nan)
        self._rate_hz, self._steps = rate_hz, 0
        wanted = efforts(target, STEP_S * np.arange(steps))
        self._asked = wanted > ASKED
        alone = self._asked & (self._asked.sum(axis=0) == 1)
        self._asked = np.where(alone.any(axis=1, keepdims=True), alone, self._asked)

    def add(self, samples: np.ndarray, time_s: float | None) -> None:
        """With the take's time at their end, or None before it has begun."""
        if len(samples) > 1:  # differences leave offset and hum out
            size = np.abs(np.diff(samples, axis=0)).mean(axis=0)
            share = len(samples) / self._rate_hz / SMOOTHING_S
            self._size = np.where(
                np.isnan(self._size), size, self._size + share * (size - self._size)
            )
        if time_s is not None:
            step = min(int(time_s / STEP_S), len(self._sizes) - 1)
            self._sizes[step], self._steps = self._size, step

    def own_channels(self) -> np.ndarray:
        """[column, channel]. A finger has none until it has been asked for; a lone one has all."""
        sizes, asked = self._sizes[: self._steps], self._asked[:, : self._steps]
        known = np.isfinite(sizes[:, 0])
        rest = sizes[known].min(axis=0, initial=np.inf)
        rises = asked[:, known] @ (sizes[known] / np.maximum(rest, 1e-30) - 1).clip(0)
        strongest = rises.max(axis=1, keepdims=True)
        return (rises >= OWN_SHARE * strongest) & ((strongest > 0) | (len(asked) == 1))

    def effort(self) -> tuple[np.ndarray, np.ndarray]:
        """Times so far, and [time, column] from 0 to 1 at its greatest. NaN where it is unknown."""
        own = self.own_channels()
        sizes = self._sizes[: self._steps] @ np.where(own.any(axis=1), own.T, np.nan)
        least = np.fmin.reduce(sizes, axis=0, initial=np.inf)
        least = np.where(np.isfinite(least), least, 0)
        span = np.fmax(np.fmax.reduce(sizes, axis=0, initial=0), LEAST_CONTRAST * least) - least
        return STEP_S * np.arange(len(sizes)), (sizes - least) / np.where(span > 0, span, 1)
