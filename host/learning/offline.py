"""Learning from a recording: as a live run would, or in hindsight."""

from collections.abc import Callable

import numpy as np

from ...edge.learning.schedule import new_signal_history, record, window_of
from ...protocol.sites import AnyModel
from ..calibration import Learner
from ..recording import Recording


class LearntUpdates:
    """As they would come live. Each is only worked out when its model is due."""

    def __init__(self, model: AnyModel) -> None:
        self._learner, self._history = Learner(model), new_signal_history(model)
        self._waiting: list[tuple[int, np.ndarray]] = []  # when each is due, and its window

    def room(self, position: int) -> float:
        return max(int(self._history.head["due"][0]) - position, 1)

    def before(self, position: int) -> AnyModel | None:
        if self._waiting and self._waiting[0][0] <= position:
            return self._learner.revise(self._waiting.pop(0)[1])
        return None

    def add_samples(self, samples: np.ndarray, first: int) -> None:
        if record(self._history, samples, first):
            self._waiting.append((int(self._history.head["due"][0]), window_of(self._history)))


def in_hindsight(
    recording: Recording, model: AnyModel, progress: Callable[[float], None]
) -> dict[int, AnyModel]:
    """Each update, from the first sample of the signal that it was learnt from."""
    learner, history, models = Learner(model), new_signal_history(model), {}
    period, window = (int(history.head[name][0]) for name in ("period", "window"))
    recording, step, earliest = recording.in_unit(model.amplitude_unit), min(period, window), 0
    for stop in (*range(step, recording.samples, step), recording.samples):
        if revised := learner.revise(recording.read(max(stop - window, 0), stop)):
            earliest = max(stop - learner.learnt_samples, earliest)
            models[earliest] = revised
            earliest += step
        progress(stop / recording.samples)
    return models
