"""Lets a learnt unit drive the hand, once it has proved itself on fresh signal.

Its place in a pool is fitted to the effort as the hand has had it. So it brings no jump.
"""

from dataclasses import replace

import numpy as np

from ...protocol.mapping import FEATURES, Mapping
from ...protocol.pools import WEIGHT
from ..effort.fitting import fit_members
from ..effort.state import Effort, describe_member
from ..fit.tracker import SOUND_QUALITY, FitTracker
from .buffers import LearningBuffers, in_order

FEWEST_SPIKES = 30
LEAST_WEIGHT = 0.5  # of an output's effort as the cause of its firing


class NewUnits:
    """Of one site, off the loop. That reads a unit's place in a pool only while it has a weight."""

    def __init__(
        self,
        buffers: LearningBuffers,
        tracker: FitTracker,
        rows: np.ndarray,
        site: int,
        effort: Effort,
        rate_hz: float,
    ) -> None:
        self.members: dict[int, np.ndarray] = {}  # by number: [output, 5] of `Pools.units`
        self._buffers, self._tracker, self._rows = buffers, tracker, rows
        self._effort, self._rate_hz = effort, rate_hz
        self._may_join = effort.outputs["has_pool"] & (effort.reliance[:, site] > 0)
        self._since_s: dict[int, float] = {}  # when each that is on trial was first seen
        self._described: dict[int, int] = {}  # by number, the units that only lack their weight

    def review(self, now_s: float) -> list[int]:
        """Returns the numbers of those that have just begun to drive."""
        units = self._tracker.units
        joined = {n: index for n, index in self._described.items() if units["number"][index] == n}
        for number, index in joined.items():
            self._effort.members["weight"][:, self._rows[index]] = self.members[number][:, WEIGHT]
            units["counts"][index] = True
        on_trial = {int(units["number"][i]): i for i in np.flatnonzero(~units["counts"]).tolist()}
        self._since_s = {number: self._since_s.get(number, now_s) for number in on_trial}
        self._described = {n: index for n, index in on_trial.items() if self._try(n, index)}
        return list(joined)

    def _try(self, number: int, index: int) -> bool:
        unit, row, head = self._tracker.units[index], self._rows[index], self._buffers.head[0]
        is_sound = unit["spikes"] >= FEWEST_SPIKES and unit["quality"] > SOUND_QUALITY
        if not (is_sound and unit["weight"] and self._tracker.head["proven"][0]):
            return False
        spikes, ticks = (
            in_order(self._buffers.spikes, head["spikes"]),
            in_order(self._buffers.efforts, head["ticks"]),
        )
        since_s = max(self._since_s[number], spikes["position"][0] / self._rate_hz)
        train_s = np.sort(spikes["position"][spikes["unit"] == row]) / self._rate_hz
        ticks = ticks[ticks[:, 0] >= since_s]
        if not len(ticks):
            return False
        member = fit_members([train_s[train_s >= since_s]], ticks[:, 0], ticks[:, 1:])[:, 0]
        member[:, WEIGHT] *= self._may_join
        if member[:, WEIGHT].max() < LEAST_WEIGHT:
            return False
        describe_member(self._effort, row, member)
        self.members[number] = member
        return True

    def added_to(self, mapping: Mapping, numbers: np.ndarray) -> Mapping:
        """With those of them that are among `numbers`."""
        added = [number for number in self.members if number in numbers]
        if not (added and mapping.pools):
            return mapping
        members = np.stack([self.members[number] for number in added], axis=1)
        weights = np.zeros((len(mapping.outputs), len(added), FEATURES))
        return replace(
            mapping,
            units=np.concatenate([mapping.units, added]),
            weights=np.concatenate([mapping.weights, weights], axis=1),
            pools=replace(
                mapping.pools, units=np.concatenate([mapping.pools.units, members], axis=1)
            ),
        )
