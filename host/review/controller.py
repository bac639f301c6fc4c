"""Turns what the user asks for into edits, jobs and a notice."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...protocol.errors import InputError
from .doubts import KINDS, Doubt, next_doubt
from .editor import Editor
from .jobs import Job, Progress
from .journal import Edit
from .matching import likenesses
from .templates import Templates
from .view import View

MOMENT_S = 0.05  # a job that ends within this is shown as if it were none
Choices = dict[str, Callable[[], None]]  # by their text, from the likeliest


class Notice(NamedTuple):
    text: str
    kind: str = "plain"  # or "doubt" or "refusal"


class Controller:
    def __init__(self, editor: Editor) -> None:
        self.editor, self.document, self.view = editor, editor.document, View(editor)
        self.kinds = set(KINDS)  # of the doubts to stop at
        self.notice = Notice("N goes to the next doubtful place, and R resolves it")
        if self.document.recovered:
            self.notice = Notice(f"Recovered {self.document.recovered} unsaved edit(s)", "doubt")
        self.job: Job[Any] | None = None  # edits wait for this one
        self.fitting: Job[Templates] | None = None
        self._can_fit = True
        self._waiting_seek = 0  # its direction, while the MUAPs are being fitted
        self.fit()

    def attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except InputError as error:
            self.notice = Notice(str(error)[:1].upper() + str(error)[1:], "refusal")
        if self._can_fit and self.editor.needs_fit and not self.fitting:
            self.fit()

    def poll(self, within_s: float = 0.0) -> bool:
        """Take the result of a job, if one has ended."""
        if (job := self.fitting) and job.is_done(within_s):
            self.fitting, self._can_fit = None, False  # a fit that fails is not tried for ever
        elif (job := self.job) and job.is_done(within_s):
            self.job = None
        else:
            return False
        self.attempt(job.finish)
        if direction := self._waiting_seek:
            self.attempt(lambda: self.seek(direction))
        return True

    def cancel(self) -> None:
        self._waiting_seek = 0
        if self.job:
            self.job.cancel()
            self.job, self.notice = None, Notice("Cancelled")

    def fit(self, here: bool = False) -> None:
        def take(templates: Templates) -> None:
            view, is_first = self.view, not self.editor.traces.templates.waveforms
            self.editor.traces.templates, self._can_fit = templates, True
            if is_first:
                view.choose_unit(view.unit)
            if len(view.spike):
                view.choose_spike(view.spike)
            if here:
                self.notice = Notice("Fitted the MUAPs to this part of the recording")

        if self.fitting:
            raise InputError("the MUAPs are being fitted already")
        around_s = self.view.cursor_s if here else None
        self.fitting = Job("Fitting the MUAPs", lambda _: self.editor.fitted(around_s), take)

    def seek(self, direction: int) -> None:
        def show(doubt: Doubt | None) -> None:
            if doubt:
                self.view.show_doubt(doubt)
                what = f"{doubt.kind.capitalize()} at {doubt.time_s:.3f} s"
                self.notice = Notice(f"{what}: {doubt.text}", "doubt")
            else:
                self.notice = Notice(
                    f"No doubtful place {'after' if direction > 0 else 'before'} this"
                )

        self._waiting_seek = direction if self.fitting else 0
        if self.fitting:
            return
        self._check_ready()
        where = self.editor.traces, self.view.cursor_s, direction, set(self.kinds)
        self._start("Looking for a doubtful place", partial(next_doubt, *where), show)

    def add(self) -> None:
        self._edit(self.editor.add, self._unit(), self.view.cursor_s)

    def add_unit(self) -> None:
        self._edit(self.editor.add_unit, self.view.cursor_s)

    def delete(self) -> None:
        self._edit(self.editor.delete, self._spike())

    def move(self, by_s: float, snap_s: float = 0.0) -> None:
        self._edit(self.editor.move, self._spike(), by_s, snap_s)

    def resolve(self) -> None:
        self._check_ready(for_any_fit=True)
        self._edit(self.editor.resolve, self.view.cursor_s)

    def owners(self) -> Choices:
        self._check_ready()
        give = partial(self._edit, self.editor.reassign, spike := self._spike())
        return {f"Give to unit {n}": partial(give, n) for n in self.editor.other_owners(spike)}

    def partners(self) -> Choices:
        self._check_ready()
        alike = likenesses(self.editor.traces, unit := self._unit())
        notes = {n: f": likeness {likeness:.2f}" for n, (likeness, _) in alike.items()}
        merge = partial(self._edit, self.editor.merge, unit)
        others = (n for n in dict.fromkeys([*alike, *self.editor.units]) if n != unit)
        return {f"Merge {unit} into unit {n}{notes.get(n, '')}": partial(merge, n) for n in others}

    def splits(self) -> Choices:
        self._check_ready()
        title = f"unit {(unit := self._unit())}"
        by_shape = f"Splitting {title}", partial(self.editor.split, unit), self._apply
        in_time = self.editor.split_at, unit, self.view.cursor_s
        return {
            f"Split {title} by shape": partial(self._start, *by_shape),
            f"Split {title} at the cursor": partial(self._edit, *in_time),
        }

    def undo(self) -> None:
        self.cancel()
        self._show(self.document.undo(), "Undone. ")

    def redo(self) -> None:
        self.cancel()
        self._show(self.document.redo(), "Redone. ")

    def save(self) -> None:
        self.document.save()
        self.notice = Notice(f"Saved {self.document.output}")

    def _edit(self, work_out: Callable[..., Edit], *arguments: object) -> None:
        self._check_ready()
        self._apply(work_out(*arguments))

    def _apply(self, edit: Edit) -> None:
        self._show(self.document.apply(edit))

    def _show(self, edit: Edit, opening: str = "") -> None:
        self.editor.lend_muaps(edit)
        self.view.follow(edit.removed, edit.added)
        self.notice = Notice(opening + edit.title)

    def _start(
        self, title: str, work: Callable[[Progress], Any], then: Callable[..., None]
    ) -> None:
        self.job = Job(title, work, then)
        self.poll(MOMENT_S)

    def _check_ready(self, for_any_fit: bool = False) -> None:
        """The user's own edits need only some MUAPs, and a search needs the final ones."""
        needs_fit = for_any_fit or not self.editor.traces.templates.waveforms
        self.poll(MOMENT_S * needs_fit)
        if job := self.job or (self.fitting if needs_fit else None):
            raise InputError(f"still {job.title[0].lower()}{job.title[1:]}; try again in a moment")

    def _unit(self) -> int:
        if self.view.unit is None:
            raise InputError("there is no unit yet: click on a MUAP, and press U")
        return self.view.unit

    def _spike(self) -> np.ndarray:
        if not len(self.view.spike):
            raise InputError("first choose a spike: click on its number, or press ← or →")
        return self.view.spike
