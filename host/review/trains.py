"""Spikes under review, kept by unit so that an edit touches only its own train."""

import numpy as np
from numpy.typing import ArrayLike

from ..export.spikes_csv import TIME_DECIMALS
from ..spikes import SPIKES

FLAGS = ("edited", "fixed")  # changed in a review; placed by the user, so resolving leaves it
MARKED = np.dtype([*SPIKES.descr, *((flag, "?") for flag in (*FLAGS, "deleted"))])
NO_SPIKES = np.empty(0, MARKED)
_BYTES = np.dtype((np.void, MARKED.itemsize))  # numpy copies these far faster than records


def marked(spikes: np.ndarray, **fields: ArrayLike) -> np.ndarray:
    """A `MARKED` copy with those fields changed, and its times as a file will hold them."""
    copy = np.zeros(len(spikes), MARKED)
    for name in spikes.dtype.names or ():
        copy[name] = spikes[name]
    for name, values in fields.items():
        copy[name] = values
    copy["time_s"] = copy["time_s"].round(TIME_DECIMALS)
    return copy


def in_order(*parts: np.ndarray) -> np.ndarray:
    spikes = np.concatenate([part.view(_BYTES) for part in (NO_SPIKES, *parts)]).view(MARKED)
    return spikes[np.argsort(spikes["time_s"], kind="stable")]


class Trains:
    """An array that it has handed out never changes, so other threads may read it."""

    def __init__(self, spikes: np.ndarray) -> None:
        self._trains: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # times, and whole spikes
        self.change(NO_SPIKES, spikes)

    @property
    def counts(self) -> dict[int, int]:
        """By unit, in order of number."""
        return {unit: len(times) for unit, (times, _) in self._trains.items()}

    def times(self, unit: int) -> np.ndarray:
        return self._trains[unit][0] if unit in self._trains else np.empty(0)

    def of(self, unit: int) -> np.ndarray:
        return self._trains[unit][1] if unit in self._trains else NO_SPIKES

    def between(self, start_s: float = -np.inf, stop_s: float = np.inf) -> np.ndarray:
        trains, span = self._trains.values(), (start_s, stop_s)
        return in_order(*(spikes[slice(*times.searchsorted(span))] for times, spikes in trains))

    def holds(self, spikes: np.ndarray) -> bool:
        for unit in np.unique(spikes["unit"]).tolist():
            times, places = self.times(unit), self.places(unit, spikes)
            wanted = np.sort(spikes["time_s"][spikes["unit"] == unit])
            if places[-1] >= len(times) or (times[places] != wanted).any():
                return False
        return True

    def change(self, removed: np.ndarray, added: np.ndarray) -> None:
        trains = dict(self._trains)
        for unit in np.union1d(removed["unit"], added["unit"]).tolist():
            times, spikes = self.times(unit), self.of(unit).view(_BYTES)
            if len(gone := self.places(unit, removed)):
                times, spikes = np.delete(times, gone), np.delete(spikes, gone)
            if len(new := in_order(added[added["unit"] == unit])):
                places = times.searchsorted(new["time_s"])
                times = np.insert(times, places, new["time_s"])
                spikes = np.insert(spikes, places, new.view(_BYTES))
            trains[unit] = times, spikes.view(MARKED)
        self._trains = {unit: trains[unit] for unit in sorted(trains) if len(trains[unit][0])}

    def places(self, unit: int, spikes: np.ndarray) -> np.ndarray:
        """Where the unit's share of them is in its train. A file may repeat a spike."""
        wanted = np.sort(spikes["time_s"][spikes["unit"] == unit])
        repeats = np.arange(len(wanted)) - wanted.searchsorted(wanted)
        return self.times(unit).searchsorted(wanted) + repeats
