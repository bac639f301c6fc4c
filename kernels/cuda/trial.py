"""A made-up electrode and signal, to compare and time the back ends without a recording."""

from dataclasses import dataclass

import numpy as np

from ..decompose.build import ModelLike

_UNIT = np.dtype([("number", "i4"), ("interval_s", "f4"), ("regularity", "f4"), ("peak", "f4")])
_HIGH_PASS = (1.0, -1.0, 0.0, 1.0, -0.999, 0.0)  # slow enough to leave the shapes as they are
_PASS = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)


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
        return cls(model.rate_hz, *parts, sections, whitener)

    @classmethod
    def made_up(cls, units: int = 8, channels: int = 1, rate_hz: float = 10_000.0) -> "Trial":
        """Bursts of a sine, each of its own size, width and pitch."""
        rng = np.random.default_rng(0)
        time_ms = np.arange(-0.005, 0.006, 1 / rate_hz) * 1000
        size, width_ms, pitch, phase = rng.uniform(
            (5, 0.4, 2, 0), (20, 1, 6, 2 * np.pi), (units, channels, 1, 4)
        ).transpose(3, 0, 1, 2)
        shapes = size * np.exp(-((time_ms / width_ms) ** 2)) * np.sin(pitch * time_ms + phase)
        table = np.array([(0, 0.07, 4, np.argmin(abs(time_ms)))] * units, _UNIT)
        sections, whitener = np.array([_HIGH_PASS, _PASS, _PASS]), np.eye(1, 21)
        return cls(
            rate_hz, table, shapes, table[:0], shapes[:0], sections, whitener[[0] * channels]
        )

    def signal(self, seconds: float, seed: int = 0) -> np.ndarray:
        """float32 [sample, channel]: every unit firing, a little larger than its model."""
        rng = np.random.default_rng(seed)
        shapes = np.concatenate([self.shapes, self.background_shapes]).transpose(0, 2, 1)
        intervals_s = np.concatenate([self.units["interval_s"], self.background["interval_s"]])
        samples, (_, length, channels) = round(seconds * self.rate_hz), shapes.shape
        signal = rng.normal(0, 0.8, (samples + length, channels))
        sways = np.concatenate([self.sway_shapes, 0 * self.background_shapes]).transpose(0, 2, 1)
        for shape, sway, interval in zip(shapes, sways, intervals_s * self.rate_hz, strict=True):
            start = rng.uniform(0, interval)
            while start < samples:
                wave = shape + np.sin(2 * start / self.rate_hz) * sway
                signal[int(start) : int(start) + length] += rng.normal(1.1, 0.04) * wave
                start += interval * rng.uniform(0.8, 1.2)
        return signal[:samples].astype(np.float32)
