"""CSV and other text: plain tables, and the exports of Delsys and Noraxon.

The numbers are parsed once into a temporary file, which is then read in pieces.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....protocol.errors import InputError
from ....protocol.model import RATE_TOLERANCE
from ..contents import Channel, Contents, Hints
from ..raw import RawMatrix
from ..text.header import Column, counts_rows, is_counter_name
from ..text.layout import find_table
from ..text.table import Skipped, Table
from ..text.times import is_time_name, rate_from_times, time_unit

logger = logging.getLogger(__name__)

PIECE_ROWS = 1 << 18
MAX_LEAD_ROWS = 3  # times may count from the end of the first sample
MIN_FILLED = 0.75  # a column with more blanks between its values is a slower signal
MIN_RISES = 100  # tell coarsely rounded times, which mostly repeat, from a marker channel
MIN_SWINGS = 0.2  # a column that rises and falls in this share of its steps is no time


@dataclass(frozen=True)
class _Numbers:
    matrix: RawMatrix
    filled: np.ndarray  # per column, the cells that hold a number
    lengths: np.ndarray  # per column, the rows up to its last number
    empty_rows: int  # that were left out above the last

    def column(self, index: int, start: int, stop: int) -> np.ndarray:
        return self.matrix.fetch([index], start, stop)[:, 0]

    def first_steps(self, index: int) -> np.ndarray:
        return np.diff(self.column(index, 0, min(self.lengths[index], PIECE_ROWS)))

    def ends(self, index: int) -> tuple[float, float]:
        count = int(self.lengths[index])
        return float(self.column(index, 0, 1)[0]), float(self.column(index, count - 1, count)[0])

    def pieces(self, index: int, length: int) -> Iterator[np.ndarray]:
        for start in range(0, length, PIECE_ROWS):
            yield self.column(index, start, min(start + PIECE_ROWS, length))


def open_contents(path: Path, hints: Hints) -> Contents:
    table = find_table(path, hints.decimal)
    numbers = _parse(table)
    if not numbers.filled.any():
        raise InputError(f"{path} holds no rows of numbers; give one row per sample")
    roles = {i: _role(table, numbers, i) for i in map(int, np.flatnonzero(numbers.filled))}
    clocks = [index for index, role in roles.items() if role == "time"]
    signals = [index for index, role in roles.items() if role == "signal"]
    table.report_left_out(i for i in range(len(table.columns)) if roles.get(i) in (None, "sparse"))
    _report_shifts(table, numbers, clocks)
    rates: dict[tuple[int | None, float | None], float | None] = {}
    channels = []
    for index in signals:
        column, length = table.columns[index], int(numbers.lengths[index])
        # A signal follows the nearest time column to its left.
        clock = max((clock for clock in clocks if clock < index), default=min(clocks, default=None))
        if (clock, column.rate_hz) not in rates:
            rates[clock, column.rate_hz] = _rate_hz(
                table, numbers, clock, column, hints, len(clocks)
            )
        channels.append(Channel(column.name, length, rates[clock, column.rate_hz], column.unit))
    return Contents(
        channels,
        lambda chosen, start, stop: numbers.matrix.fetch([signals[i] for i in chosen], start, stop),
    )


def _parse(table: Table) -> _Numbers:
    width = len(table.columns)
    filled, lengths = np.zeros((2, width), int)
    skipped = Skipped()

    def counted() -> Iterator[bytes]:
        rows = 0
        for piece in filter(len, table.pieces(skipped)):
            present = ~np.isnan(piece)
            rows += len(piece)
            filled[:] += present.sum(axis=0)
            np.copyto(lengths, rows - present[::-1].argmax(axis=0), where=present.any(axis=0))
            yield piece.tobytes()

    matrix = RawMatrix.spilled(counted(), float, width)
    return _Numbers(matrix, filled, lengths, skipped.empty_inside)


def _role(table: Table, numbers: _Numbers, index: int) -> str:
    column = table.columns[index]
    if is_time_name(column.name) or time_unit(column.unit):
        steps = numbers.first_steps(index)  # a muscle may be called T, or FD_S
        swings = min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0))
        if swings <= max(MIN_SWINGS * len(steps), 2):
            return "time"
    if numbers.filled[index] < MIN_FILLED * numbers.lengths[index] and len(table.columns) > 1:
        return "sparse"
    if is_counter_name(column.name) or (index == 0 and len(table.columns) > 1):
        steps = numbers.first_steps(index)
        if counts_rows(steps):
            return "counter"
        # No EMG only ever rises, so this is time under a name that we do not know.
        rises = np.count_nonzero(steps)
        if len(steps) > 1 and (steps >= 0).all() and rises > min(len(steps) / 2, MIN_RISES):
            return "time"
    return "signal"


def _report_shifts(table: Table, numbers: _Numbers, clocks: list[int]) -> None:
    """Say where a sample's time may not be the one that the user expects."""
    if clocks:
        first, last = numbers.ends(clocks[0])
        if abs(first) * numbers.lengths[clocks[0]] > MAX_LEAD_ROWS * (last - first) > 0:
            logger.warning(
                "%s: its times begin at %g, but those of results, targets and options count "
                "from its first row",
                table.path.name,
                first,
            )
    elif 0 < numbers.empty_rows < numbers.lengths.max() - 1:  # or it is only double-spaced
        logger.warning(
            "%s: leaving out %d empty row(s); if they are lost samples, the later ones come early",
            table.path.name,
            numbers.empty_rows,
        )


def _rate_hz(
    table: Table, numbers: _Numbers, clock: int | None, signal: Column, hints: Hints, clocks: int
) -> float | None:
    """The time column decides, but a stated rate that agrees with it is more exact."""
    stated = signal.rate_hz
    # Several time columns tell fast signals from slow ones, so --rate does not replace them.
    if clock is None or (clocks > 1 and stated) or (clocks == 1 and hints.rate_hz):
        return stated
    first, last = numbers.ends(clock)
    count, span = int(numbers.lengths[clock]), last - first
    unit = time_unit(table.columns[clock].unit) or hints.time_unit or ""
    if stated and not unit:
        unit = "s" if span * stated < 30 * count else "ms"
    rate_hz, margin_hz = rate_from_times(
        table.path, numbers.pieces(clock, count), count, span, unit
    )
    if stated and abs(stated - rate_hz) <= margin_hz + RATE_TOLERANCE * rate_hz:
        return stated
    if stated:
        logger.warning(
            "%s states %g Hz: taking the %g Hz of its time column", table.path.name, stated, rate_hz
        )
    return rate_hz
