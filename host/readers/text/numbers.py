"""A table's numbers, parsed once into a temporary file, and what each column is."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..raw import RawMatrix
from .header import is_counter_name
from .table import Skipped, Table
from .times import is_time_name, time_unit

JUDGED_ROWS = 1 << 18
MIN_FILLED = 0.75  # a column with more blanks between its values is a slower signal
MIN_RISES = 100  # tell coarsely rounded times, which mostly repeat, from a marker channel
MIN_SWINGS = 0.2  # a column that rises and falls in this share of its steps is no time


@dataclass(frozen=True)
class Numbers:
    table: Table
    matrix: RawMatrix
    filled: np.ndarray  # per column, the cells that hold a number
    lengths: np.ndarray  # per column, the rows up to its last number
    unpadded: np.ndarray  # per column, the rows up to its last number but 0
    empty_rows: int  # that were left out above the last

    @classmethod
    def parse(cls, table: Table) -> "Numbers":
        filled, lengths, unpadded = np.zeros((3, len(table.columns)), int)
        skipped = Skipped()

        def counted() -> Iterator[bytes]:
            rows = 0
            for piece in filter(len, table.pieces(skipped)):
                present = ~np.isnan(piece)
                rows += len(piece)
                filled[:] += present.sum(axis=0)
                for ends, held in ((lengths, present), (unpadded, present & (piece != 0))):
                    np.copyto(ends, rows - held[::-1].argmax(axis=0), where=held.any(axis=0))
                yield piece.tobytes()

        matrix = RawMatrix.spilled(counted(), float, len(table.columns))
        return cls(table, matrix, filled, lengths, unpadded, skipped.empty_inside)

    def column(self, index: int, start: int, stop: int) -> np.ndarray:
        return self.matrix.fetch([index], start, stop)[:, 0]

    def value(self, index: int, row: int) -> float:
        return float(self.column(index, row, row + 1)[0])

    def first_steps(self, index: int) -> np.ndarray:
        return np.diff(self.column(index, 0, min(self.lengths[index], JUDGED_ROWS)))

    def role(self, index: int, is_time_unit_given: bool) -> str:
        """One of time, counter, signal, sparse and other."""
        column, is_alone = self.table.columns[index], len(self.table.columns) == 1
        if not self.filled[index]:
            return "sparse"
        if column.role not in ("", "signal"):
            return column.role
        if self._is_sparse(index) and not is_alone:
            return "sparse"
        is_timelike = is_time_name(column.name) or time_unit(column.unit)
        is_first = index == 0 and not is_alone
        if column.role or not (is_timelike or is_first or is_counter_name(column.name)):
            return "signal"
        steps = self.first_steps(index)
        rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
        is_steady = min(rises, falls) <= max(MIN_SWINGS * len(steps), 2)
        if is_timelike and is_steady:  # a muscle may be called T, or FD_S
            return "time"
        is_whole = len(steps) > 1 and (steps == np.rint(steps)).all()
        if is_counter_name(column.name) and is_whole and (steps[steps > 0] == 1).sum() > rises / 2:
            return "counter"
        # No EMG only ever rises. Whole numbers under a name that we do not know may be either.
        if len(steps) > 1 and (steps >= 0).all() and rises > min(len(steps) / 2, MIN_RISES):
            is_time = not is_whole or (is_time_unit_given and not is_counter_name(column.name))
            return "time" if is_time else "counter"
        return "signal"

    def _is_sparse(self, index: int) -> bool:
        """Blanks all along, and not the few long holes of a signal that was lost."""
        if self.filled[index] >= MIN_FILLED * self.lengths[index]:
            return False
        blank = np.isnan(self.column(index, 0, min(self.lengths[index], JUDGED_ROWS)))
        runs = np.count_nonzero(np.diff(blank)) / 2 + 1
        return bool(
            0 < np.count_nonzero(~blank) < MIN_RISES * runs or self.filled[index] < MIN_RISES
        )
