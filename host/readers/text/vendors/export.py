"""What the vendors' readers share: a file's first lines, and the table that they describe."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .....protocol.errors import InputError
from ....recording.file_checks import check_channel_count
from ..decoding import open_text
from ..dialect import Dialect, dialect_with
from ..header import Column
from ..layout import HEAD_CHARACTERS, HEAD_LINES
from ..notes import NUMBER
from ..table import Table
from ..times import SECONDS, time_unit

TITLE_LINES = 12  # that may stand above a header
PADDING = ' \t,;|"\n'  # that a spreadsheet puts around a lone cell


class Block(NamedTuple):
    rows: int
    start_s: float  # NaN if it is not stated
    units: Sequence[str]  # of each column


class Export(NamedTuple):
    table: Table
    blocks: Sequence[Block] = ()  # if there are several


@dataclass(frozen=True)
class Head:
    path: Path
    lines: Sequence[str]  # empty ones too
    decimal: str | None

    @classmethod
    def of(cls, path: Path, decimal: str | None) -> "Head":
        with open_text(path) as file:
            return cls(path, file.read(HEAD_CHARACTERS).split("\n")[:HEAD_LINES], decimal)

    def first_numbers(self, start: int, separator: str) -> int:
        """The first line of the table, at `start` or below."""
        for number in range(start, len(self.lines)):
            filled = filter(None, cells(self.lines[number], separator))
            values = list(map(Dialect(separator, "either").number, filled))
            if values and (values[0] is not None or values.count(None) < len(values) / 2):
                return number
        raise self.lacks_rows()

    def lacks_rows(self) -> InputError:
        return InputError(f"{self.path} holds a header but no rows of numbers; export it again")

    def table(
        self, separator: str | None, columns: Sequence[Column], first: int, body: Sequence[str] = ()
    ) -> Table:
        check_channel_count(self.path, len(columns))
        dialect = dialect_with(self.path, separator, body or self.lines[first:], self.decimal)
        ignored = frozenset(i for i, column in enumerate(columns) if column.role == "text")
        return Table(self.path, dialect, columns, ignored, frozenset(), first)


def separator_of(line: str) -> str:
    unquoted = re.sub(r'"[^"]*"', "", line)
    return next((mark for mark in "\t;|," if mark in unquoted), "\t")


def cells(line: str, separator: str | None) -> list[str]:
    """Without the blank ones at its end."""
    found = Dialect(separator, "point").split(unicodedata.normalize("NFKC", line))
    while found and not found[-1]:
        found.pop()
    return found


def padded(row: Sequence[str], width: int) -> list[str]:
    return [*row, *[""] * width][:width]


def carried_right(row: Sequence[str], width: int) -> list[str]:
    """A device is named only above its first column."""
    names = padded(row, width)
    for index in range(1, width):
        names[index] = names[index] or names[index - 1]
    return names


def rate_of_period(text: str) -> float | None:
    """Such as `0.1 msec`. A period that was rounded, as that of 3 kHz is, gives the whole rate."""
    found = re.fullmatch(rf"({NUMBER}) ?(\w+)", text.strip(), re.I)
    if not found or not time_unit(found[2]) or not (period := float(found[1].replace(",", "."))):
        return None
    rate_hz = 1 / (period * SECONDS[time_unit(found[2])])
    return round(rate_hz) if abs(round(rate_hz) / rate_hz - 1) < 1e-5 else rate_hz
