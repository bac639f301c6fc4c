"""The spikes of a review, their history and their files."""

import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...protocol.errors import InputError
from ...protocol.files import check_output
from ..export.spikes_csv import write_spikes_csv
from ..readers import read_unit_sites
from .journal import Edit, Journal, digest
from .spike_file import is_reviewed, read_marked
from .trains import FLAGS, Trains

logger = logging.getLogger(__name__)


class Document:
    def __init__(
        self, spikes: np.ndarray, output: Path, sites: Mapping[int, int] | None = None
    ) -> None:
        """With the edits of these spikes that were never saved, if there are any."""
        self.output, self.trains, self._journal = output, Trains(spikes), Journal(output, spikes)
        origin, deleted, edits = self._journal.read()
        self._origin, self.deleted = origin or self._journal.base, Trains(deleted)
        self.sites = dict(sites or {})  # by unit number, as far as they are known
        self._done: list[Edit] = []
        self._undone: list[Edit] = []
        self.unsaved = 0
        for edit in edits:
            if self._fits(edit):
                self._take(edit)
        self.recovered = self.unsaved
        if lost := len(edits) - self.recovered:
            logger.warning("%s is damaged: %d edit(s) no longer fit", self._journal.path, lost)
        for path in self._journal.others():
            logger.warning(
                "The spikes have changed; unsaved edits of the old ones stay in %s", path
            )

    @classmethod
    def open(
        cls, source: Path, output: Path, time_unit: str | None = None, decimal: str | None = None
    ) -> "Document":
        """If `output` is an earlier review of `source`, that goes on."""
        spikes = read_marked(source, time_unit, decimal)
        check_output(output, None if is_reviewed(source) else source)
        if not output.exists() or output.samefile(source):
            return cls(
                spikes, output, read_unit_sites(source, time_unit=time_unit, decimal=decimal)
            )
        if not is_reviewed(output):
            raise InputError(f"{output} exists, and is no review; choose another name with -o")
        saved = read_marked(output)
        if Journal(output, saved).read()[0] != digest(spikes):
            raise InputError(
                f"{output} is a review of other spikes than those now in {source}; "
                "give it as --spikes to go on with it, or choose another name with -o"
            )
        logger.info("Going on with the review in %s", output)
        return cls(saved, output, read_unit_sites(output))

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def apply(self, edit: Edit) -> Edit:
        if not self._fits(edit):
            raise InputError("that spike is no longer there")
        if not self._journal.path.exists():
            self._journal.begin(self._origin, self.deleted.between())
        self._journal.append(edit)
        self._take(edit)
        return edit

    def undo(self) -> Edit:
        if not self._done:
            raise InputError("there is nothing to undo")
        return self.apply(self._done[-1].inverse())

    def redo(self) -> Edit:
        if not self._undone:
            raise InputError("there is nothing to redo")
        return self.apply(self._undone[-1])

    def save(self) -> None:
        """Wherever a crash cuts this short, the file and one journal hold every edit."""
        spikes = self.trains.between()
        old, new = self._journal, Journal(self.output, spikes)
        if new.path != old.path or not new.path.exists():
            new.begin(self._origin, self.deleted.between())
        write_spikes_csv(self.output, spikes, FLAGS, sites=self.sites)
        self._journal, self.unsaved = new, 0
        if new.path == old.path:
            new.begin(self._origin, self.deleted.between())
        else:
            old.path.unlink(missing_ok=True)

    def _fits(self, edit: Edit) -> bool:
        gone = edit.removed["deleted"]
        return self.trains.holds(edit.removed[~gone]) and self.deleted.holds(edit.removed[gone])

    def _take(self, edit: Edit) -> None:
        for trains, deleted in ((self.trains, False), (self.deleted, True)):
            trains.change(
                *(part[part["deleted"] == deleted] for part in (edit.removed, edit.added))
            )
        if len(edit.removed) and (site := self.sites.get(int(edit.removed["unit"][0]))):
            self.sites = dict.fromkeys(edit.added["unit"].tolist(), site) | self.sites  # a split
        self.unsaved += 1
        if edit.undoes:
            self._done, self._undone = self._done[:-1], [*self._undone, edit.inverse()]
        else:
            is_redo = self.can_redo and self._undone[-1] is edit
            self._done, self._undone = [*self._done, edit], self._undone[:-1] if is_redo else []
