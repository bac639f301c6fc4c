"""Reads the numbers of a text table a piece at a time."""

import logging
import math
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, takewhile
from pathlib import Path
from typing import TextIO

import numpy as np

from ....protocol.errors import InputError
from .decoding import open_text
from .dialect import Dialect
from .header import Column
from .rows import read_lines, whole_rows

logger = logging.getLogger(__name__)

PIECE_CHARACTERS = 1 << 21
MAX_FOOTER_LINES = 100
EMPTY = re.compile(r'[\s,;|"\x1a]*')
SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")
COMMENT = re.compile(rf"\s*(?!{SPREADSHEET_ERROR.pattern}|#N/A)#")


@dataclass
class Skipped:
    """The lines that gave no row."""

    footer: list[InputError] = field(default_factory=list)
    empty_inside: int = 0  # above the last row of numbers
    empty_below: int = 0

    def note_row(self) -> None:
        self.empty_inside, self.empty_below = self.empty_inside + self.empty_below, 0


@dataclass(frozen=True)
class Table:
    path: Path
    dialect: Dialect
    columns: Sequence[Column]
    text_columns: frozenset[int]  # labels and comments; they are read as NaN
    marker_columns: frozenset[int]  # with no number near the top; their text is read as NaN
    skipped_lines: int
    lines: int | None = None  # if something else follows them
    remarks: re.Pattern[str] | None = None  # what stands among the numbers and is passed over

    def pieces(self, skipped: Skipped) -> Iterator[np.ndarray]:
        """The rows, as float64 [row, column] with NaN for blank cells."""
        with open_text(self.path) as file:
            done = sum(1 for _ in islice(file, self.skipped_lines))
            footer, found = skipped.footer, 0
            for lines in self._line_pieces(file):
                rows = None if footer else self._parse_plain(lines, skipped)
                rows = self._parse_any(lines, done + 1, skipped) if rows is None else rows
                yield rows
                done, found = done + len(lines), found + len(rows)
        if footer and not found:
            raise footer[0]
        if footer:
            logger.warning(
                "%s: leaving out %d line(s) after the table", self.path.name, len(footer)
            )

    def _line_pieces(self, file: TextIO) -> Iterator[list[str]]:
        left = sys.maxsize if self.lines is None else self.lines
        while lines := read_lines(file, PIECE_CHARACTERS)[:left]:
            left -= len(lines)
            if self.remarks and ("#" in (text := "".join(lines)) or "=" in text):
                lines = [self.remarks.sub("", line) for line in lines]
            yield lines

    def report_left_out(self, indices: Iterable[int]) -> None:
        """Tell the user of named columns that held no numbers to use."""
        if names := [self.columns[index].label for index in indices if self.columns[index].label]:
            logger.warning(
                "%s: leaving out text, blank or slower column(s) %s", self.path.name, names
            )

    def _parse_plain(self, lines: list[str], skipped: Skipped) -> np.ndarray | None:
        """NumPy's parser is ten times as fast, where every cell is a plain number or blank."""
        count, last_empty = len(lines), len(list(takewhile(str.isspace, reversed(lines))))
        separator, width = self.dialect.separator, len(self.columns)
        if last_empty == count:
            return None
        if self.dialect.decimal != "point":
            text = "".join(lines)
            if separator == "," or "." in text:
                return None
            lines = text.replace(",", ".").splitlines(keepends=True)
        rows = _load(lines, separator)
        if rows is None and separator:
            rows = _load(_with_nan_for_blanks("".join(lines), separator).split("\n"), separator)
            if rows is not None and np.isnan(rows).all(axis=1).any():  # an empty row is no sample
                return None
        if rows is None or rows.shape[1] < width or not np.isnan(rows[:, width:]).all():
            return None
        if not np.isnan(rows[:, [c for c in self.text_columns if c < width]]).all():
            return None
        rows = rows[:, :width]
        skipped.note_row()
        skipped.empty_inside += count - len(rows) - last_empty
        skipped.empty_below = last_empty
        return rows

    def _parse_any(self, lines: list[str], first: int, skipped: Skipped) -> np.ndarray:
        """Lines that begin with text are a footer, unless more numbers follow them."""
        rows, footer = [], skipped.footer
        for index, line in whole_rows(lines):
            is_missing = len(self.columns) == 1 and line.strip() == '""'  # as pandas writes NaN
            if EMPTY.fullmatch(line) and not is_missing:
                skipped.empty_below += 1
                continue
            if COMMENT.match(line):
                continue
            cells = self.dialect.split(line)
            row = row_values(cells, self.dialect, self.text_columns)
            if None in row:
                row = [
                    math.nan if value is None and column in self.marker_columns else value
                    for column, value in enumerate(row)
                ]
            width = len(self.columns)
            if None in row or any(cells[width:]):
                footer.append(self._fault(first + index, cells, row))
                if row[0] is not None or len(footer) > MAX_FOOTER_LINES:
                    raise footer[0]
            elif footer:
                raise footer[0]
            else:
                rows.append(row[:width] + [math.nan] * (width - len(row)))
                skipped.note_row()
        return np.array(rows, float).reshape(-1, len(self.columns))

    def _fault(self, line_number: int, cells: list[str], row: list[float | None]) -> InputError:
        cause = (
            f"{cells[row.index(None)][:40]!r} is not a number" if None in row else "too many cells"
        )
        return InputError(f"{self.path}, line {line_number}: {cause}; mend or remove that line")


def _load(lines: list[str], separator: str | None) -> np.ndarray | None:
    try:
        return np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        return None


def _with_nan_for_blanks(text: str, separator: str) -> str:
    text = f"\n{text}\n".replace(f"{separator} ", separator)
    # A run of blanks takes two passes, since matches do not overlap.
    for left, right in [(separator, separator)] * 2 + [(separator, "\n"), ("\n", separator)]:
        text = text.replace(left + right, f"{left}nan{right}")
    return text


def row_values(
    cells: list[str], dialect: Dialect, text_columns: frozenset[int]
) -> list[float | None]:
    return [math.nan if i in text_columns else dialect.number(cell) for i, cell in enumerate(cells)]
