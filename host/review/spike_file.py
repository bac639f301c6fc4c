"""Reads spikes with the marks of an earlier review, and names the file that a review writes."""

from pathlib import Path

import numpy as np

from ..readers import read_spikes
from ..readers.contents import Hints
from ..readers.text.events import TimedTable
from .trains import FLAGS, MARKED, in_order, marked

SUFFIX = ".reviewed.csv"
COLUMNS = ["time_s", "unit", "decided_s"]
HEADER_LETTERS = 200


def is_reviewed(path: Path) -> bool:
    return all(name in _header(path) for name in ("time_s", *FLAGS))


def default_output(source: Path) -> Path:
    """Only what a review wrote is ever written over."""
    return source if is_reviewed(source) else source.with_name(source.stem + SUFFIX)


def read_marked(path: Path, time_unit: str | None = None, decimal: str | None = None) -> np.ndarray:
    if (own := _read_own(path)) is not None:
        return own
    spikes = marked(read_spikes(path, time_unit=time_unit, decimal=decimal))
    if len(spikes) and is_reviewed(path):
        table = TimedTable.read(path, Hints(time_unit=time_unit, decimal=decimal))
        order = np.argsort(table.rows[:, table.time_column], kind="stable")
        for column, values in zip(table.layout.columns, table.rows.T, strict=True):
            if column.name in FLAGS:
                spikes[column.name] = values[order] > 0
    return spikes


def _read_own(path: Path) -> np.ndarray | None:
    """A file just as we write it. The reader of any table takes seconds over an hour's blanks."""
    names = _header(path).strip().split(",")
    if names not in (COLUMNS, [*COLUMNS, *FLAGS]):
        return None
    text = path.read_text(encoding="latin-1").replace(",,", ",nan,").replace(",\n", ",nan\n")
    if not any(rows := text.splitlines()[1:]):
        return None
    try:
        spikes = np.loadtxt(rows, [(name, MARKED[name]) for name in names], delimiter=",", ndmin=1)
    except ValueError:
        return None
    return in_order(marked(spikes)) if np.isfinite(spikes["time_s"]).all() else None


def _header(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open(encoding="latin-1") as file:
        return file.readline(HEADER_LETTERS)
