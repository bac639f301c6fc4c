"""What comes between a model's biquads and its whitener: a lower rate, and mixed channels."""

from dataclasses import dataclass, field

import numpy as np

MAX_STRIDE = 6
LOW_PASS_REACH = 4  # samples of the lower rate on each side, at the most
PIECE = 1 << 12  # samples of the result, so that no long signal is copied whole
FLAT_BAND = 0.35  # of the lower rate: the low-pass leaves this much as it is


@dataclass(frozen=True, eq=False)
class Reduction:
    """The default changes nothing."""

    stride: int = 1  # one sample in so many is kept
    low_pass: np.ndarray = field(default_factory=lambda: np.ones(1))  # [tap], symmetric
    mixer: np.ndarray | None = None  # [channel, channel]; gathers the noise that they share

    def is_for(self, channels: int) -> bool:
        taps, mixer = self.low_pass, np.eye(channels) if self.mixer is None else self.mixer
        return bool(
            1 <= self.stride <= MAX_STRIDE
            and (taps.ndim, taps.dtype.kind, taps.size % 2) == (1, "f", 1)
            and taps.size // 2 <= LOW_PASS_REACH * self.stride
            and (mixer.shape, mixer.dtype.kind) == ((channels, channels), "f")
            and np.isfinite(taps).all()
            and taps.any()
            and np.isfinite(mixer).all()
            and np.linalg.matrix_rank(mixer) == channels
        )

    def equals(self, other: "Reduction") -> bool:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return all(np.array_equal(*pair) for pair in pairs)

    def reduced(self, signal: np.ndarray) -> np.ndarray:
        """Of [sample, channel], with no delay: sample n of the result is at n times the stride."""
        if self.stride > 1 or len(self.low_pass) > 1:
            starts = range(0, len(signal), PIECE * self.stride)
            signal = np.concatenate([self._slower(signal, start) for start in starts])
        return signal if self.mixer is None else signal @ self.mixer.astype(signal.dtype)

    def _slower(self, signal: np.ndarray, start: int) -> np.ndarray:
        reach, size = len(self.low_pass) // 2, min(PIECE * self.stride, len(signal) - start)
        piece = signal[max(start - reach, 0) : start + size + reach]
        piece = np.pad(piece, ((max(reach - start, 0), reach), (0, 0)))
        windows = np.lib.stride_tricks.sliding_window_view(piece, 2 * reach + 1, axis=0)
        return windows[: size : self.stride] @ self.low_pass.astype(signal.dtype)

    def restored(self, waveforms: np.ndarray) -> np.ndarray:
        """The smallest [unit, sample, channel] that `reduced` turns into the given ones."""
        if self.mixer is not None:
            waveforms = waveforms @ np.linalg.inv(self.mixer)
        if self.stride > 1:
            samples = np.eye((waveforms.shape[1] - 1) * self.stride + 1)
            taken = Reduction(self.stride, self.low_pass).reduced(samples)
            waveforms = np.linalg.solve(taken @ taken.T, taken).T @ waveforms
        return waveforms.astype(np.float32)

    def noise_spectra(self, whitener: np.ndarray, size: int) -> np.ndarray:
        """[channel, bin of an `rfft`] at the full rate, of the noise that `whitener` makes white.

        Beyond the band that was kept, it is taken to stay level.
        """
        cycles = np.fft.rfftfreq(size) * self.stride
        cycles = cycles if self.stride == 1 else np.minimum(cycles, FLAT_BAND)
        gains = whitener @ np.exp(-2j * np.pi * np.outer(np.arange(whitener.shape[1]), cycles))
        spectra = (
            self.stride * whitener.any(axis=1, keepdims=True) / np.maximum(abs(gains) ** 2, 1e-60)
        )
        return spectra if self.mixer is None else np.linalg.inv(self.mixer).T ** 2 @ spectra
