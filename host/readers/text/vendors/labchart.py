"""LabChart's text: `Key=` lines above each block, and comments at the ends of rows."""

import math
import re
from dataclasses import dataclass, field, replace

from .....protocol.errors import InputError
from ....recording.amplitude import voltage_unit
from ..decoding import open_text
from ..dialect import Dialect
from ..header import Column
from ..notes import NUMBER
from .export import (
    PADDING,
    TITLE_LINES,
    Block,
    Export,
    Head,
    cells,
    padded,
    rate_of_period,
    separator_of,
)

DAY_S = 86400
_INTERVAL = re.compile(r'"?Interval="?[\t,;|]', re.I)
_KEY = re.compile(r'"?([A-Za-z]+)=')
_REMARKS = re.compile(r'^"?[A-Za-z]+=.*|[\t,; ] *"?#(\*|\d+)(\W.*)?$')


@dataclass
class _Block:
    notes: dict[str, list[str]] = field(default_factory=dict)
    rows: int = 0

    @property
    def rate_hz(self) -> float | None:
        return rate_of_period(padded(self.notes.get("interval", []), 1)[0])

    @property
    def start_s(self) -> float:
        days = padded(self.notes.get("exceldatetime", []), 1)[0]
        return DAY_S * (Dialect(None, "either").number(days) or math.nan)

    def units(self, count: int) -> list[str]:
        """`*` stands for a channel that was not converted, whose unit is that of its range."""
        named, ranges = (padded(self.notes.get(key, []), count) for key in ("unitname", "range"))
        return [
            name.strip("*") or re.sub(rf"^\W*{NUMBER}", "", span).strip(" *")
            for name, span in zip(named, ranges, strict=True)
        ]


def recognise(head: Head) -> Export | None:
    top = next(
        (n for n, line in enumerate(head.lines[:TITLE_LINES]) if _INTERVAL.match(line)), None
    )
    if top is None:
        return None
    separator, end = separator_of(head.lines[top]), len(head.lines)
    first = next((number for number in range(top, end) if _is_row(head.lines[number])), end)
    body = [_REMARKS.sub("", line) for line in head.lines[first:]]
    blocks = [block for block in _blocks(head, separator) if block.rows]
    if not blocks:
        raise head.lacks_rows()
    width = max(len(cells(line, separator)) for line in body)
    notes, rate_hz = blocks[0].notes, blocks[0].rate_hz
    count = len(notes.get("channeltitle") or notes.get("range") or ())
    if count:
        titles = zip(
            padded(notes.get("channeltitle", []), count), blocks[0].units(count), strict=True
        )
        columns = _time_columns(notes, width - count, len(blocks))
        columns += [Column(name, unit, rate_hz, name, "signal") for name, unit in titles]
    else:
        columns = [Column(rate_hz=rate_hz)] * width
    table = replace(head.table(separator, columns, first, body), remarks=_REMARKS)
    if len(blocks) == 1:
        return Export(table)
    _check_alike(head, blocks, count)
    lead = [""] * (len(columns) - count)
    return Export(table, [Block(b.rows, b.start_s, lead + b.units(count)) for b in blocks])


def _is_row(line: str) -> bool:
    return bool(line.strip(PADDING)) and not _KEY.match(line)


def _blocks(head: Head, separator: str) -> list[_Block]:
    blocks = [_Block()]
    with open_text(head.path) as file:
        for line in file:
            if key := "=" in line and _KEY.match(line):
                if _INTERVAL.match(line):
                    blocks.append(_Block())
                blocks[-1].notes[key[1].lower()] = cells(line, separator)[1:]
            elif line.strip(PADDING):
                blocks[-1].rows += 1
    return blocks[1:]  # the first has only titles


def _time_columns(notes: dict[str, list[str]], count: int, blocks: int) -> list[Column]:
    """A time of day and a date are text, and the times of several blocks are no one clock."""
    in_seconds = padded(notes.get("timeformat", []), 1)[0].lower().startswith("startof")
    if count == 1 and in_seconds:
        return [Column("time", "s", role="time" if blocks == 1 else "other")]
    return [Column(role="text")] * count


def _check_alike(head: Head, blocks: list[_Block], count: int) -> None:
    def form(block: _Block) -> object:
        quantities = [bool(voltage_unit(unit)) or unit for unit in block.units(count)]
        return block.rate_hz, block.notes.get("channeltitle"), quantities

    for number, block in enumerate(blocks, 1):
        if not (count and block.rate_hz) or form(block) != form(blocks[0]):
            raise InputError(
                f"{head.path}: block {number} of {len(blocks)} differs from the first in its rate, "
                "channels or units, or states none; export the blocks one by one"
            )
