"""Where the user looks, and what is chosen."""

import numpy as np

from ..processing.averaging import HALF_S
from .doubts import PLACE_S, Doubt
from .editor import Editor
from .trains import NO_SPIKES, in_order

SPAN_S, SPAN_RANGE_S = 0.1, (0.01, 2.0)
RATE_SPAN_S, LEAST_RATE_SPAN_S = 5.0, 0.5
LANES = 4  # channels that are shown at once
MARGIN = 0.1  # of the span: a cursor that comes closer to an edge is centred


class View:
    def __init__(self, editor: Editor) -> None:
        self._editor, self._traces = editor, editor.traces
        self.span_s, self.whitened = SPAN_S, False
        self.rate_span_s = min(RATE_SPAN_S, self._traces.recording.duration_s)
        self.unit = next(iter(editor.units), None)
        self.spike = NO_SPIKES  # or an array of one
        self._ranked = list(range(self._traces.recording.channels))
        self.cursor_s = self.middle_s = self._traces.start_s

    @property
    def limits_s(self) -> tuple[float, float]:
        return self._around_middle(self.span_s)

    @property
    def rate_limits_s(self) -> tuple[float, float]:
        return self._around_middle(self.rate_span_s)

    @property
    def channels(self) -> list[int]:
        return sorted(self._ranked[:LANES])

    def next_channels(self) -> None:
        self._ranked = self._ranked[LANES:] + self._ranked[:LANES]

    def go_to(self, time_s: float) -> None:
        self.point_at(time_s)
        self.middle_s = self.cursor_s

    def point_at(self, time_s: float) -> None:
        self.cursor_s, self.spike = self._inside(time_s), NO_SPIKES

    def pan(self, by_s: float) -> None:
        """The cursor stays in sight, so that no key acts on what cannot be seen."""
        self.middle_s = self._inside(sum(self.limits_s) / 2 + by_s)
        start_s, stop_s = self.limits_s
        if not start_s <= self.cursor_s <= stop_s:
            self.point_at(self.middle_s)

    def zoom(self, factor: float) -> None:
        """About the cursor."""
        span_s = float(np.clip(self.span_s * factor, *SPAN_RANGE_S))
        offset_s = sum(self.limits_s) / 2 - self.cursor_s
        self.middle_s, self.span_s = self.cursor_s + offset_s * span_s / self.span_s, span_s

    def zoom_rates(self, factor: float) -> None:
        whole_s = self._traces.recording.duration_s
        self.rate_span_s = min(max(self.rate_span_s * factor, LEAST_RATE_SPAN_S), whole_s)

    def choose_unit(self, unit: int | None) -> None:
        self.unit = unit
        if unit is not None:
            self._ranked = self._traces.templates.channels_of(unit).tolist()
        if len(self.spike) and self.spike["unit"][0] != unit:
            self.spike = NO_SPIKES

    def step_unit(self, direction: int) -> None:
        if units := self._editor.units:
            place = units.index(self.unit) + direction if self.unit in units else 0
            self.choose_unit(units[place % len(units)])

    def choose_spike(self, spike: np.ndarray, scroll: bool = True) -> None:
        if spike["unit"][0] != self.unit:
            self.choose_unit(int(spike["unit"][0]))
        self.point_at(self._traces.templates.centres_s(spike)[0])
        self.spike = spike
        if scroll and abs(self.cursor_s - sum(self.limits_s) / 2) > (0.5 - MARGIN) * self.span_s:
            self.middle_s = self.cursor_s

    def spike_near(self, time_s: float, reach_s: float, unit: int | None = None) -> np.ndarray:
        spikes = self._traces.trains.between(time_s - reach_s - HALF_S, time_s + reach_s + HALF_S)
        spikes = spikes if unit is None else spikes[spikes["unit"] == unit]
        distances_s = np.abs(self._traces.templates.centres_s(spikes) - time_s)
        nearest = np.argsort(distances_s)[:1]
        return spikes[nearest[distances_s[nearest] <= reach_s]]

    def step_spike(self, direction: int, own_unit: bool = False) -> None:
        traces, parts = self._traces, []
        for unit in traces.trains.counts.keys() & {self.unit} if own_unit else traces.trains.counts:
            time_s = self.cursor_s - traces.templates.delays_s.get(unit, 0.0)
            place = traces.trains.times(unit).searchsorted(time_s)
            parts.append(traces.trains.of(unit)[max(place - 2, 0) : place + 2])
        spikes = in_order(*parts)
        centres_s = traces.templates.centres_s(spikes)
        places = zip(centres_s.tolist(), spikes["unit"].tolist(), strict=True)
        here = self.cursor_s, self.spike["unit"][0] if len(self.spike) else -direction * np.inf
        ahead = [
            (place, index)
            for index, place in enumerate(places)
            if (place > here if direction > 0 else place < here)
            and traces.start_s <= place[0] <= traces.stop_s
        ]
        if ahead:
            self.choose_spike(spikes[[(min if direction > 0 else max)(ahead)[1]]])

    def show_doubt(self, doubt: Doubt) -> None:
        if len(spike := self.spike_near(doubt.time_s, PLACE_S / 4, doubt.unit)):
            self.choose_spike(spike)
        elif doubt.unit is not None:
            self.choose_unit(doubt.unit)
        self.go_to(doubt.time_s)
        self.spike, self._ranked = spike, list(doubt.channels or self._ranked)

    def follow(self, removed: np.ndarray, added: np.ndarray) -> None:
        """After an edit: show its place, if it has only one."""
        added, self.spike = added[~added["deleted"]], NO_SPIKES
        centres_s = self._traces.templates.centres_s(in_order(removed, added))
        start_s, stop_s = self.limits_s
        if np.ptp(centres_s) < SPAN_S and not start_s <= centres_s.mean() <= stop_s:
            self.go_to(centres_s.mean())
        if len(added) == 1:
            self.choose_spike(added)
        elif self.unit not in self._editor.units:
            self.choose_unit(next(iter([*added["unit"][:1].tolist(), *self._editor.units]), None))

    def _inside(self, time_s: float) -> float:
        return float(np.clip(time_s, self._traces.start_s, self._traces.stop_s))

    def _around_middle(self, span_s: float) -> tuple[float, float]:
        latest_s = self._traces.stop_s - span_s
        start_s = max(min(self.middle_s - span_s / 2, latest_s), self._traces.start_s)
        return start_s, start_s + span_s
