"""One recalibration after another: the blind search, begun from the model, on the last seconds."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....protocol.model import MAX_UNITS, Model
from ...processing.noise import FIRST_SHAPE_ERROR
from ..finding.fitting import refit
from ..finding.revision import drop_weak
from ..finding.search import grow
from ..grading.evidence import FEWEST_SPIKES
from ..grading.grades import merits, the_best, without_spurious
from ..preparing.prepared import PreparedSignal
from ..unit import Unit
from .stretch import (
    SHORTEST_S,
    last_change,
    noise_of,
    open_stretch,
    powers,
    scaled,
    since,
    unexplained,
)
from .table_update import update_table
from .unit_table import UnitTable

LATEST_S = 4.0  # the latest signal, which tells whether a recalibration is due
WORSE = 1.3  # a factor in the unexplained share, over what the last recalibration left
LONGEST_WAIT = 16  # in recalibrations, while nothing gets worse; a small new unit hardly shows
ROUNDS = 2
NOISE_CHANGE = 2.2  # a factor in its variance, from which on the filter's gain follows it
LEAST_GAIN, LEAST_GAIN_SHARE = 8.0, 0.035  # in right spikes, for a model to be worth an update


class SiteLearner:
    """The same signals, in the same order, give the same models."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.learnt_samples = 0  # how far back the signal reached that `model` was learnt from
        self._table, self._first_gain = UnitTable.of(model), np.linalg.norm(model.whitener)
        self._candidates: list[Unit] = self._table.background  # to begin the next search with
        self._left, self._wait, self._waited = 0.0, 1, 0

    def trains_s(self, signal: np.ndarray) -> list[np.ndarray]:
        """Of its units, in seconds from the signal's end."""
        prepared = open_stretch(self.model, signal)
        units = self._table.tried(prepared)[: len(self._table.awake)]
        return [prepared.times(unit) - prepared.duration_s for unit in units]

    def revise(
        self, signal: np.ndarray, last_number: int, others: Callable[[], list[np.ndarray]]
    ) -> Model | None:
        """A better model for the last seconds of signal, [sample, channel], if there is one.

        `others` gives the `trains_s` of the other sites, whose units are no new ones here.
        """
        if len(signal) < SHORTEST_S * self.model.rate_hz:
            return None
        prepared = open_stretch(self.model, signal)
        if not self._is_due(prepared):
            return None
        seen = self._table.tried(prepared)
        quiet = min(float(np.linalg.norm(prepared.whitener) / self._first_gain) ** 2, 1)
        start = last_change(prepared, powers(prepared, seen), quiet)
        if start is None:
            return None
        prepared, seen = since(prepared, start), [_since(unit, start) for unit in seen]
        before = _merit(prepared, self._table, seen)
        self._left = unexplained(powers(prepared, seen))
        prepared, found = self._search(prepared, seen)
        table, after = update_table(prepared, self._table, found, last_number, others)
        gain = _merit(prepared, table, after) - before
        is_better = gain > max(LEAST_GAIN, LEAST_GAIN_SHARE * before) and bool(table.awake)
        self._wait, self._waited = 1 if is_better else min(2 * self._wait, LONGEST_WAIT), 0
        self._candidates = table.background
        if not is_better:
            for old, new in zip(self._table.entries, table.entries, strict=False):
                old.idle = new.idle if old.row["number"] == new.row["number"] else old.idle
            return None
        self._table, self.model = table, table.model(prepared, self.model)
        self.learnt_samples, self._left = len(prepared.raw), unexplained(powers(prepared, after))
        return self.model

    def _is_due(self, prepared: PreparedSignal) -> bool:
        self._waited += 1
        if self._waited >= self._wait:
            return True
        latest = since(prepared, max(len(prepared.cleaned) - prepared.samples(LATEST_S), 0))
        return unexplained(powers(latest, self._table.tried(latest))) > WORSE * self._left

    def _search(
        self, prepared: PreparedSignal, seen: list[Unit]
    ) -> tuple[PreparedSignal, list[Unit]]:
        """No unit has a number here, since fitting can turn a known shape into any unit nearby."""
        known, gain = seen[: len(self._table.awake)], np.linalg.norm(prepared.whitener)
        live_share = prepared.live_channels / prepared.whitened.shape[1]
        power = np.square(prepared.whitened[prepared.active]).mean() / live_share
        prepared = scaled(prepared, max(FIRST_SHAPE_ERROR.share * power, min(power, 1)))
        prepared, units = refit(prepared, drop_weak(prepared, known))
        candidates = [Unit(unit.waveform, sway=unit.sway) for unit in self._candidates]
        for _ in range(ROUNDS):
            prepared, units = grow(prepared, units, candidates) or (prepared, units)
            prepared, candidates = scaled(prepared, noise_of(prepared, units)), []
        # A light contraction is quiet, but the noise will be back with the units that it lacks.
        noise = float(gain / np.linalg.norm(prepared.whitener)) ** 2
        is_light = len({len(unit.train) >= FEWEST_SPIKES for unit in known}) > 1
        if noise < NOISE_CHANGE and (is_light or noise > 1 / NOISE_CHANGE):
            prepared = replace(prepared, whitener=self.model.whitener)
        return prepared, the_best(prepared, without_spurious(prepared, units), MAX_UNITS)


def _since(unit: Unit, sample: int) -> Unit:
    later = unit.centres >= sample
    return replace(unit, centres=unit.centres[later] - sample, odds=unit.odds[later])


def _merit(prepared: PreparedSignal, table: UnitTable, tried: list[Unit]) -> float:
    """The right spikes of its reported units, less the wrong ones."""
    return float(merits(prepared, tried)[: len(table.awake)].sum())
