"""A made-up electrode and signal, to compare and time the back ends without a recording."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..decompose.build import ModelLike, ReductionLike

_UNIT = np.dtype(
    [("number", "i4"), ("interval_s", "f4"), ("regularity", "f4"), ("peak", "f4"), ("spikes", "i4")]
)
_HIGH_PASS = (1.0, -1.0, 0.0, 1.0, -0.999, 0.0)  # slow enough to leave the shapes as they are
_PASS = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)


class _Reduction(NamedTuple):
    stride: int
    low_pass: np.ndarray
    mixer: np.ndarray | None


def _passing(stride: int, taps: int, channels: int) -> _Reduction:
    """It keeps the middle tap's sample, and reverses the channels."""
    return _Reduction(stride, np.eye(taps)[taps // 2], np.eye(channels)[::-1])


@dataclass(frozen=True)
class Trial:
    """A model whose filters cost what a real one's do, but pass the signal as it is."""

    rate_hz: float
    units: np.ndarray
    shapes: np.ndarray  # [unit, channel, sample]
    background: np.ndarray
    background_shapes: np.ndarray
    sections: np.ndarray
    whitener: np.ndarray
    reduction: ReductionLike = _Reduction(1, np.ones(1), None)  # noqa: RUF009
    sway: float = 0.0  # how much of the next unit's shape a posture of 1 adds to each

    @property
    def sway_shapes(self) -> np.ndarray:
        return self.sway * np.roll(self.shapes, -1, axis=0)

    @classmethod
    def like(cls, model: ModelLike) -> "Trial":
        sections = np.array([_HIGH_PASS] + [_PASS] * (len(model.sections) - 1))
        whitener = np.zeros_like(model.whitener)
        whitener[:, 0] = 1
        parts = (model.units, model.shapes, model.background, model.background_shapes)
        stride, taps = model.reduction.stride, len(model.reduction.low_pass)
        return cls(model.rate_hz, *parts, sections, whitener, _passing(stride, taps, len(whitener)))

    @classmethod
    def made_up(
        cls, units: int = 8, channels: int = 1, rate_hz: float = 10_000.0, stride: int = 1
    ) -> "Trial":
        """Bursts of a sine, each of its own size, width and pitch."""
        rng = np.random.default_rng(0)
        time_ms = np.arange(-0.005, 0.006, stride / rate_hz) * 1000
        size, width_ms, pitch, phase = rng.uniform(
            (5, 0.4, 2, 0), (20, 1, 6, 2 * np.pi), (units, channels, 1, 4)
        ).transpose(3, 0, 1, 2)
        shapes = size * np.exp(-((time_ms / width_ms) ** 2)) * np.sin(pitch * time_ms + phase)
        table = np.array([(0, 0.07, 4, np.argmin(abs(time_ms)), 0)] * units, _UNIT)
        sections, whitener = np.array([_HIGH_PASS, _PASS, _PASS]), np.eye(1, 21)
        parts = table, shapes, table[:0], shapes[:0], sections, whitener[[0] * channels]
        trial = cls(rate_hz, *parts)
        return (
            trial
            if stride == 1
            else replace(trial, reduction=_passing(stride, 8 * stride + 1, channels))
        )

    def signal(self, seconds: float, seed: int = 0) -> np.ndarray:
        """float32 [sample, channel]: every unit firing, a little larger than its model."""
        rng = np.random.default_rng(seed)
        shapes = np.concatenate([self.shapes, self.background_shapes]).transpose(0, 2, 1)
        intervals_s = np.concatenate([self.units["interval_s"], self.background["interval_s"]])
        stride, mixer = self.reduction.stride, self.reduction.mixer
        rate_hz = self.rate_hz / stride
        samples, (_, length, channels) = round(seconds * rate_hz), shapes.shape
        signal = rng.normal(0, 0.8, (samples + length, channels))
        sways = np.concatenate([self.sway_shapes, 0 * self.background_shapes]).transpose(0, 2, 1)
        for shape, sway, interval in zip(shapes, sways, intervals_s * rate_hz, strict=True):
            start = rng.uniform(0, interval)
            while start < samples:
                wave = shape + np.sin(2 * start / rate_hz) * sway
                signal[int(start) : int(start) + length] += rng.normal(1.1, 0.04) * wave
                start += interval * rng.uniform(0.8, 1.2)
        signal = signal if mixer is None else signal @ np.linalg.inv(mixer)
        return np.repeat(signal[:samples], stride, axis=0).astype(np.float32)
