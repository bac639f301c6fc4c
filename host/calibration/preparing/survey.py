"""A first look at a recording: how active each channel is in each second."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...recording import Recording
from .channels import spiky_channels

LASTING_S = 3  # of activity, before it counts as begun
QUIET, BUSY = 0.05, 0.95  # the quantiles of a channel's power that stand for rest and for effort
FAINT = 0.05  # a share of the power at effort: below it there is at most a light contraction
LOUD = 0.25  # likewise, but with the power at rest left in
SHORTEST_EXAMPLE_S = 0.3


@dataclass(frozen=True, eq=False)
class Survey:
    recording: Recording
    longest_s: float  # that a site is calibrated on
    power: np.ndarray  # [second, channel], of the slopes, which have no offset and little hum
    spiky: np.ndarray  # [second, channel]

    @classmethod
    def of(cls, recording: Recording, longest_s: float) -> "Survey":
        """It ends early, once every channel has shown twice so much activity."""
        second, rows, active_s = round(recording.rate_hz), [], np.zeros(recording.channels)
        for index, piece in enumerate(recording.blocks(second)):
            parts = overlaps(recording.unbroken, index * second, (index + 1) * second)
            slopes = [np.diff(piece[start:stop], axis=0) for start, stop in parts - index * second]
            slope = np.concatenate([np.zeros_like(piece[:1]), *slopes])
            is_spiky = spiky_channels(slope)
            rows.append((np.einsum("sc,sc->c", slope, slope, dtype=float) / len(slope), is_spiky))
            active_s += is_spiky
            if active_s.min() >= 2 * longest_s:
                break
        power, spiky = map(np.array, zip(*rows, strict=True))
        return cls(recording, longest_s, power, spiky)

    def examples(self, seconds: int) -> np.ndarray:
        """[span, (start, stop)] of a second or less: so many of each channel's busier ones."""
        chosen = np.zeros(len(self.power), bool)
        for power, spiky in zip(self.power.T, self.spiky.T, strict=True):
            rows = np.lexsort((-power, ~spiky))[: max(spiky.sum() // 2, seconds)]
            spare, lacking = np.sort(rows[~chosen[rows]]), seconds - chosen[rows].sum()
            if lacking > 0 and len(spare):
                chosen[spare[np.linspace(0, len(spare) - 1, lacking).astype(int)]] = True
        second = round(self.recording.rate_hz)
        spans = np.concatenate(
            [
                overlaps(self.recording.unbroken, row * second, (row + 1) * second)
                for row in np.flatnonzero(chosen).tolist()
            ]
        )
        return spans[spans[:, 1] - spans[:, 0] > SHORTEST_EXAMPLE_S * second]

    def idle_spans(self, site: Sequence[int], others: Sequence[Sequence[int]]) -> np.ndarray:
        """[span, (start, stop)] in which a site has nothing to show but rest, or the `others`.

        A second on either side of its activity does not count.
        """
        effort, is_spiky = self._effort(site), self.spiky[:, list(site)].any(axis=1)
        theirs = np.max([np.zeros_like(effort), *map(self._effort, others)], axis=0)
        is_own = (is_spiky & (effort >= FAINT * theirs)) | (effort > FAINT)
        # A muscle that never rests shows no effort above its least, and only gets quieter.
        power = self.power[:, list(site)].sum(axis=1)
        is_loud = power > LOUD * np.quantile(power, BUSY)
        is_own |= is_loud & (np.sum(is_own | is_loud) <= self.longest_s)
        lasting = np.convolve(is_own & is_spiky, np.ones(LASTING_S))[LASTING_S - 1 :] == LASTING_S
        if not (is_own.any() if others else lasting.any()):
            return np.zeros((0, 2), int)
        is_own[: lasting.argmax()] &= bool(others)  # a lone site begins with its first contraction
        is_idle = np.convolve(is_own, np.ones(3))[1:-1] == 0
        edges = np.flatnonzero(np.diff(is_idle, prepend=False, append=False)).reshape(-1, 2)
        return np.minimum(edges * round(self.recording.rate_hz), self.recording.samples)

    def _effort(self, site: Sequence[int]) -> np.ndarray:
        """[second]: the power above that at rest, as a share of the power at effort."""
        power = self.power[:, list(site)].sum(axis=1)
        spiky = power[self.spiky[:, list(site)].any(axis=1)]
        busy = np.quantile(spiky if len(spiky) else power, BUSY)
        return (power - np.quantile(power, QUIET)).clip(0) / (busy + 1e-30)


def overlaps(spans: np.ndarray, start: int, stop: int) -> np.ndarray:
    """What of [span, (start, stop)] lies between two samples."""
    return spans[(spans[:, 0] < stop) & (spans[:, 1] > start)].clip(start, stop)
