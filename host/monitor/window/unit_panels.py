"""The units: when they fire, how fast, and what they look like."""

import math

import numpy as np
import pyqtgraph as pg

from ..history import History
from ..words import quality_text
from .strokes import Strokes, ticks
from .theme import AXIS_HEIGHT, Panel, new_curve, new_plot, style_axis, time_axis, unit_colour

RASTER_S = 5.0
FULL_RATE_HZ = 30.0
HALF_TICK = 0.36  # of a row
LABEL_HEIGHT = 12  # in pixels; closer ones would overlap


class FiringPanel(Panel):
    """A raster, and each unit's rate beside its row."""

    def __init__(self, history: History) -> None:
        self._raster, self._rates = new_plot(), new_plot(left=False)
        super().__init__("firing", (self._raster, 4), (self._rates, 1))
        self._history, numbers = history, history.about["units"]
        colours = [unit_colour(number) for number in numbers]
        self.strokes = Strokes(self._raster, colours)
        self._labelled = range(0)
        trusted = history.about["trusted"]
        self._names = [f"{n}" if ok else f"({n})" for n, ok in zip(numbers, trusted, strict=True)]
        self._label_rows()
        time_axis(self._raster, RASTER_S)
        self._bars = pg.BarGraphItem(
            x0=0,
            y=np.arange(len(numbers)),
            height=2 * HALF_TICK,
            width=0,
            brushes=colours,
            pen=pg.mkPen(None),
        )
        self._rates.addItem(self._bars)
        self._rates.setXRange(0, FULL_RATE_HZ)
        self._rates.getAxis("bottom").setTicks([[(10, "10"), (20, "20 Hz")]])
        self._rates.showAxis("right")
        self._figures = self._rates.getAxis("right")
        self._figures.setWidth(62)
        style_axis(self._figures)
        for plot in (self._raster, self._rates):
            plot.setYRange(-0.7, len(numbers) - 0.3)
            plot.invertY()

    def refresh(self) -> None:
        history, now = self._history, self._history.now
        spikes = history.spikes(now - RASTER_S * history.rate_hz)
        times_s = (spikes["position"] - now) / history.rate_hz
        rows = spikes["unit"]
        self.strokes.draw(ticks(times_s, rows - HALF_TICK, rows + HALF_TICK), rows)

    def show_rates(self, rates_hz: np.ndarray, qualities: np.ndarray) -> None:
        if len(rates_hz) != len(self.strokes.lines):  # of a run that has just begun
            return
        self._label_rows()
        self._bars.setOpts(width=rates_hz)
        figures = [
            f"{hz:2.0f}  {quality_text(q)}" for hz, q in zip(rates_hz, qualities, strict=True)
        ]
        self._figures.setTicks([[(row, figures[row]) for row in self._labelled]])
        recruited = f"{np.count_nonzero(rates_hz)} of {len(rates_hz)} units recruited"
        self.note.setText(f"{recruited}; at the right, rate and quality")

    def _label_rows(self) -> None:
        """As many as its present height has room for."""
        count, room = len(self._names), max(self._raster.height() - AXIS_HEIGHT, 1)
        if (rows := range(0, count, math.ceil(count * LABEL_HEIGHT / room))) != self._labelled:
            self._labelled = rows
            self._raster.getAxis("left").setTicks([[(row, self._names[row]) for row in rows]])


class ShapePanel(Panel):
    """Each unit on its largest channel, all on one scale."""

    def __init__(self, history: History) -> None:
        self._plot = new_plot(left=False, bottom=False)
        super().__init__("shapes", (self._plot, 1))
        self.note.setText("filtered, as adapted")
        self._history, numbers = history, history.about["units"]
        columns = min(math.ceil(math.sqrt(2 * len(numbers))), len(numbers))
        self._cells = [divmod(index, columns) for index in range(len(numbers))]
        self._curves = [new_curve(self._plot, unit_colour(number), 1.3) for number in numbers]
        for index, (row, column) in enumerate(self._cells):
            name = pg.TextItem(str(numbers[index]), unit_colour(numbers[index]))
            name.setPos(column - 0.05, 0.55 - row)
            self._plot.addItem(name)
        self._plot.setRange(xRange=(0, columns), yRange=(-0.5 - self._cells[-1][0], 0.5))

    def refresh(self) -> None:
        shapes = self._history.shapes.copy()
        peak = max((np.abs(shape).max() for shape in shapes.values()), default=0) or 1
        for unit, shape in shapes.items():
            row, column = self._cells[unit]
            x = column + np.linspace(0.05, 0.95, len(shape))
            self._curves[unit].setData(x, 0.48 * shape / peak - row)
