"""Gives the learner its lessons, and puts its models where the loop takes them. Off the loop."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import msgpack
import numpy as np

from ...kernels.decompose import new_state
from ...protocol.link.codes import Learning
from ...protocol.model import MAX_UNITS, Model
from ...protocol.model_file import model_bytes
from ..assembly import Assembly
from ..fit.scores import new_judged
from ..stages.diagnostics.description import describe_units
from .desk import Desk
from .recruits import Recruits
from .schedule import SPARE_S, Learner, window_of

POLL_S = 0.02
REVIEW_S = 0.5  # of the units that are on trial
_log = logging.getLogger(__name__)


class Tutor:
    """`look_in` is a chore. Whatever goes wrong in learning, the run goes on with what it has."""

    def __init__(self, parts: Assembly, desk: Desk) -> None:
        self._parts, self._desk, self._rate_hz = parts, desk, parts.plan.model.rate_hz
        self._models = [parts.plan.model] * 2  # by bank
        self._recruits = Recruits(desk, parts.assessor.judge, parts.effort, self._rate_hz)
        self._closing = threading.Event()
        self._due = np.inf  # the sample by which the present lesson should be over
        self._review_s, self._trouble = 0.0, ""
        self._tell(Learning.ON)

    @contextmanager
    def teaching(self, learner: Learner) -> Iterator[None]:
        thread = threading.Thread(target=self._teach, args=[learner], name="tutor")
        thread.start()
        try:
            yield
        finally:
            self._closing.set()
            learner.close()  # which ends a lesson at once
            thread.join()

    @property
    def model(self) -> Model:
        """The one in use, to be saved: with the units that have joined its trained pools."""
        model, base = self._models[self._desk.head["taken"][0] % 2], self._parts.plan.model
        if model.mapping and self._parts.plan.settings.intent.mode_for(base) == "trained":
            mapping = self._recruits.added_to(model.mapping, model.units["number"])
            model = replace(model, mapping=mapping)
        return model.without_dormant()

    def look_in(self) -> None:
        sample, turn = self._parts.bulletin.report["sample"][0], self._parts.bulletin.turn[0]
        now_s = sample / self._rate_hz
        if self._trouble and turn["learner"] != Learning.FAILED and not turn["ending"]:
            _log.warning("Learning has stopped: %s. The run goes on without it.", self._trouble)
            self._tell(Learning.FAILED)
        elif turn["learner"] == Learning.ON and sample > self._due:
            _log.warning("%.2f s: the learner is slow, so its updates come late.", now_s)
            self._tell(Learning.SLOW)
        if now_s >= self._review_s:
            self._review_s = now_s + REVIEW_S
            for number in self._recruits.review(now_s):
                _log.info("%.2f s: unit %d has proved itself, and drives the hand", now_s, number)

    def _tell(self, state: Learning) -> None:
        self._parts.bulletin.turn["learner"] = state

    def _teach(self, learner: Learner) -> None:
        head, tape, lessons = self._desk.head[0], self._desk.tape.head[0], 0
        try:
            while not self._closing.wait(POLL_S):
                learner.check()
                is_recent = tape["written"] - tape["marked"] < SPARE_S / 2 * self._rate_hz
                if head["lessons"] > lessons and is_recent:
                    lessons, self._due = int(head["lessons"]), int(tape["due"])
                    if model := learner.revise(window_of(self._desk.tape)):
                        self._announce(model, int(self._due))
                    if self._parts.bulletin.report["sample"][0] <= self._due:
                        self._tell(Learning.ON)
                    self._due = np.inf
        except Exception as error:
            self._trouble = str(error) or type(error).__name__

    def _announce(self, model: Model, due: int) -> None:
        desk, head = self._desk, self._desk.head[0]
        state = new_state(model, 1, room=self._parts.room)
        while head["taken"] < head["announced"]:
            if self._closing.wait(POLL_S):
                return
        bank = (int(head["announced"]) + 1) % 2
        self._parts.backend.offer(bank, state)
        description = msgpack.packb(self._parts.description | describe_units(model))
        file = model_bytes(replace(model, mapping=None, contraction=None))
        desk.descriptions[bank, : len(description)] = np.frombuffer(description, np.uint8)
        desk.files[bank, : len(file)] = np.frombuffer(file, np.uint8)
        desk.judged[bank], self._models[bank] = new_judged(model, MAX_UNITS), model
        desk.slips[bank] = due, len(model.units), len(description), len(file), 0
        head["announced"] += 1
