"""Spike trains: our own CSV, other tables, and EMGLAB's .eaf and .ann."""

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
from .text.events import TimedTable
from .text.times import SECONDS
from .text.times import time_unit as spelt_time_unit

logger = logging.getLogger(__name__)

MAX_TYPICAL_INTERVAL_S = 5  # no motor unit is this slow, so such times are ms or samples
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


def _from_eaf(path: Path) -> np.ndarray:
    events = eaf.read_events(path)
    if not np.isfinite(events["time"]).all():
        raise InputError(f"{path} holds a spike time that is NaN or infinite; remove that line")
    units = _whole_numbers(path, events["unit"])
    channels = _whole_numbers(path, events.get("chan", np.ones(len(units))))
    if len(np.unique(channels)) > 1:
        stride = 10 ** max(len(str(units.max())), 2)
        units = units + stride * channels
        logger.warning(
            "%s numbers its units per channel: unit 1 of channel 2 is %d here",
            path.name,
            2 * stride + 1,
        )
    return make_spikes(events["time"], units)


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
