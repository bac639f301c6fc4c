"""Every unit's MUAP, and the chosen unit's discharges laid over each other."""

import math

import numpy as np

from ...monitor.window.signal_panel import round_up
from ...monitor.window.theme import DIM, RULE, TEXT, Panel, unit_colour
from ...processing.snippets import cut
from ..controller import Controller
from ..splitting import own_shapes
from ..traces import Traces
from .canvas import Canvas, Pointer, faded
from .signal_panel import Act

REACH_S = 0.006  # on each side of a MUAP's centre
NEARBY_S, MOST_OVERLAID = 1.0, 24
MOST_WITH_COUNTS = 16


class UnitsPanel(Panel):
    """Each on its largest channel."""

    def __init__(self, controller: Controller, act: Act) -> None:
        self.canvas = Canvas(left=False, bottom=False)
        super().__init__("units", (self.canvas, 1))
        self._editor, self._view = controller.editor, controller.view
        self.cells: dict[int, tuple[int, int]] = {}  # each unit's column and row, counted downward
        self._shown: object = None
        self.canvas.pressed.connect(lambda at: act(lambda: self._press(at)))
        self.note.setText("click or ↑ ↓ chooses")

    def redraw(self) -> None:
        canvas, traces, units = self.canvas, self._editor.traces, self._editor.units
        shown = (
            traces.templates,
            traces.trains.counts,
            self._view.unit,
            self._view.whitened,
            canvas.pixel,
        )
        if shown == self._shown:
            return
        self._shown = shown
        columns = max(math.ceil(math.sqrt(len(units))), 1)
        self.cells = {unit: divmod(index, columns)[::-1] for index, unit in enumerate(units)}
        canvas.begin((0, columns), (-max(math.ceil(len(units) / columns), 1), 0))
        shapes = {unit: _muap(traces, unit, self._view.whitened) for unit in units}
        low = min((shape.min() for shape in shapes.values()), default=0)
        height = max((shape.max() for shape in shapes.values()), default=0) - low or 1
        (across, upward), counts = canvas.pixel, traces.trains.counts
        for unit, (column, row) in self.cells.items():
            if unit == self._view.unit:
                canvas.band((column, column + 1), (-row - 1, -row), RULE)
            x, colour = column + np.linspace(0.05, 0.95, len(shapes[unit])), unit_colour(unit)
            canvas.curves(x, 0.8 * (shapes[unit] - low) / height - row - 0.87, colour)
            canvas.text(column + 4 * across, -row - 9 * upward, str(unit), colour, anchor=0)
            if len(units) <= MOST_WITH_COUNTS:
                site = self._editor.document.sites.get(unit)
                count = f"site {site}, " * bool(site) + f"{counts.get(unit, 0)}×"
                canvas.text(column + 1 - 4 * across, 9 * upward - row - 1, count, DIM, anchor=1)

    def _press(self, at: Pointer) -> None:
        for unit, cell in self.cells.items():
            if cell == (math.floor(at.x), math.floor(-at.y)):
                self._view.choose_unit(unit)


class OverlayPanel(Panel):
    """The discharges nearest to the cursor, each less all other units."""

    def __init__(self, controller: Controller) -> None:
        self.canvas = Canvas()
        super().__init__("overlaid", (self.canvas, 1))
        self._traces, self._view = controller.editor.traces, controller.view
        self._document = controller.editor.document

    def redraw(self) -> None:
        canvas, traces, view, unit = self.canvas, self._traces, self._view, self._view.unit
        across = -1e3 * REACH_S, 1e3 * REACH_S
        if unit is None:
            canvas.begin(across, (-1, 1))
            self.note.setText("")
            return
        muap, channel = (
            _muap(traces, unit, view.whitened),
            int(traces.templates.channels_of(unit)[0]),
        )
        step = round_up(np.abs(muap).max()) / 2
        margin = 0.3 * (np.ptp(muap) or 1)
        names = [(y, f"{y:g}") for y in step * np.arange(-2, 3)]
        canvas.begin(across, (muap.min() - margin, muap.max() + margin), names)
        x, spikes = np.linspace(*across, len(muap)), self._nearest(unit)
        if len(spikes):
            shapes = own_shapes(traces, spikes, [channel], REACH_S, view.whitened)[:, :, 0]
            canvas.curves(x, shapes.T, faded(unit_colour(unit), 0.3))
            for shape in shapes[np.isin(spikes["time_s"], view.spike["time_s"])]:
                canvas.curves(x, shape, TEXT, 1.5)
        canvas.curves(x, muap, unit_colour(unit), 1.5)
        name = traces.recording.channel_names[channel]
        site = self._document.sites.get(unit)
        self.note.setText(f"unit {unit}{f' of site {site}' * bool(site)} near here; {name}; ms")

    def _nearest(self, unit: int) -> np.ndarray:
        trains, cursor_s = self._traces.trains, self._view.cursor_s
        span = trains.times(unit).searchsorted((cursor_s - NEARBY_S, cursor_s + NEARBY_S))
        spikes = trains.of(unit)[slice(*span)]
        spikes = spikes[np.sort(np.argsort(np.abs(spikes["time_s"] - cursor_s))[:MOST_OVERLAID])]
        return spikes[[self._traces.has_signal(time_s, time_s) for time_s in spikes["time_s"]]]


def _muap(traces: Traces, unit: int, whitened: bool) -> np.ndarray:
    """On its largest channel, around its centre."""
    templates, half = traces.templates, round(REACH_S * traces.rate_hz)
    if unit not in templates.waveforms:
        return np.zeros(2 * half + 1)
    shape = (templates.whitened if whitened else templates.waveforms)[unit]
    centre = len(shape) // 2 + templates.delays_s[unit] * traces.rate_hz
    return cut(shape[:, templates.channels_of(unit)[:1]], np.array([centre]), half)[0, :, 0]
