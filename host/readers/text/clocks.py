"""When each signal of a table was sampled: by its time column, a counter, or the header."""

import logging
import math
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from ....protocol.model import RATE_TOLERANCE
from ..contents import Hints
from ..timeline import Timeline
from .numbers import Numbers
from .times import MOST_JUMPS, SECONDS, clock_from_times, time_unit

logger = logging.getLogger(__name__)

MAX_LEAD_ROWS = 3  # times may count from the end of the first sample
PRINTED_PRECISION = 1e-5  # of a rate, or a time of six digits


class Timing(NamedTuple):
    samples: int
    rate_hz: float | None
    start_s: float = 0.0
    timeline: Timeline | None = None


@dataclass
class Clocks:
    numbers: Numbers
    times: list[int]  # columns
    counters: list[int]
    hints: Hints
    _known: dict[tuple[int | None, int, float | None], Timing] = field(default_factory=dict)

    def timing(self, signal: int) -> Timing:
        numbers, column = self.numbers, self.numbers.table.columns[signal]
        # A signal follows the nearest time column to its left.
        clock = max((c for c in self.times if c < signal), default=min(self.times, default=None))
        samples, stated_hz = int(numbers.lengths[signal]), column.rate_hz
        if clock is not None and len(self.times) > 1:
            samples = min(samples, max(self._rows(clock), int(numbers.unpadded[signal])))
        if column.samples and numbers.unpadded[signal] <= column.samples:
            samples = min(samples, column.samples)
        elif column.samples and numbers.unpadded[signal] > 1.5 * column.samples:
            stated_hz = None  # it was resampled after its header was written
        if (key := (clock, samples, stated_hz)) not in self._known:
            self._known[key] = self._timing(*key)
        return self._known[key]

    def report_shifts(self) -> None:
        """Say where a sample's time may not be the one that the user expects."""
        numbers, name = self.numbers, self.numbers.table.path.name
        if self.times:
            first, last = self._ends(self.times[0])
            if abs(first) * self._rows(self.times[0]) > MAX_LEAD_ROWS * (last - first) > 0:
                logger.warning(
                    "%s: its times begin at %g, but those of results, targets and options count "
                    "from its first row",
                    name,
                    first,
                )
        elif 0 < numbers.empty_rows < numbers.lengths.max() - 1 and not numbers.table.remarks:
            logger.warning(  # with as many, it is only double-spaced
                "%s: leaving out %d empty row(s); if they are lost samples, the later ones come "
                "early",
                name,
                numbers.empty_rows,
            )

    def _timing(self, clock: int | None, samples: int, stated_hz: float | None) -> Timing:
        """The time column decides, but a stated rate that agrees with it is more exact."""
        path = self.numbers.table.path
        if clock is None:
            return Timing(samples, stated_hz, timeline=self._counted(samples))
        # Several time columns tell fast signals from slow ones, so --rate does not replace them.
        if len(self.times) == 1 and self.hints.rate_hz:
            return Timing(samples, stated_hz)
        (first, last), rows = self._ends(clock), self._rows(clock)
        unit = time_unit(self.numbers.table.columns[clock].unit) or self.hints.time_unit or ""
        if stated_hz and not unit:
            unit = "s" if (last - first) * stated_hz < 30 * rows else "ms"
        start_s = self._start_s(clock, unit)
        if stated_hz and self._needs_no_check(
            clock, samples, (last - first) * SECONDS[unit] * stated_hz
        ):
            return Timing(samples, stated_hz, start_s)
        read = partial(self.numbers.column, clock)
        rate_hz, margin_hz, timeline = clock_from_times(path, read, rows, unit)
        if stated_hz and abs(stated_hz - rate_hz) <= margin_hz + RATE_TOLERANCE * rate_hz:
            rate_hz = stated_hz
        elif stated_hz:
            logger.warning(
                "%s states %g Hz: taking the %g Hz of its time column",
                path.name,
                stated_hz,
                rate_hz,
            )
        return Timing(samples, rate_hz, start_s, timeline and timeline.cut(samples))

    def _needs_no_check(self, clock: int, samples: int, steps: float) -> bool:
        """Exports print their times coarsely, and list slower signals beside the fastest's."""
        rows, is_export = self._rows(clock), bool(self.numbers.table.columns[clock].role)
        if rows < max(map(self._rows, self.times)) or (is_export and samples < 0.75 * rows):
            return True
        is_trusted = is_export or len(self.times) > 1
        return is_trusted and abs(steps - (rows - 1)) < 0.5 + PRINTED_PRECISION * rows

    def _start_s(self, clock: int, unit: str) -> float:
        """From the earliest of the time columns that are in the same unit."""
        columns = self.numbers.table.columns
        firsts = [self._ends(c)[0] for c in self.times if columns[c].unit == columns[clock].unit]
        late_s = (self._ends(clock)[0] - min(firsts)) * SECONDS.get(unit, 0)
        return late_s if math.isfinite(late_s) else 0.0

    def _counted(self, samples: int) -> Timeline | None:
        """Rows that a counter of samples skips were lost."""
        for counter in self.counters:
            steps = self.numbers.first_steps(counter)
            is_whole = self.numbers.filled[counter] >= samples
            if is_whole and (steps >= 1).all() and np.mean(steps > 1) <= MOST_JUMPS:
                read = partial(self.numbers.column, counter)
                return Timeline.of_stamps(self.numbers.table.path, read, samples)
        return None

    def _rows(self, clock: int) -> int:
        """Beside a longer one, a time column may be padded with zeros."""
        ends = self.numbers.unpadded if len(self.times) > 1 else self.numbers.lengths
        return max(int(ends[clock]), 1)

    def _ends(self, clock: int) -> tuple[float, float]:
        return self.numbers.value(clock, 0), self.numbers.value(clock, self._rows(clock) - 1)
