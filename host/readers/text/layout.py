"""Finds the table in a text file: its dialect, its header and its first row of numbers."""

import math
import re
from itertools import islice
from pathlib import Path

from ....protocol.errors import InputError
from ...recording.file_checks import MAX_FILE_CHANNELS
from .decoding import open_text
from .dialect import Dialect, detect_dialect
from .header import is_header_line, read_columns
from .rows import whole_rows
from .table import COMMENT, EMPTY, SPREADSHEET_ERROR, Table, row_values

HEAD_LINES = 2000  # the layout is judged from these; a preamble may fill half of them
HEAD_CHARACTERS = 1 << 22
_NUMBER_CELL = re.compile(r"""(^|[\s,;|"'])[-+\u2212]?[.,]?\d[\d.,eE+-]{0,40}%?($|[\s,;|"])""")
_LETTER = re.compile(r"[^\W\deE_]")
# Meant as numbers, so they earn a message with their line, and are not left out as text.
_DECORATED = re.compile(r"\(\d[\d.,]*\)|\d[\d.,]*-|[-+]?\d[\d.,]* ?[muµμ]?[svV]")
_WORD_AND_DECIMAL = re.compile(r"[^\W\d]+ [-+]?\d+[.,]\d\d+")

Row = list[str]


def find_table(path: Path, decimal: str | None = None) -> Table:
    head = _head(path)
    lines = list(head.values())
    numeric = [line for line in lines if _NUMBER_CELL.search(line) and not COMMENT.match(line)]
    # Preambles and footers hold numbers too, so the table is judged by the lines between them.
    body = numeric[len(numeric) // 2 : -1] or numeric[-1:]
    heading = next(filter(_LETTER.search, reversed(lines)), "")
    dialect = detect_dialect(path, heading, body or lines[-1:], decimal)
    rows, body_rows = (
        [dialect.split(line) for line in lines],
        [dialect.split(line) for line in body],
    )
    text_columns = _text_columns(body_rows, dialect)
    first = _first_row(rows, dialect, text_columns) if body else len(rows)
    if first == len(rows) > 2 and any(map(_DECORATED.fullmatch, rows[-1])):
        first -= 1  # no row is clean, and the first damaged one will be reported
    while 0 < first < len(rows) and _is_damaged_row(lines[first - 1], rows[first], dialect):
        first -= 1
    width = max(map(len, rows[first : first + 1] + body_rows or rows[-1:]))
    if width > MAX_FILE_CHANNELS:
        raise InputError(f"{path} has {width} columns; save it with one row per sample")
    # A spreadsheet pads every row to the width of the widest, which may be in the preamble.
    used = len({i for row in body_rows for i, cell in enumerate(row) if cell}) or width
    if (
        0 < first < len(rows)
        and lines[first].startswith('"1"')
        and len(rows[first - 1]) == width - 1
    ):
        # R's write.table leaves out the name of its row numbers.
        lines[first - 1] = '""' + (dialect.separator or " ") + lines[first - 1]
    columns = read_columns(lines[:first], dialect, width, used)
    markers = _without_numbers(rows[first:], dialect, width) if body and width > 1 else frozenset()
    return Table(path, dialect, columns, text_columns, markers, [-1, *head][first] + 1)


def _head(path: Path) -> dict[int, str]:
    """The first rows that hold anything, by the number from 0 of their last line."""
    with open_text(path) as file:
        text = file.read(HEAD_CHARACTERS)
    lines = text.split("\n")[: -1 if len(text) == HEAD_CHARACTERS else None]
    filled = ((number, line) for number, line in whole_rows(lines) if not EMPTY.fullmatch(line))
    if head := dict(islice(filled, HEAD_LINES)):
        return head
    raise InputError(f"{path} holds no table; give a file with one row per line")


def _text_columns(body: list[Row], dialect: Dialect) -> frozenset[int]:
    """Columns in which text outnumbers numbers."""
    balance: dict[int, int] = {}
    for row in body:
        for index, value in enumerate(map(dialect.number, row)):
            is_text = value is None and not _DECORATED.fullmatch(row[index])
            if value is None or not math.isnan(value):
                balance[index] = balance.get(index, 0) + (1 if is_text else -1)
    return frozenset(index for index, surplus in balance.items() if surplus > 0)


def _without_numbers(rows: list[Row], dialect: Dialect, width: int) -> frozenset[int]:
    def has_number(index: int) -> bool:
        cells = (row[index] for row in rows if index < len(row) and row[index])
        return any(dialect.number(cell) is not None or _DECORATED.fullmatch(cell) for cell in cells)

    return frozenset(index for index in range(width) if not has_number(index))


def _first_row(rows: list[Row], dialect: Dialect, text_columns: frozenset[int]) -> int:
    """Where the numbers begin, or `len(rows)` if they never do."""

    def is_data(row: Row) -> bool:
        wanted = [cell for index, cell in enumerate(row) if index not in text_columns]
        numbers = None not in row_values(row, dialect, text_columns)
        return numbers and any(cell.strip("-") for cell in wanted) and not COMMENT.match(row[0])

    for index, row in enumerate(rows):
        below = rows[index + 1] if index + 1 < len(rows) else row
        is_title = sum(map(bool, row)) == 1 < sum(map(bool, below)) and not is_data(below)
        if is_data(row) and not is_title:
            return index + _is_numbered_header(row, below)
    return len(rows)


def _is_numbered_header(row: Row, below: Row) -> bool:
    """pandas names columns 0, 1, 2 and so on, and people 1, 2, 3."""
    names = row if row[0] else row[1:]
    numbers = [str(index) for index in range(len(names) + 1)]
    counts_up = len(row) > 1 and names in (numbers[:-1], numbers[1:])
    return counts_up and all(re.search("[.,]", cell) for cell in below[-len(names) :])


def _is_damaged_row(line: str, below: Row, dialect: Dialect) -> bool:
    """A first row with one bad cell must be reported, not mistaken for the header."""
    row = dialect.split(line)
    if any(map(SPREADSHEET_ERROR.fullmatch, row)):
        return True
    if COMMENT.match(line) or is_header_line(line, row):
        return False
    if len(below) == 1:
        return any(form.fullmatch(line.strip()) for form in (_WORD_AND_DECIMAL, _DECORATED))
    if len(row) != len(below):
        return False
    values = [dialect.number(cell) for cell in row if cell.strip("-")]
    return 0 < values.count(None) <= len(values) / 2
