"""Reads spikes with the marks of an earlier review, and names the file that a review writes."""

from pathlib import Path

import numpy as np

from ..readers import read_spikes
from ..readers.contents import Hints
from ..readers.text.events import TimedTable
from .trains import FLAGS, marked

SUFFIX = ".reviewed.csv"
HEADER_LETTERS = 200


def is_reviewed(path: Path) -> bool:
    header = _header(path)
    return all(name in header for name in ("time_s", *FLAGS))


def default_output(source: Path) -> Path:
    """Only what a review wrote is ever written over."""
    return source if is_reviewed(source) else source.with_name(source.stem + SUFFIX)


def read_marked(path: Path, time_unit: str | None = None, decimal: str | None = None) -> np.ndarray:
    spikes = marked(read_spikes(path, time_unit=time_unit, decimal=decimal))
    if len(spikes) and is_reviewed(path):
        table = TimedTable.read(path, Hints(time_unit=time_unit, decimal=decimal))
        order = np.argsort(table.rows[:, table.time_column], kind="stable")
        for column, values in zip(table.layout.columns, table.rows.T, strict=True):
            if column.name in FLAGS:
                spikes[column.name] = values[order] > 0
    return spikes


def _header(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open(encoding="latin-1") as file:
        return file.readline(HEADER_LETTERS)
