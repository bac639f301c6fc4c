"""How a text file separates its cells and spells its numbers."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ....protocol.errors import InputError

BLANKS = frozenset({"", "na", "n/a", "#n/a", "null", "none", "-"})
# Typographic minus signs, and the spaces and apostrophes that group digits.
_TYPOGRAPHY = str.maketrans("\u2212\u2013", "--", "\u00a0\u202f\u2009'\u2019")
_GROUPED = {
    "point": re.compile(r"[-+]?[1-9]\d{0,2}([, ]\d{3})+(\.\d*)?"),
    "comma": re.compile(r"[-+]?[1-9]\d{0,2}([. ]\d{3})+(,\d*)?"),
}
_DIGITS = re.compile(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Dialect:
    separator: str | None  # None for runs of spaces
    decimal: str  # "point", "comma", or "either" where columns differ

    def split(self, line: str) -> list[str]:
        if '"' in line:
            row = line if self.separator else " ".join(line.split())
            cells = next(csv.reader([row], delimiter=self.separator or " ", skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """The cell's value: NaN if it is blank, and None if it is text."""
        if not cell:
            return math.nan
        if self.decimal == "point" and (value := _float(cell)) is not None:
            return value
        if cell.lower() in BLANKS:
            return math.nan
        cell = unicodedata.normalize("NFKC", cell.translate(_TYPOGRAPHY))
        if cell.endswith("%"):
            percent = self.number(cell.rstrip("% "))
            return percent and percent / 100
        if self.decimal in _GROUPED and _GROUPED[self.decimal].fullmatch(cell):
            cell = re.sub("[, ]" if self.decimal == "point" else "[. ]", "", cell)
        return _float(cell if self.decimal == "point" else cell.replace(",", "."))


def detect_dialect(path: Path, heading: str, body: Sequence[str], decimal: str | None) -> Dialect:
    """Judge by `body`, some lines of the table, and by `heading`, the text line above them."""
    return dialect_with(path, _separator(path, heading, body, decimal), body, decimal)


def dialect_with(
    path: Path, separator: str | None, body: Sequence[str], decimal: str | None
) -> Dialect:
    if not decimal and separator != "," and not re.search("[.,]", "".join(body)):
        return Dialect(separator, "either")  # a flat stretch shows no mark at all
    cells = [cell for line in body for cell in Dialect(separator, "point").split(line)]
    numbers = [
        cell
        for cell in (c.translate(_TYPOGRAPHY).rstrip("% ") for c in cells)
        if _DIGITS.fullmatch(cell)
    ]
    return Dialect(separator, decimal or _decimal(path, numbers, separator))


def _separator(path: Path, heading: str, body: Sequence[str], decimal: str | None) -> str | None:
    unquoted = [re.sub(r'"[^"]*"', "0", line).strip(" \n") for line in body]
    for separator in "\t;|":
        if sum(separator in line for line in unquoted) > len(body) / 2:
            return separator
    if not any("," in line for line in unquoted):
        return None
    rows = [line.translate(_TYPOGRAPHY).split() for line in unquoted]
    if not all(_COMMA_NUMBER.fullmatch(word) for row in rows for word in row):
        return ","
    if any(len(row) > 1 for row in rows):
        return None
    return None if _is_one_column(path, heading, unquoted, decimal) else ","


def _is_one_column(path: Path, heading: str, body: Sequence[str], decimal: str | None) -> bool:
    """Lines such as 12,5 hold one number or two."""
    if decimal:
        return decimal == "comma"
    if any(re.search(r",0\d|^-0,|[eE]", line) or "," not in line for line in body):
        return True
    if "," in heading:
        return False
    raise InputError(
        f"{path}: {body[0]!r} may be one number or two; give --decimal comma or --decimal point"
    )


def _decimal(path: Path, numbers: Sequence[str], separator: str | None) -> str:
    """A mark is decimal if it stands anywhere that a thousands mark could not."""
    with_comma = [cell for cell in numbers if "," in cell]
    with_point = [cell for cell in numbers if "." in cell]
    comma = any(not _GROUPED["point"].fullmatch(cell) for cell in with_comma)
    point = any(not _GROUPED["comma"].fullmatch(cell) for cell in with_point)
    if comma:
        return "either" if point else "comma"
    doubtful = with_comma or (with_point if separator == ";" else [])
    if doubtful and not point:
        raise InputError(
            f"{path}: the mark in {doubtful[0]!r} may be for decimals or for thousands; "
            "give --decimal comma or --decimal point"
        )
    return "point"


def _float(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
