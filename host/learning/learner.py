"""One lesson after another: calibration's own search, begun from the model, on the last seconds."""

from dataclasses import replace

import numpy as np

from ...protocol.model import MAX_UNITS, Model
from ..calibration.fitting import refit
from ..calibration.grading import merits, the_best, without_scraps
from ..calibration.noise import FIRST_SHAPE_ERROR
from ..calibration.revision import FEWEST_SPIKES, drop_weak
from ..calibration.search import grow
from ..calibration.site import Site, Unit
from .enrolment import enrol
from .roll import Roll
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

GLANCE_S = 4.0  # the latest signal, which tells whether a lesson is due
WORSE = 1.3  # a factor in the unexplained share, over what the last lesson left
LONGEST_WAIT = 16  # in lessons, while nothing gets worse; a small new unit hardly shows
ROUNDS = 2
NOISE_CHANGE = 2.2  # a factor in its variance, from which on the filter's gain follows it
LEAST_GAIN, LEAST_GAIN_SHARE = 8.0, 0.035  # in right spikes, for a model to be worth an update


class Learner:
    """The same signals, in the same order, give the same models."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.learnt_samples = 0  # how far back the signal reached that `model` was learnt from
        self._roll, self._first_gain = Roll.of(model), np.linalg.norm(model.whitener)
        self._leads: list[Unit] = self._roll.background  # shapes to begin the next lesson with
        self._left, self._wait, self._waited = 0.0, 1, 0

    def revise(self, signal: np.ndarray) -> Model | None:
        """A better model for the last seconds of signal, [sample, channel], if there is one."""
        if len(signal) < SHORTEST_S * self.model.rate_hz:
            return None
        site = open_stretch(self.model, signal)
        if not self._is_due(site):
            return None
        seen = self._roll.tried(site)
        quiet = min(float(np.linalg.norm(site.whitener) / self._first_gain) ** 2, 1)
        start = last_change(site, powers(site, seen), quiet)
        if start is None:
            return None
        site, seen = since(site, start), [_since(unit, start) for unit in seen]
        before, self._left = _merit(site, self._roll, seen), unexplained(powers(site, seen))
        site, found = self._search(site, seen)
        roll, after = enrol(site, self._roll, found, self.model.last_number)
        gain = _merit(site, roll, after) - before
        is_better = gain > max(LEAST_GAIN, LEAST_GAIN_SHARE * before) and bool(roll.awake)
        self._wait, self._waited = 1 if is_better else min(2 * self._wait, LONGEST_WAIT), 0
        self._leads = roll.background
        if not is_better:
            for old, new in zip(self._roll.entries, roll.entries, strict=False):
                old.idle = new.idle if old.row["number"] == new.row["number"] else old.idle
            return None
        self._roll, self.model = roll, roll.model(site, self.model)
        self.learnt_samples, self._left = len(site.raw), unexplained(powers(site, after))
        return self.model

    def _is_due(self, site: Site) -> bool:
        self._waited += 1
        if self._waited >= self._wait:
            return True
        latest = since(site, max(len(site.cleaned) - site.samples(GLANCE_S), 0))
        return unexplained(powers(latest, self._roll.tried(latest))) > WORSE * self._left

    def _search(self, site: Site, seen: list[Unit]) -> tuple[Site, list[Unit]]:
        """No unit has a number here, since fitting can turn a known shape into any unit nearby."""
        known, gain = seen[: len(self._roll.awake)], np.linalg.norm(site.whitener)
        live_share = site.live_channels / site.whitened.shape[1]
        power = np.square(site.whitened[site.active]).mean() / live_share
        site = scaled(site, max(FIRST_SHAPE_ERROR.share * power, min(power, 1)))
        site, units = refit(site, drop_weak(site, known))
        leads = [Unit(unit.waveform, sway=unit.sway) for unit in self._leads]
        for _ in range(ROUNDS):
            site, units = grow(site, units, leads) or (site, units)
            site, leads = scaled(site, noise_of(site, units)), []
        # A light contraction is quiet, but the noise will be back with the units that it lacks.
        noise = float(gain / np.linalg.norm(site.whitener)) ** 2
        is_light = len({len(unit.train) >= FEWEST_SPIKES for unit in known}) > 1
        if noise < NOISE_CHANGE and (is_light or noise > 1 / NOISE_CHANGE):
            site = replace(site, whitener=self.model.whitener)
        return site, the_best(site, without_scraps(site, units), MAX_UNITS)


def _since(unit: Unit, sample: int) -> Unit:
    later = unit.centres >= sample
    return replace(unit, centres=unit.centres[later] - sample, odds=unit.odds[later])


def _merit(site: Site, roll: Roll, tried: list[Unit]) -> float:
    """The right spikes of its reported units, less the wrong ones."""
    return float(merits(site, tried)[: len(roll.awake)].sum())
