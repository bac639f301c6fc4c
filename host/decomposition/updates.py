"""Where a decomposer's updates come from: a learner, or a list that is known beforehand."""

import math
from collections.abc import Mapping
from typing import Protocol

import numpy as np

from ...protocol.sites import AnyModel


class Updates(Protocol):
    def room(self, position: int) -> float:
        """How many samples may come from `position` on, before `before` is asked again."""

    def before(self, position: int) -> AnyModel | None:
        """The model that takes effect there, if any."""

    def add_samples(self, samples: np.ndarray, first: int) -> None: ...


class ListedUpdates:
    def __init__(self, models: Mapping[int, AnyModel]) -> None:
        self._coming = sorted(models.items(), key=lambda each: -each[0])

    def room(self, position: int) -> float:
        return max(self._coming[-1][0] - position, 1) if self._coming else math.inf

    def before(self, position: int) -> AnyModel | None:
        return self._coming.pop()[1] if self._coming and self._coming[-1][0] <= position else None

    def add_samples(self, samples: np.ndarray, first: int) -> None:
        pass
