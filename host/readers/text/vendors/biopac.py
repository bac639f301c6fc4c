"""AcqKnowledge's text: the period, then each channel's name and unit on lines of their own."""

import re
from collections.abc import Sequence

from .....protocol.errors import InputError
from ..header import Column
from ..times import time_unit
from .export import PADDING, TITLE_LINES, Export, Head, cells, padded, rate_of_period, separator_of

_PERIOD = re.compile(r"(.*)/sample", re.I)
_CHANNELS = re.compile(r"(\d{1,4}) channels?", re.I)
_NUMBERED = re.compile(r"\bCH ?\d+\b", re.I)
_COUNT = re.compile(r"([1-9]\d*)([.,]0*| samples)?", re.I)


def recognise(head: Head) -> Export | None:
    texts = [line.strip(PADDING) for line in head.lines]
    for number, text in enumerate(texts[:TITLE_LINES]):
        period = next(filter(None, map(_PERIOD.fullmatch, texts[:number])), None)
        if period and (count := _CHANNELS.fullmatch(text)):
            return _export(head, texts, number, int(count[1]), rate_of_period(period[1]))
    return None


def _export(head: Head, texts: list[str], above: int, count: int, rate_hz: float | None) -> Export:
    spacing = 1 if any(texts[1 : 2 * above : 2]) else 2  # some transfers double every line end
    described = texts[above + spacing :: spacing][: 2 * count]
    below = above + spacing * 2 * count + 1
    lines = [number for number in range(below, len(texts)) if texts[number]]
    if len(lines) < 3:
        raise head.lacks_rows()
    is_titled = bool(_NUMBERED.search(texts[lines[0]]))
    separator = separator_of(head.lines[lines[0]])
    top, *rows = (cells(head.lines[number], separator) for number in lines[:3])
    if len(top) not in (count, count + 1):
        raise InputError(f"{head.path} names {count} channel(s) but has {len(top)} columns")
    timed = len(top) - count
    counts = _counts(rows[0], count, timed) if is_titled else []
    columns = [_time_column(top[0] if is_titled else "")] * timed
    for index, (name, unit) in enumerate(zip(described[::2], described[1::2], strict=True)):
        samples = counts[index] if counts else None
        # A slower channel has every second, fourth or eighth sample, at the top of its column.
        divider = round(max(counts) / samples) if samples else 1
        columns.append(
            Column(name, unit, rate_hz and rate_hz / divider, name, "signal", "", samples)
        )
    return Export(head.table(separator, columns, lines[is_titled + bool(counts)]))


def _counts(row: Sequence[str], count: int, timed: int) -> list[int]:
    """The row of each channel's length, which has no time."""
    if len(row) != count and padded(row, timed) != [""]:
        return []
    found = [_COUNT.fullmatch(cell) for cell in row[-count:]]
    return [int(each[1]) for each in found if each] if all(found) else []


def _time_column(title: str) -> Column:
    return Column("time", title, role="time") if time_unit(title) else Column(role="other")
