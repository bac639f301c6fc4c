"""Every edit since the last save, on disk before it takes effect: one line of JSON each."""

import glob
import hashlib
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...protocol.errors import InputError
from ...protocol.files import replacing
from ..export.spikes_csv import TIME_DECIMALS
from .trains import MARKED, NO_SPIKES

VERSION = 1
DIGEST_LETTERS = 12


class Edit(NamedTuple):
    """A spike that is added as `deleted` is only remembered, so that it does not come back."""

    title: str
    removed: np.ndarray
    added: np.ndarray
    undoes: bool = False

    def inverse(self) -> "Edit":
        return Edit(self.title, self.added, self.removed, not self.undoes)


def digest(spikes: np.ndarray) -> str:
    """Of their times and units, however a file spells and orders them."""
    ticks = np.rint(spikes["time_s"] * 10**TIME_DECIMALS).astype("<i8")
    table = np.column_stack([ticks, spikes["unit"]])[np.lexsort((spikes["unit"], ticks))]
    return hashlib.sha256(table.astype("<i8").tobytes()).hexdigest()[:DIGEST_LETTERS]


class Journal:
    """It is named after the spikes that it starts from, so it is never replayed on others."""

    def __init__(self, output: Path, spikes: np.ndarray) -> None:
        self._output, self.base = output, digest(spikes)
        self.path = output.with_name(f".{output.name}.{self.base}.journal")

    def read(self) -> tuple[str | None, np.ndarray, list[Edit]]:
        """The digest of the spikes that the review began with, those deleted since, and the edits.

        A line that a crash tore is passed over.
        """
        origin, deleted, edits = None, NO_SPIKES, []
        for line in self.path.read_bytes().splitlines() if self.path.exists() else ():
            try:
                entry = json.loads(line)
                if (version := entry.get("version")) == VERSION:
                    origin, deleted = entry["origin"], _spikes(entry["deleted"])
                elif version is None:
                    removed, added = _spikes(entry["removed"]), _spikes(entry["added"])
                    edits.append(Edit(str(entry["title"]), removed, added, bool(entry["undoes"])))
            except (ValueError, KeyError, TypeError, AttributeError, OverflowError):
                continue
            if version not in (None, VERSION):
                raise InputError(f"{self.path} is from a newer myoedge; upgrade, or remove it")
        return origin, deleted, edits

    def begin(self, origin: str, deleted: np.ndarray) -> None:
        with replacing(self.path) as scratch:
            heading = {"version": VERSION, "origin": origin, "deleted": deleted.tolist()}
            scratch.write_text(json.dumps(heading), encoding="ascii")

    def append(self, edit: Edit) -> None:
        entry = edit._asdict() | {"removed": edit.removed.tolist(), "added": edit.added.tolist()}
        try:
            with self.path.open("a", encoding="ascii") as file:
                file.write("\n" + json.dumps(entry))  # which also ends a torn line
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}") from error

    def others(self) -> list[Path]:
        """Those of the same output that hold edits of other spikes."""
        pattern = f".{glob.escape(self._output.name)}.{'?' * DIGEST_LETTERS}.journal"
        paths = set(self.path.parent.glob(pattern)) - {self.path}
        return sorted(path for path in paths if b"\n" in path.read_bytes())


def _spikes(rows: list[list[Any]]) -> np.ndarray:
    return np.array([tuple(row) for row in rows], MARKED)
