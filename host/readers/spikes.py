"""Spike trains: our own CSV, other tables, EMGLAB's .eaf and .ann, and Spike2's .smr."""

import logging
import re
from os import PathLike
from pathlib import Path

import numpy as np

from ...protocol.errors import InputError
from ..recording.file_checks import check_file
from ..session import is_session, read_session
from ..spikes import make_spikes
from . import eaf
from .contents import Hints
from .sorted_units import read_sorted_units
from .text.events import TimedTable
from .text.times import SECONDS
from .text.times import time_unit as spelt_time_unit

logger = logging.getLogger(__name__)

MAX_TYPICAL_INTERVAL_S = 5  # no motor unit is this slow, so such times are ms or samples
SAME_SPIKE_S = 0.003  # a MUAP peaks at other times on other channels
REPEATED_SHARE = 0.8
_UNIT_NAME = re.compile(r"((motor)?[ _-]?unit|mu|cluster|neuron)s?[ _-]?(id|number|no\.?|index|#)?")


def read_spikes(
    path: str | PathLike[str], *, time_unit: str | None = None, decimal: str | None = None
) -> np.ndarray:
    """A `SPIKES` array. A table has a time and a unit column: named so, or the first two."""
    file = Path(path)
    check_file(file)
    if is_session(file):
        return read_session(file).spikes
    if file.suffix.lower() == ".eaf":
        return _from_eaf(file)
    if file.suffix.lower() == ".smr":
        return read_sorted_units(file)
    table = TimedTable.read(file, Hints(time_unit=time_unit, decimal=decimal))
    times = table.column(table.time_column, "time")
    units = _whole_numbers(file, table.column(_unit_column(table), "unit"))
    in_seconds = (
        file.suffix.lower() == ".ann" or _typical_interval(times, units) < MAX_TYPICAL_INTERVAL_S
    )
    scale = table.seconds_per_unit(in_seconds)
    decided_s = np.full(len(times), np.nan)
    for column, values in zip(table.layout.columns, table.rows.T, strict=True):
        if column.name.lower() == "decided":
            decided_s = values * SECONDS.get(spelt_time_unit(column.unit), scale)
    return make_spikes(times * scale, units, decided_s)


def read_unit_sites(
    path: str | PathLike[str], *, time_unit: str | None = None, decimal: str | None = None
) -> dict[int, int]:
    """By unit number, its site in a file of spikes. Empty, if the file names no sites."""
    file = Path(path)
    check_file(file)
    if is_session(file):
        about = read_session(file).description
        is_one = len(about.get("sites", ())) < 2
        return {} if is_one else dict(zip(about["units"], about["unit_sites"], strict=True))
    if file.suffix.lower() == ".smr":
        return {}
    if file.suffix.lower() == ".eaf":
        columns = eaf.read_events(file)
    else:
        table = TimedTable.read(file, Hints(time_unit=time_unit, decimal=decimal))
        names = (column.name.lower() for column in table.layout.columns)
        columns = dict(zip(names, table.rows.T, strict=True))
        columns["unit"] = table.rows[:, _unit_column(table)]
    if "site" not in columns:
        return {}
    pairs = np.transpose([columns["unit"], columns["site"]])
    is_named = ((pairs == pairs.round()) & (abs(pairs) < 2**31)).all(axis=1) & (pairs[:, 1] >= 1)
    return dict(np.unique(pairs[is_named].astype(int), axis=0).tolist())


def _from_eaf(path: Path) -> np.ndarray:
    events = eaf.read_events(path)
    if not np.isfinite(events["time"]).all():
        raise InputError(f"{path} holds a spike time that is NaN or infinite; remove that line")
    units = _whole_numbers(path, events["unit"])
    if "site" in events:  # ours, whose numbers are unique already
        return make_spikes(events["time"], units)
    channels = _whole_numbers(path, events.get("chan", np.ones(len(units))))
    repeated = _repeats(events["time"], units, channels)
    times_s, units, channels = (each[~repeated] for each in (events["time"], units, channels))
    is_shared = np.unique([units, channels], axis=1).shape[1] > len(np.unique(units))
    if len(np.unique(channels)) > 1 and (is_shared or not repeated.any()):
        stride = 10 ** max(len(str(units.max())), 2)
        units = units + stride * channels
        logger.warning(
            "%s numbers its units per channel: unit 1 of channel 2 is %d here",
            path.name,
            2 * stride + 1,
        )
    return make_spikes(times_s, units)


def _repeats(times_s: np.ndarray, units: np.ndarray, channels: np.ndarray) -> np.ndarray:
    """The rows of a unit that only say its fullest train again, for another channel."""
    repeated, order = np.zeros(len(units), bool), np.lexsort((times_s, channels, units))
    for rows in np.split(order, 1 + np.flatnonzero(np.diff(units[order]))):
        trains = np.split(rows, 1 + np.flatnonzero(np.diff(channels[rows])))
        fullest, *others = sorted(trains, key=len, reverse=True)
        for other in others:
            window = times_s[other] + np.array([[-SAME_SPIKE_S], [SAME_SPIKE_S]])
            before, after = np.searchsorted(times_s[fullest], window)
            repeated[other] = np.mean(before < after) >= REPEATED_SHARE
    return repeated


def _unit_column(table: TimedTable) -> int:
    for index, column in enumerate(table.layout.columns):
        if _UNIT_NAME.fullmatch(column.name.lower()):
            return index
    unnamed = not any(column.label for column in table.layout.columns)
    if unnamed and len(table.layout.columns) >= 2:
        return 1
    raise InputError(f"{table.layout.path} has no unit column; give a table of time_s and unit")


def _whole_numbers(path: Path, values: np.ndarray) -> np.ndarray:
    wrong = values[~((values == values.round()) & (np.abs(values) < 2**31))]
    if len(wrong):
        raise InputError(f"{path}: {wrong[0]:g} is not a unit number; give whole numbers")
    return values.astype(np.int64)


def _typical_interval(times: np.ndarray, units: np.ndarray) -> float:
    order = np.lexsort((times, units))
    intervals = np.diff(times[order])[np.diff(units[order]) == 0]
    return float(np.median(intervals)) if len(intervals) else 0.0
