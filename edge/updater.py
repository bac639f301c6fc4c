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
        self._new_units = NewUnits(buffers, parts.assessor.tracker, parts.effort, self._rate_hz)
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
    def model(self) -> Model:
        """The one in use, to be saved: with the units that have joined its trained pools."""
        model, base = self._models[self._buffers.head["taken"][0] % 2], self._parts.plan.model
        if model.mapping and self._parts.plan.settings.intent.mode_for(base) == "trained":
            mapping = self._new_units.added_to(model.mapping, model.units["number"])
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
            for number in self._new_units.review(now_s):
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

    def _announce(self, model: Model, due: int) -> None:
        buffers, head = self._buffers, self._buffers.head[0]
        state = new_state(model, 1, room=self._parts.room)
        while head["taken"] < head["announced"]:
            if self._closing.wait(POLL_S):
                return
        bank = (int(head["announced"]) + 1) % 2
        self._parts.backend.offer(bank, state)
        description = msgpack.packb(self._parts.description | describe_units(model))
        file = model_bytes(replace(model, mapping=None, contraction=None))
        buffers.descriptions[bank, : len(description)] = np.frombuffer(description, np.uint8)
        buffers.files[bank, : len(file)] = np.frombuffer(file, np.uint8)
        buffers.unit_fits[bank], self._models[bank] = new_unit_fits(model, MAX_UNITS), model
        buffers.updates[bank] = due, len(model.units), len(description), len(file), 0
        head["announced"] += 1
