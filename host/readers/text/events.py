"""Small tables with a time column, which spike and target files both are."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....protocol.errors import InputError
from ...recording.file_checks import check_loadable, reading
from ..contents import Hints
from .layout import find_table
from .table import Skipped, Table
from .times import SECONDS, is_time_name, time_unit


@dataclass(frozen=True)
class TimedTable:
    layout: Table
    rows: np.ndarray
    time_column: int
    hints: Hints

    @classmethod
    def read(cls, path: Path, hints: Hints) -> "TimedTable":
        with reading(path, "a table"):
            table = find_table(path, hints.decimal)
            pieces, size_bytes = [np.empty((0, len(table.columns)))], 0
            for piece in table.pieces(Skipped()):
                pieces.append(piece)
                size_bytes += piece.nbytes
                check_loadable(path, 2 * size_bytes, "give a shorter table")
        columns = table.columns
        timed = [i for i, column in enumerate(columns) if is_time_name(column.name)]
        timed += [i for i, column in enumerate(columns) if time_unit(column.unit)]
        if not timed and any(column.label for column in columns):
            raise InputError(f"{path} has no time column; name it time_s or time_ms")
        return cls(table, np.concatenate(pieces), timed[0] if timed else 0, hints)

    def column(self, index: int, title: str) -> np.ndarray:
        """A column that must be whole."""
        values = self.rows[:, index]
        if not np.isfinite(values).all():
            row = np.argmin(np.isfinite(values)) + 1
            raise InputError(
                f"{self.layout.path}: the {title} in row {row} of the table is blank, NaN or text; "
                "give a number, or remove the row"
            )
        return values

    def seconds_per_unit(self, looks_like_seconds: bool) -> float:
        stated = self.layout.columns[self.time_column].unit
        unit = (
            time_unit(stated)
            or self.hints.time_unit
            or ("s" if looks_like_seconds and not stated else "")
        )
        if not unit:
            raise InputError(
                f"{self.layout.path}: the times may not be in seconds; "
                "name their column time_s or time_ms, or give --time-unit"
            )
        return SECONDS[unit]
