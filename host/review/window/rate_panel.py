"""Each unit's instantaneous discharge rate, and below it the whole recording at a glance."""

import math

import numpy as np
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ...monitor.window.signal_panel import round_up
from ...monitor.window.strokes import ticks
from ...monitor.window.theme import ACCENT, RULE, TRACE, Panel, unit_colour
from ..controller import Controller
from .canvas import Canvas, Pointer, faded, segments
from .signal_panel import ZOOM_STEP, Act

HINT = "click goes there, wheel zooms; times in s"
MOST_POINTS = 3000  # over all units; beyond that only every so many are drawn
PAUSE_S = 0.5  # a longer interval gives no rate
HEADROOM = 2.0  # a row's top over its unit's median rate
CHOSEN_ROWS = 0.3  # of the height at least, for the chosen unit
NAME_PIXELS, DOT_PIXELS, HIT_PIXELS = 11, 3, 5
OVERVIEW_HEIGHT, OVERVIEW_BINS = 44, 300


class RatePanel(Panel):
    def __init__(self, controller: Controller, act: Act) -> None:
        self.canvas, self.overview, both = Canvas(), Canvas(), QWidget()
        super().__init__("discharge rates", (both, 1))
        self.overview.setFixedHeight(OVERVIEW_HEIGHT)
        column = QVBoxLayout(both)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.canvas, 1)
        column.addWidget(self.overview)
        self._editor, self._view = controller.editor, controller.view
        self._traces = controller.editor.traces
        self.rows: dict[int, tuple[float, float]] = {}  # each unit's bottom and top
        self.canvas.pressed.connect(lambda at: act(lambda: self._press(at)))
        self.canvas.wheeled.connect(lambda by: act(lambda: self._view.zoom_rates(ZOOM_STEP**-by)))
        for signal in (self.overview.pressed, self.overview.dragged):
            signal.connect(lambda at: act(lambda: self._view.go_to(at.x)))

    def redraw(self) -> None:
        view, canvas, units = self._view, self.canvas, self._editor.units
        self.note.setText(HINT)
        heights = [max(CHOSEN_ROWS * len(units), 1) if unit == view.unit else 1 for unit in units]
        edges = 1 - np.cumsum([0, *heights]) / max(sum(heights), 1)
        self.rows = {unit: (edges[row + 1], edges[row]) for row, unit in enumerate(units)}
        every = math.ceil(NAME_PIXELS * max(sum(heights), 1) / max(canvas.height(), 1))
        named = [unit for row, unit in enumerate(units) if row % every == 0 or unit == view.unit]
        canvas.begin(view.rate_limits_s, (0, 1), [(sum(self.rows[n]) / 2, str(n)) for n in named])
        for row, (unit, upward) in enumerate(self.rows.items()):
            canvas.band(view.rate_limits_s, upward, faded(RULE, 0.3 * (row % 2)))
            self._draw_rates(unit, *upward)
        for gap_s in self._traces.gaps_between(*view.rate_limits_s)[:MOST_POINTS]:
            canvas.band(gap_s, (0, 1), RULE)
        canvas.band(view.limits_s, (0, 1), faded(ACCENT, 0.15))
        canvas.lines(ticks(np.array([view.cursor_s]), 0, 1), faded(ACCENT, 0.6))
        self._draw_overview()

    def _draw_rates(self, unit: int, low: float, high: float) -> None:
        """Each is drawn at the spike that ends its interval, and no higher than the row."""
        canvas, trains, colour = self.canvas, self._traces.trains, unit_colour(unit)
        times, (start_s, stop_s) = trains.times(unit), self._view.rate_limits_s
        first, last = times.searchsorted((start_s, stop_s))
        step = (last - first) * len(self.rows) // MOST_POINTS + 1
        shown = np.arange(max(first - 1, 0), min(last + 1, len(times)), step)
        if not len(shown):
            return
        intervals = np.where(shown > 0, times[shown] - times[shown - 1], np.inf)
        rates_hz = np.where(intervals < PAUSE_S, 1 / np.maximum(intervals, 1e-6), 0)
        median_hz = float(np.median(rates_hz[rates_hz > 0])) if rates_hz.any() else 0.0
        top_hz, dot = round_up(HEADROOM * median_hz), DOT_PIXELS * canvas.pixel[1] / 2
        x, y = times[shown], low + dot + (high - low - 2 * dot) * np.minimum(rates_hz / top_hz, 1)
        if step == 1:
            canvas.lines(segments(x, np.where(rates_hz > 0, y, np.nan))[:, 0], faded(colour, 0.45))
        canvas.lines(ticks(x, y - dot / 4, y + dot / 4), colour, DOT_PIXELS if step == 1 else 1)
        edited = trains.of(unit)["edited"][shown]
        if not edited.all():
            canvas.lines(ticks(x[edited], y[edited] - 3 * dot, y[edited] + 3 * dot), "white")
        if unit == self._view.unit and median_hz:
            figures = f"unit {unit}: median {median_hz:.1f} Hz, row from 0 to {top_hz:g} Hz"
            self.note.setText(f"{figures}     {HINT}")

    def _draw_overview(self) -> None:
        """The rate of all units together."""
        traces, canvas = self._traces, self.overview
        bins = int(np.clip(traces.recording.duration_s / 0.2, 1, OVERVIEW_BINS))
        edges_s = np.linspace(traces.start_s, traces.stop_s, bins + 1)
        so_far = sum(traces.trains.times(unit).searchsorted(edges_s) for unit in self.rows)
        counts = np.diff(so_far + np.zeros(bins + 1))
        canvas.begin((traces.start_s, traces.stop_s), (0, 1), [(0.5, "all")])
        canvas.curves(edges_s.repeat(2)[1:-1], 0.9 * counts.repeat(2) / max(counts.max(), 1), TRACE)
        canvas.band(self._view.rate_limits_s, (0, 1), faded(ACCENT, 0.15))
        canvas.lines(ticks(np.array([self._view.cursor_s]), 0, 1), ACCENT)

    def _press(self, at: Pointer) -> None:
        view = self._view
        view.go_to(at.x)
        for unit, (low, high) in self.rows.items():
            if low <= at.y < high:
                view.choose_unit(unit)
                if len(spike := view.spike_near(at.x, HIT_PIXELS * self.canvas.pixel[0], unit)):
                    view.choose_spike(spike)
                    view.middle_s = view.cursor_s
