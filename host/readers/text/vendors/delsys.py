"""Delsys: Trigno Discover's rows of sensors, names and rates, and EMGworks' `Label:` lines."""

import re
from dataclasses import replace

from .....protocol.errors import InputError
from ..header import RATE_CELL, Column, hertz, split_unit
from ..layout import find_table
from ..notes import MAX_NOTE_CHARACTERS, NUMBER
from ..times import time_unit
from .export import PADDING, TITLE_LINES, Export, Head, carried_right, cells, padded, separator_of

_APPLICATION = re.compile(r"\W*Application:?\W+(Delsys|Trigno)", re.I)
_PREAMBLE = re.compile(r"\W*(Application|Date/Time|Collection Length|sensor mode)", re.I)
_PERIOD = re.compile(rf"-?{NUMBER} ?m?s", re.I)
_LABEL = re.compile(
    rf"Label: (?P<name>.*) Sampling frequency: (?P<rate>{NUMBER}) "
    r"(Number of points: (?P<points>\d+))?.*?Unit: (?P<unit>\S*) Domain Unit",
    re.I,
)


def recognise(head: Head) -> Export | None:
    if any(map(_APPLICATION.match, head.lines[:TITLE_LINES])):
        return _discover(head)
    found = (_LABEL.search(line[:MAX_NOTE_CHARACTERS]) for line in head.lines if ":" in line)
    labels = list(filter(None, found))
    return _emgworks(head, labels) if labels else None


def _discover(head: Head) -> Export:
    """Releases differ in whether they give rates, periods, time columns and markers."""
    start = next(number for number, line in enumerate(head.lines) if _APPLICATION.match(line))
    separator = separator_of(head.lines[start])
    first = head.first_numbers(start, separator)
    header = [line for line in head.lines[start:first] if line.strip(PADDING)]
    rows = [cells(line, separator) for line in header if not _PREAMBLE.match(line)]
    rates = next((row for row in rows if any(map(RATE_CELL.fullmatch, row))), [])
    rows = [row for row in rows if row is not rates and not any(map(_PERIOD.fullmatch, row))]
    if not rows:
        raise InputError(f"{head.path} names no channels; export it from Trigno Discover again")
    width = max(len(cells(line, separator)) for line in [*header[-3:], *head.lines[first:]])
    labels, sensors = padded(rows[-1], width), carried_right(rows[0] * (len(rows) > 1), width)
    channels = [*labels, ""].index("")  # markers stand after a blank column
    columns = [
        _column(label, rate, sensor, bool(rates)) if index < channels else Column(role="text")
        for index, (label, rate, sensor) in enumerate(
            zip(labels, padded(rates, width), sensors, strict=True)
        )
    ]
    for index, column in enumerate(columns[:-1]):  # the times of what is left out go with it
        if column.role == "time" and columns[index + 1].role == "text":
            columns[index] = Column(role="text")
    return Export(head.table(separator, columns, first))


def _column(label: str, rate: str, sensor: str, are_rates_stated: bool) -> Column:
    name, unit = split_unit(label)
    if re.search("time series", name, re.I):
        return Column(name, unit, role="time")
    stated = RATE_CELL.fullmatch(rate)
    rate_hz = hertz(*stated.groups()) if stated else 0
    if rate_hz < 0 or (are_rates_stated and not rate_hz):  # a linked device with no steady rate
        return Column(label=label, role="text")
    return Column(name, unit, rate_hz or None, label, "signal", sensor)


def _emgworks(head: Head, labels: list[re.Match[str]]) -> Export:
    """Below its labels stands an ordinary table, with or without names and time columns."""
    table = find_table(head.path, head.decimal)
    columns = list(table.columns)
    by_name = {label["name"].lower(): label for label in labels}
    places = {
        i: by_name.get(c.label.lower()) or by_name.get(c.name.lower())
        for i, c in enumerate(columns)
    }
    if not any(places.values()):
        signals = [index for index, column in enumerate(columns) if not time_unit(column.unit)]
        if len(signals) == 2 * len(labels):
            for index in signals[::2]:
                columns[index] = Column("X", "s", role="time")
            signals = signals[1::2]
        places = dict(zip(signals[::-1], labels[::-1], strict=False))
    for index, label in places.items():
        if label:
            name, points = label["name"], label["points"] and int(label["points"])
            rate_hz = hertz(label["rate"])
            columns[index] = Column(
                name, label["unit"], rate_hz, name, "signal", "", points or None
            )
    return Export(replace(table, columns=columns))
