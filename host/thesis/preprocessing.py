"""Section 6.2: the differentiator, the noise level and the clipping of shapes."""

from dataclasses import dataclass

import numpy as np

from ...protocol.errors import InputError
from ..recording import Recording

OPENING_S = 0.2  # of signal that the noise is measured on (6.2.2)
SPIKE_SIGMAS = 3.5  # c of (6.2) for telling spikes from noise; lower values shrink to nothing
CLIP_SIGMAS = 1.5  # the ends of a shape that stay under this are cut off; the least c of (6.2)
COLOURED_CLIP_SIGMAS = 3.5  # the largest
# Real residuals are neither white nor Gaussian. Taken at their word, they draw false spikes.
COLOURED_CAUTION = 6.0
OFFSET_VARIANCE = 1 / 12  # in samples squared, of a time that may lie anywhere between two
MAX_CLIPPED_S = 0.0076  # as in 7.3.2
WHITE_NOISE_GAIN = 1.2  # the differentiator raises white noise by √2, and coloured noise by less


@dataclass(frozen=True, eq=False)
class FrontEnd:
    """Brings signal and shapes to the scale on which each channel's noise starts at 1."""

    differentiates: bool
    baseline: np.ndarray  # [channel]
    scale: np.ndarray  # [channel]; 0 for a flat one
    settled: int  # the last sample that these were measured on

    @classmethod
    def measure(cls, recording: Recording) -> "FrontEnd":
        opening, settled = _opening(recording)
        baseline = np.median(opening, axis=0)
        plain, sharpened = _noise(opening - baseline), _noise(_differentiate(opening))
        live = (plain > 0) & (sharpened > 0)
        differentiates = bool(np.any(sharpened[live] < WHITE_NOISE_GAIN * plain[live]))
        noise = sharpened if differentiates else plain
        scale = np.divide(1, noise, out=np.zeros_like(noise), where=noise > 0)
        return cls(differentiates, baseline, scale, settled)

    @property
    def caution(self) -> float:
        """How many times its measured variance the likelihood should allow the noise."""
        return COLOURED_CAUTION if self.differentiates else 1.0

    @property
    def max_offset_variance(self) -> float:
        """The most that it may allow for spikes between samples, if `caution` does not."""
        return 0.0 if self.differentiates else OFFSET_VARIANCE

    def read(self, recording: Recording, start: int, stop: int) -> np.ndarray:
        """Filtered [sample, channel], zero past the end. It depends on sample `stop` too."""
        raw = recording.read(max(start - 1, 0), stop + 1) - self.baseline
        inside = min(stop, recording.samples) - start
        raw = np.pad(raw, ((int(start == 0), int(stop >= recording.samples)), (0, 0)), "edge")
        return np.pad(self._filter(raw), ((0, stop - start - inside), (0, 0)))

    def clip(self, waveform: np.ndarray, rate_hz: float) -> tuple[np.ndarray, int]:
        """The active part of [channel, sample] as [sample, channel], and where it begins."""
        shape = self._filter(np.pad(waveform.T, ((1, 1), (0, 0)), "edge"))
        height = np.abs(shape).max(axis=1)
        sigmas = COLOURED_CLIP_SIGMAS if self.differentiates else CLIP_SIGMAS
        active = np.flatnonzero(height >= min(sigmas, height.max() / 2))
        length = min(active[-1] + 1 - active[0], round(MAX_CLIPPED_S * rate_hz))
        energy = np.convolve(height[active[0] : active[-1] + 1] ** 2, np.ones(length), "valid")
        start = int(active[0] + np.argmax(energy))
        return shape[start : start + length], start

    def _filter(self, values: np.ndarray) -> np.ndarray:
        return self.scale * (_differentiate(values) if self.differentiates else values[1:-1])


def _opening(recording: Recording) -> tuple[np.ndarray, int]:
    """The first stretch in which a channel is not mostly flat, and its last sample."""
    stop = 0
    for block in recording.blocks(round(OPENING_S * recording.rate_hz)):
        stop += len(block)
        if len(block) > 2 and np.any(np.mean(np.diff(block, axis=0) != 0, axis=0) > 0.25):
            return block.astype(float), stop - 1
    raise InputError(f"{recording.name} is flat; choose a channel and a stretch that hold signal")


def _differentiate(values: np.ndarray) -> np.ndarray:
    """(6.1)"""
    return values[2:] - values[:-2]


def _noise(values: np.ndarray) -> np.ndarray:
    """Each channel's standard deviation under the threshold that solves (6.2)."""
    levels = []
    for quiet in np.abs(values.T):
        level = np.sqrt(np.mean(quiet**2))
        while len(under := quiet[quiet < SPIKE_SIGMAS * level]) < len(quiet) and under.any():
            quiet, level = under, np.sqrt(np.mean(under**2))
        levels.append(level)
    return np.array(levels)
