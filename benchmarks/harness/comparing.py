"""What rose and fell: each figure against the stored one of the very same seeds and records."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .parts import ALL, Part, Samples, Seeds

RESAMPLINGS = 200


class Change(NamedTuple):
    row: str
    figure: str
    stored: float
    now: float | None  # None, if it could no longer be measured
    spread: float
    gain: float  # positive where it is better

    @property
    def is_beyond_spread(self) -> bool:
        return abs(self.gain) > self.spread

    @property
    def fails(self) -> bool:
        return self.gain < 0 and self.is_beyond_spread


def changes(part: Part, now: Samples, stored: Samples, seeded: Samples) -> Iterator[Change]:
    """Those that show in a figure's decimals. The spread is that of the seeds in `seeded`."""
    now = _only(now, stored)
    before = _only(stored, now)
    for row in [*now, ALL] if len(now) > 1 else now:
        for name, figure in part.figures.items():
            old, new = (part.value(name, each, row) for each in (before, now))
            if not figure.better or old is None or figure.text(old) == figure.text(new):
                continue
            rows = now if row == ALL else {row: now[row]}
            least = max(figure.least_spread, figure.least_share * abs(old))
            spread = max(_spread(part, name, rows, seeded), least)
            gain = -np.inf if new is None else figure.better * (new - old)
            yield Change(row, name, old, new, spread, gain)


def uncompared(now: Samples, stored: Samples) -> list[str]:
    """The rows that have a seed or record with no stored result."""
    return [row for row, cases in now.items() if cases.keys() - stored.get(row, {}).keys()]


def _only(samples: Samples, other: Samples) -> Samples:
    rows = {
        row: {case: sample for case, sample in cases.items() if case in other.get(row, {})}
        for row, cases in samples.items()
    }
    return {row: cases for row, cases in rows.items() if cases}


def _spread(part: Part, figure: str, run: Samples, seeded: Samples) -> float:
    """The standard deviation of the figure, had as many seeds been drawn anew from the stored ones.

    Records are not drawn, since how they differ says nothing of chance.
    """
    rng, values = np.random.default_rng(0), []
    for _ in range(RESAMPLINGS):
        drawn = dict(run)
        for row in run:
            if isinstance(part.rows[row], Seeds) and row in seeded:
                choices = list(seeded[row].values())
                drawn[row] = {case: choices[rng.integers(len(choices))] for case in run[row]}
        values.append(part.value(figure, drawn, ALL))
    known = [value for value in values if value is not None]
    return float(np.std(known)) if known else 0.0
