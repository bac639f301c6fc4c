"""Makes one model of the sites' own: each unit is reported once, under a number of its own."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ....protocol.model import Model, Site
from ...recording import Recording
from ...spikes import are_near
from ..preparing.excerpt import Excerpt, active_spans

MOST_LAG_S, JITTER_S = 0.006, 0.0005  # between the marks of one discharge on two sites
SAME_SHARE, FEWEST_SHARED = 0.5, 10  # of the sparser train; units in synchrony share a tenth


class Firing(NamedTuple):
    """A site's discharges at calibration, on the recording's clock."""

    trains_s: list[np.ndarray]  # by row
    seen_s: np.ndarray  # a time from every millisecond or so that was calibrated on

    @classmethod
    def of(cls, model: Model, recording: Recording) -> "Firing":
        times_s = Excerpt.read(recording, active_spans(recording)).times_s
        assert model.contraction
        trains_s = [
            np.interp(
                model.contraction.of(number)["time_s"].astype(float) * recording.rate_hz,
                np.arange(len(times_s)),
                times_s,
            )
            for number in model.units["number"]
        ]
        return cls(trains_s, times_s[:: round(recording.rate_hz / 1000)].copy())


class Found(NamedTuple):
    site: Site
    known: Collection[int]  # the numbers that its units had before
    firing: Firing | None  # if it may have new ones


def repeated_rows(found: Sequence[Found]) -> list[np.ndarray]:
    """For each site's units: it is a new one, and another site has it too and sees it better."""
    repeated = [np.zeros(len(each.site.model.units), bool) for each in found]
    for pair in combinations(range(len(found)), 2):
        first, second = (found[index].firing for index in pair)
        for rows in np.argwhere(are_same(first, second)).tolist() if first and second else ():
            places = list(zip(pair, rows, strict=True))
            merits = [_merit(found[index], row) for index, row in places]
            if not min(merits)[0]:
                index, row = places[merits.index(min(merits))]
                repeated[index][row] = True
    return repeated


def _merit(found: Found, row: int) -> tuple[bool, bool, float]:
    unit = found.site.model.units[row]
    return unit["number"] in found.known, unit["trusted"], unit["snr"]


def are_same(first: Firing, second: Firing) -> np.ndarray:
    """[unit of one, unit of the other]: they fire together, wherever both were calibrated."""
    ours, theirs = (
        [train_s[are_near(train_s, other.seen_s, MOST_LAG_S)] for train_s in firing.trains_s]
        for firing, other in ((first, second), (second, first))
    )
    return np.array([[fire_together(one, other) for other in theirs] for one in ours])


def fire_together(one_s: np.ndarray, other_s: np.ndarray) -> bool:
    least = max(SAME_SHARE * min(len(one_s), len(other_s)), FEWEST_SHARED)
    near_s = one_s[are_near(one_s, other_s, MOST_LAG_S)]
    if len(near_s) < least:
        return False
    lags_s = other_s[np.searchsorted(other_s, near_s - MOST_LAG_S)] - near_s
    return bool(np.sum(abs(lags_s - np.median(lags_s)) <= JITTER_S) >= least)


def numbered_on(model: Model, known: Collection[int], last_number: int) -> Model:
    """Its units that are not `known` get the numbers after `last_number`."""
    units, contraction = model.units.copy(), model.contraction
    is_new = ~np.isin(units["number"], list(known))
    units["number"][is_new] = last_number + 1 + np.arange(is_new.sum())
    if contraction:
        numbers = dict(zip(model.units["number"].tolist(), units["number"].tolist(), strict=True))
        discharges = contraction.discharges[np.isin(contraction.discharges["unit"], list(numbers))]
        discharges["unit"] = [numbers[number] for number in discharges["unit"].tolist()]
        contraction = replace(contraction, discharges=discharges)
    background = model.background.copy()
    background["number"] *= np.isin(background["number"], list(known))
    return replace(
        model,
        units=units,
        background=background,
        contraction=contraction,
        highest_number=last_number,
    )
