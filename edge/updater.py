"""Gives the learner its signal, and puts its models where the loop takes them. Off the loop."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import msgpack
import numpy as np

from ..kernels.decompose import new_state
from ..protocol.link.codes import Learning
from ..protocol.model import MAX_UNITS, Model
from ..protocol.model_file import model_bytes
from ..protocol.sites import AnyModel
from .assembly import Assembly
from .description import describe_units
from .fit.scores import new_unit_fits
from .learning.buffers import LearningBuffers
from .learning.new_units import NewUnits
from .learning.schedule import SPARE_S, Learner, window_of

POLL_S = 0.02
REVIEW_S = 0.5  # of the units that are on trial
_log = logging.getLogger(__name__)


class Updater:
    """`poll` is a chore. Whatever goes wrong in learning, the run goes on with what it has."""

    def __init__(self, parts: Assembly, buffers: LearningBuffers) -> None:
        self._parts, self._buffers, self._rate_hz = parts, buffers, parts.plan.model.rate_hz
        self._models = [parts.plan.model] * 2  # by bank
        self._rows = [np.arange(rows.start, rows.stop) for rows in parts.plan.model.site_rows]
        self._new_units = [
            NewUnits(buffers, each.tracker, each.rows, index, parts.effort, self._rate_hz)
            for index, each in enumerate(site.assessor for site in parts.sites)
        ]
        self._closing = threading.Event()
        self._due = np.inf  # the sample by which the present recalibration should be over
        self._review_s, self._trouble = 0.0, ""
        self._tell(Learning.ON)

    @contextmanager
    def running(self, learner: Learner) -> Iterator[None]:
        thread = threading.Thread(target=self._recalibrate, args=[learner], name="updater")
        thread.start()
        try:
            yield
        finally:
            self._closing.set()
            learner.close()  # which ends a recalibration at once
            thread.join()

    @property
    def model(self) -> AnyModel:
        """The one in use, to be saved: with the units that have joined its trained pools."""
        model, base = self._models[self._buffers.head["taken"][0] % 2], self._parts.plan.model
        if model.mapping and self._parts.plan.settings.intent.mode_for(base) == "trained":
            mapping = model.mapping
            for new_units in self._new_units:
                mapping = new_units.added_to(mapping, model.units["number"])
            model = replace(model, mapping=mapping)
        return model.without_dormant()

    def poll(self) -> None:
        sample, turn = self._parts.run_state.report["sample"][0], self._parts.run_state.turn[0]
        now_s = sample / self._rate_hz
        if self._trouble and turn["learner"] != Learning.FAILED and not turn["ending"]:
            _log.warning("Learning has stopped: %s. The run goes on without it.", self._trouble)
            self._tell(Learning.FAILED)
        elif turn["learner"] == Learning.ON and sample > self._due:
            _log.warning("%.2f s: the learner is slow, so its updates come late.", now_s)
            self._tell(Learning.SLOW)
        if now_s >= self._review_s:
            self._review_s = now_s + REVIEW_S
            for number in (n for new_units in self._new_units for n in new_units.review(now_s)):
                _log.info("%.2f s: unit %d has proved itself, and drives the hand", now_s, number)

    def _tell(self, state: Learning) -> None:
        self._parts.run_state.turn["learner"] = state

    def _recalibrate(self, learner: Learner) -> None:
        head, history, recalibrations = self._buffers.head[0], self._buffers.history.head[0], 0
        try:
            while not self._closing.wait(POLL_S):
                learner.check()
                is_recent = history["written"] - history["marked"] < SPARE_S / 2 * self._rate_hz
                if head["recalibrations"] > recalibrations and is_recent:
                    recalibrations, self._due = int(head["recalibrations"]), int(history["due"])
                    if model := learner.revise(window_of(self._buffers.history)):
                        self._announce(model, int(self._due))
                    if self._parts.run_state.report["sample"][0] <= self._due:
                        self._tell(Learning.ON)
                    self._due = np.inf
        except Exception as error:
            self._trouble = str(error) or type(error).__name__

    def _announce(self, model: AnyModel, due: int) -> None:
        buffers, head = self._buffers, self._buffers.head[0]
        while head["taken"] < head["announced"]:
            if self._closing.wait(POLL_S):
                return
        serial = int(head["announced"]) + 1
        bank, last = serial % 2, (serial - 1) % 2
        for index, (_, site) in enumerate(model.sites):
            is_same = site.decomposes_as(self._models[last].sites[index].model)
            changed = buffers.changed[last, index] if is_same else serial
            if changed != buffers.changed[bank, index]:
                self._offer(bank, index, site)
            buffers.changed[bank, index] = changed
        description = self._parts.description | describe_units(model, np.concatenate(self._rows))
        bare = model.with_site_models(replace(site, contraction=None) for _, site in model.sites)
        packed, file = msgpack.packb(description), model_bytes(replace(bare, mapping=None))
        buffers.descriptions[bank, : len(packed)] = np.frombuffer(packed, np.uint8)
        buffers.files[bank, : len(file)] = np.frombuffer(file, np.uint8)
        self._models[bank] = model
        buffers.updates[bank] = due, len(model.units), len(packed), len(file), 0
        head["announced"] += 1

    def _offer(self, bank: int, index: int, site: Model) -> None:
        """A new unit gets the row after those of all sites, so that no other unit's changes."""
        parts, added = self._parts.sites[index], len(site.units) - len(self._rows[index])
        self._rows[index] = np.append(
            self._rows[index], sum(map(len, self._rows)) + np.arange(added)
        )
        parts.backend.offer(bank, new_state(site, 1, room=parts.room))
        self._buffers.unit_fits[bank, index] = new_unit_fits(site, MAX_UNITS)
        self._buffers.rows[bank, index, : len(site.units)] = self._rows[index]
