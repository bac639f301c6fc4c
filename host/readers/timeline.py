"""Where a channel's stored samples lie on the file's clock."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...protocol.errors import InputError

logger = logging.getLogger(__name__)

MAX_GAPS = 100_000
MAX_PAUSED_S = 24 * 3600  # in all; more is a damaged clock, or the work of several days
UNKNOWN_PAUSE_S = 1.0  # longer than any filter's or unit's memory
STAMPS_AT_ONCE = 1 << 16

Gaps = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class Timeline:
    """Unbroken runs of samples, stored one after the other."""

    firsts: np.ndarray  # each run's first stored sample, and then the number stored
    places: np.ndarray  # each run's first sample on the clock

    @classmethod
    def of(cls, path: Path, lengths: ArrayLike, places: ArrayLike) -> "Timeline":
        """Runs that touch are joined, also if rounding has them overlap by a sample."""
        lengths, places = np.asarray(lengths, np.int64), np.rint(places).astype(np.int64)
        lengths, places = lengths[lengths > 0], places[lengths > 0]
        firsts = np.concatenate([[0], np.cumsum(lengths)])
        lost = places - firsts[:-1]
        kept = np.maximum.accumulate(lost.clip(0))
        if (lost < kept - 1).any():
            raise InputError(
                f"{path}: its clock goes back after {firsts[np.argmax(lost < kept - 1)]} samples; "
                "export one continuous part"
            )
        begins = np.flatnonzero(np.diff(kept, prepend=-1))
        check_gap_count(path, len(begins))
        return cls(firsts[[*begins, -1]], (firsts[:-1] + kept)[begins])

    @classmethod
    def joined(cls, path: Path, parts: Sequence["Timeline"], places: np.ndarray) -> "Timeline":
        lengths = [np.diff(part.firsts) for part in parts]
        moved = [part.places + place for part, place in zip(parts, places, strict=True)]
        return cls.of(path, np.concatenate(lengths), np.concatenate(moved))

    @classmethod
    def of_stamps(
        cls, path: Path, read: Callable[[int, int], np.ndarray], count: int
    ) -> "Timeline":
        """From each sample's number. Only stretches whose ends show a loss are read."""
        firsts, places, spans = [0], [0], [(0, count - 1)] * (count > 1)
        while spans:
            first, last = spans.pop()
            ends = np.concatenate([read(first, first + 1), read(last, last + 1)])
            if np.diff(ends)[0] == last - first:  # in the stamps' own type, which may wrap
                continue
            if last - first > STAMPS_AT_ONCE:
                spans += [((first + last) // 2, last), (first, (first + last) // 2)]
                continue
            steps = np.diff(read(first, last + 1))
            jumps = np.flatnonzero(steps != 1)
            check_gap_count(path, len(firsts) + len(jumps))
            for jump in jumps.tolist():
                places.append(places[-1] + first + jump - firsts[-1] + int(steps[jump]))
                firsts.append(first + jump + 1)
        return cls.of(path, np.diff([*firsts, count]), places)

    @property
    def samples(self) -> int:
        return int(self._ends[-1]) if len(self.places) else 0

    @property
    def gaps(self) -> Gaps:
        spans = zip([0, *self._ends.tolist()], self.places.tolist(), strict=False)
        return tuple((start, stop) for start, stop in spans if start < stop)

    @property
    def _ends(self) -> np.ndarray:
        return self.places + np.diff(self.firsts)

    def cut(self, stored: int) -> "Timeline":
        """For a channel that has so many samples."""
        runs = int(np.searchsorted(self.firsts[:-1], stored))
        return Timeline(np.append(self.firsts[:runs], stored), self.places[:runs])

    def read(self, fetch: Callable[[int, int], np.ndarray], start: int, stop: int) -> np.ndarray:
        """Samples by the clock. A gap holds the value before it, or else the first."""
        pieces, run = [], max(int(np.searchsorted(self.places, start, "right")) - 1, 0)
        while start < stop:
            until = min(self.places[run + 1], stop) if run + 1 < len(self.places) else stop
            first, end = self.firsts[run : run + 2]
            wanted = (np.arange(start, until) - self.places[run] + first).clip(first, end - 1)
            pieces.append(fetch(int(wanted[0]), int(wanted[-1]) + 1)[wanted - wanted[0]])
            start, run = until, run + 1
        return np.concatenate(pieces)


def block_places(
    path: Path, lengths: Sequence[int], starts_s: ArrayLike, rate_hz: float
) -> np.ndarray:
    """Where blocks or trials begin: as stated, if they follow one another. NaN is unstated."""
    pauses = np.diff(np.asarray(starts_s, float)) * rate_hz - lengths[:-1]
    is_known = (pauses > -1.5).all() and pauses.sum() <= MAX_PAUSED_S * rate_hz
    if len(pauses):
        logger.warning(
            "%s holds %d blocks or trials: taking them in turn, %s",
            path.name,
            len(lengths),
            "with their pauses as gaps"
            if is_known
            else f"with gaps of {UNKNOWN_PAUSE_S:g} s, since it gives no usable pauses",
        )
    pauses = pauses.clip(0) if is_known else np.full(len(pauses), UNKNOWN_PAUSE_S * rate_hz)
    return np.cumsum([0, *(pauses + lengths[:-1])])


def check_gap_count(path: Path | str, count: int) -> None:
    if count > MAX_GAPS:
        raise InputError(f"{path} has over {MAX_GAPS} gaps; export a part that was recorded whole")


def united(gaps: Iterable[tuple[int, int]], samples: int) -> Gaps:
    """In order, without overlaps, and within so many samples."""
    joined: list[tuple[int, int]] = []
    for start, stop in sorted(gap for gap in gaps if gap[0] < samples):
        if joined and start <= joined[-1][1]:
            start, before = joined.pop()
            stop = max(stop, before)
        joined.append((start, min(stop, samples)))
    return tuple(joined)
