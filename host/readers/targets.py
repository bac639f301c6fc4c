"""What the user was asked to do: force or joint positions over time."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...protocol.errors import InputError
from ..recording.file_checks import check_file
from .contents import Hints
from .formats import FORMATS
from .text.events import TimedTable
from .text.header import counts_rows, is_counter_name
from .text.times import time_unit as spelt_time_unit

MAX_TARGET_COLUMNS = 6  # the joints of a hand
# Times with no unit are taken as seconds only where ms would be the stranger reading.
MAX_BARE_STEP_S = 0.5
MAX_BARE_SPAN_S = 3600


class _Columns(NamedTuple):
    times_s: np.ndarray  # rising
    values: np.ndarray  # [time, column]
    names: tuple[str, ...]


class Target(_Columns):
    """Unpacks to `times_s`, `values` and `names`."""

    _units: tuple[str, ...] = ()

    @property
    def units(self) -> tuple[str, ...]:
        """Of each column, as its file spells it; "" where that is unknown."""
        return self._units or ("",) * len(self.names)

    def in_units(self, units: Iterable[str]) -> "Target":
        target = Target(*self)
        target._units = tuple(units)
        return target


def read_target(
    path: str | PathLike[str], *, time_unit: str | None = None, decimal: str | None = None
) -> Target:
    """A table of a time column and one to six others."""
    file = Path(path)
    check_file(file)
    if any(file.suffix.lower() in kind.suffixes for kind in FORMATS if kind.module != "text"):
        raise InputError(f"{file} is a recording; name its channel, as in --target {file}:Force")
    table = TimedTable.read(file, Hints(time_unit=time_unit, decimal=decimal))
    times = table.column(table.time_column, "time")
    if len(times) < 2:
        raise InputError(f"{file} has fewer than two rows of numbers; give time_s and a target")
    steps = np.diff(times)
    if (steps <= 0).any():
        raise InputError(
            f"{file}: time does not rise after {times[np.argmax(steps <= 0)]:g}; "
            "sort the rows and remove repeats"
        )
    chosen = [index for index in range(len(table.layout.columns)) if _is_target(table, index)]
    table.layout.report_left_out(np.flatnonzero(np.isnan(table.rows).all(axis=0)))
    if not 1 <= len(chosen) <= MAX_TARGET_COLUMNS:
        raise InputError(
            f"{file} has {len(chosen)} column(s) of numbers beside time; "
            f"give 1 to {MAX_TARGET_COLUMNS}"
        )
    names = tuple(table.layout.columns[i].name or f"target{n}" for n, i in enumerate(chosen, 1))
    values = [table.column(i, f"value of {name!r}") for i, name in zip(chosen, names, strict=True)]
    in_seconds = np.median(steps) < MAX_BARE_STEP_S and np.ptp(times) <= MAX_BARE_SPAN_S
    scale = table.seconds_per_unit(bool(in_seconds))
    units = (table.layout.columns[index].unit for index in chosen)
    return Target(times * scale, np.column_stack(values), names).in_units(units)


def _is_target(table: TimedTable, index: int) -> bool:
    """Not blank, not row numbers, and not the times, which some exports repeat for each signal."""
    column, values = table.layout.columns[index], table.rows[:, index]
    is_index = index < table.time_column and not column.label  # as pandas writes one
    is_counter = is_counter_name(column.name) and counts_rows(np.diff(values))
    is_time = index == table.time_column or (
        bool(spelt_time_unit(column.unit))
        and np.array_equal(values, table.rows[:, table.time_column])
    )
    return not (is_index or is_time or is_counter or np.isnan(values).all())
