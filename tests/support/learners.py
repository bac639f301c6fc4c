"""A learner beside an edge on a rig, and the session that such a run leaves."""

import threading

from myoedge.host.calibration import Learner
from myoedge.host.session.recorder import Recorder
from myoedge.protocol.link import messages
from support.waiting import wait_until


class InlineLearner:
    """A learner in the updater's own thread. It gives `models` in turn, if there are any."""

    def __init__(self, model, models=None):
        self.learner, self.models = Learner(model), models and list(models)
        self.begun = self.updates = 0
        self.may_answer, self.has_answered = threading.Event(), threading.Event()
        self.may_answer.set()

    def revise(self, signal):
        self.has_answered.clear()
        self.begun += 1
        self.may_answer.wait()
        model = (
            self.learner.revise(signal) if self.models is None else (self.models or [None]).pop(0)
        )
        self.updates += bool(model)
        self.has_answered.set()
        return model

    def check(self):
        pass

    def close(self):
        self.may_answer.set()


def run(rig, seconds, waits=True):
    """The clock stands still while the learner works, so it is always on time."""
    buffers, learner = rig.runtime.parts.buffers.head[0], rig.learner
    for _ in range(round(seconds / 0.1)):
        rig.send(messages.Heartbeat(wants_signal=1))
        rig.run(0.1)
        rig.closure.append(rig.firmware.position[0])
        if waits and buffers["recalibrations"]:
            wait_until(
                lambda: learner.begun == buffers["recalibrations"] and learner.has_answered.wait(60)
            )
            wait_until(lambda: buffers["announced"] in (learner.updates, buffers["taken"] + 1))
        rig.runtime.updater.poll()


def record(path, heard):
    recorder, last = (
        Recorder(path),
        [each for each in heard if isinstance(each, messages.Signal)][-1],
    )
    for message in heard:
        if message is not last:
            recorder(message)
    recorder.close()
