"""Names, units and rates, from the rows above a table's numbers."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...recording.amplitude import voltage_unit
from .dialect import Dialect
from .notes import MAX_NOTE_CHARACTERS, NUMBER, RATE_NOTE, UNIT_KEY, stated_for_all
from .times import is_time_name, time_unit

MAX_LABEL_CHARACTERS = 200
RATE_CELL = re.compile(rf"(-?{NUMBER}) ?(k?)hz", re.I)
_PERIOD_CELL = re.compile(rf"{NUMBER} ?m?s", re.I)
_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_TRAILING_UNIT = re.compile(
    r"(?:(.*?)[\s,_/]+)??((?:(?:[muμ]|milli|micro)[ _](?=v))?[^\s,_/]+)", re.I
)
_COUNTER_NAME = re.compile(
    r"(samples?|index|(sub[ _-]?)?frames?|row|packets?|count(er)?)"
    r"([ _]?(number|num|no\.?|nr\.?|#|index|id|count(er)?))?|#|unnamed: 0",
    re.I,
)
_DASHES = re.compile(r'[-\s,;|"]*')  # a rule under the names, or a row of no units


@dataclass(frozen=True)
class Column:
    name: str = ""
    unit: str = ""
    rate_hz: float | None = None
    label: str = ""  # name and unit, as they were written
    role: str = ""  # "time", "signal", "text" or "other", if the header settles it
    device: str = ""
    samples: int | None = None  # as stated; zeros after them are padding


def read_columns(lines: Sequence[str], dialect: Dialect, width: int, used: int) -> list[Column]:
    """Describe `width` columns, of which `used` hold anything, from the `lines` above them."""
    lines = [line for line in lines if not _DASHES.fullmatch(line)]
    rows = [_cells(line, dialect, width) for line in lines]
    notes: list[list[str]] = []  # rows of units or rates that stand under the names
    while len(rows) > 1 and _is_annotation(*rows[-2:]) and _can_name(rows[-2], width, used):
        notes.append(rows.pop())
    names = rows[-1] if rows and _can_name(rows[-1], width, used) else []
    lines = [line[:MAX_NOTE_CHARACTERS] for line in lines]
    if width == 1:  # which shows no separator, though its preamble may have one
        rows = [Dialect(";" if ";" in line else ",", "point").split(line) for line in lines]
    rate_hz, unit = stated_for_all(lines[: len(rows)], rows)
    columns = []
    for index in range(width):
        label = names[index][:MAX_LABEL_CHARACTERS] if index < len(names) else ""
        name, own_unit = split_unit(label)
        own_rate_hz = None
        for note in (row[index] for row in notes if index < len(row)):
            if rate := RATE_CELL.fullmatch(note):
                own_rate_hz = max(hertz(*rate.groups()), 0)
            elif not (_PERIOD_CELL.fullmatch(note) or UNIT_KEY.fullmatch(note)):
                own_unit = note.strip("()[]-") or own_unit
        if not (own_unit or is_time_name(name)):
            own_unit = unit
        columns.append(Column(name, own_unit, own_rate_hz or rate_hz, label or name))
    return columns


def is_header_line(line: str, cells: Sequence[str]) -> bool:
    """Whether a line that holds numbers is still no data: `time,1,2` or `Frequency;1500`."""
    name, _ = split_unit(cells[0][:MAX_LABEL_CHARACTERS])
    return is_time_name(name) or bool(RATE_NOTE.search(line[:MAX_NOTE_CHARACTERS]))


def is_counter_name(name: str) -> bool:
    return bool(_COUNTER_NAME.fullmatch(name))


def counts_rows(steps: np.ndarray) -> bool:
    return len(steps) > 1 and bool((steps == 1).all())


def _cells(line: str, dialect: Dialect, width: int) -> list[str]:
    line = unicodedata.normalize("NFKC", line)  # East Asian keyboards type wide brackets
    line = re.sub(r"^\s*[#%] *", "", line)  # as NumPy and MATLAB mark a header
    if dialect.separator or '"' in line:
        return dialect.split(line)
    # Where spaces separate, they may also stand inside names.
    return [line.strip()] if width == 1 else re.findall(r"\S+(?:\s+[(\[][^)\]]*[)\]])?", line)


def _can_name(row: Sequence[str], width: int, used: int) -> bool:
    """A title has too few cells to be the row of names, or too many."""
    filled = sum(map(bool, row))
    return used / 2 <= filled <= width and len(row) >= min(width, 2)


def _is_annotation(names: Sequence[str], row: Sequence[str]) -> bool:
    for name, cell in zip(names, row, strict=False):
        if is_time_name(name) and (time_unit(cell.strip("()[]")) or UNIT_KEY.fullmatch(cell)):
            return True
    cells = [cell.strip("()[]") for cell in row if cell]
    if all(RATE_CELL.fullmatch(cell) or _PERIOD_CELL.fullmatch(cell) for cell in cells):
        return True
    known = sum(bool(voltage_unit(cell) or time_unit(cell)) for cell in cells)
    return known > 0 and all(
        len(cell) <= 2 or voltage_unit(cell) or time_unit(cell) for cell in cells
    )


def split_unit(label: str) -> tuple[str, str]:
    """`EMG (mV)`, `EMG [mV]`, `EMG,mV` and `emg_mV` all end in a unit."""
    label = label.rstrip(": ")
    if bracketed := _BRACKETED_UNIT.fullmatch(label):
        return bracketed[1], bracketed[2].strip()
    trailing = _TRAILING_UNIT.fullmatch(label)
    if trailing and (voltage_unit(trailing[2]) or time_unit(trailing[2])):
        return trailing[1] or "", trailing[2]
    return label, ""


def hertz(number: str, kilo: str = "") -> float:
    number = number.replace(",", "" if not kilo and re.fullmatch(r"\d\d?,\d00", number) else ".")
    return float(number) * (1000 if kilo else 1)
