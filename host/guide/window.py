"""The target moves past a cursor, above the signal."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout

from ...protocol.sites import name_channels
from ..monitor.window.application import Window
from ..monitor.window.bars import Banner
from ..monitor.window.signal_panel import SignalPanel
from ..monitor.window.theme import DIM, TEXT, Panel, label, new_curve, new_plot, unit_colour
from ..monitor.words import Headline
from .feedback import STEP_S
from .take import Take
from .target import efforts, instruction, spoken

SIZE = (1100, 800)
PAST_S, FUTURE_S = 4.0, 6.0
_READY = "Place each electrode until a light contraction shows sharp spikes. Enter begins."
_ADVICE = "The top is a firm but comfortable effort. Space cancels."


class GuideWindow(Window):
    def __init__(self, take: Take) -> None:
        super().__init__("guide")
        self.take, self.banner, plot = take, Banner(), new_plot(bottom=False)
        self._signal = SignalPanel(take.history, own_scales=True)
        self._panel = Panel("target", (plot, 1))
        colours = [unit_colour(i + 1) for i in range(len(take.target.names))]
        is_one = len(colours) == 1
        self._targets = [new_curve(plot, c if is_one else c.darker(170), 4.5) for c in colours]
        self._efforts = [new_curve(plot, TEXT if is_one else c, 1.5) for c in colours]
        self.legend, legend = [label() for _ in colours], QHBoxLayout()
        for entry, colour in zip(self.legend, colours, strict=True):
            entry.setStyleSheet(f"color: {colour.name()}; font-size: 15px; font-weight: bold")
            legend.addWidget(entry)
        plot.addItem(pg.InfiniteLine(0, pen=DIM))
        plot.setRange(xRange=(-PAST_S, FUTURE_S), yRange=(-0.05, 1.1))
        plot.getAxis("left").setTicks([[(0, "rest"), (1, "firm")]])
        column = QVBoxLayout(self)
        column.addWidget(self.banner)
        column.addWidget(self._panel, 1)
        column.addLayout(legend)
        column.addWidget(self._signal, 1)
        self.resize_within_screen(*SIZE)

    def press(self, key: str) -> None:
        self._signal.press(key)
        self.take.press(key)

    def refresh(self) -> None:
        take, now_s = self.take, self.take.time_s
        self.banner.show_headline(self._headline())
        self._panel.setVisible(take.begun)  # until then, the traces have all the room
        line = (
            "the white line on it" if len(self.legend) == 1 else "each thin line on its thick one"
        )
        self._panel.note.setText(f"keep {line}    {now_s:.0f} of {take.duration_s:.0f} s")
        times_s = np.arange(-PAST_S, FUTURE_S, STEP_S)
        for curve, values in zip(self._targets, efforts(take.target, now_s + times_s), strict=True):
            curve.setData(times_s, values)
        times_s, effort = take.effort()
        shown = times_s >= now_s - PAST_S
        for curve, values in zip(self._efforts, effort[shown].T, strict=True):
            curve.setData(times_s[shown] - now_s, values, connect="finite")
        self._name_fingers()
        self._signal.refresh()

    def _name_fingers(self) -> None:
        take = self.take
        pairs = zip(take.target.names, take.feedback.own_channels(), strict=True)
        for entry, (name, own) in zip(self.legend, pairs, strict=True):
            has_wires = own.any() and take.feed.channels > 1 and not take.force
            wires = f": ch {name_channels(np.flatnonzero(own))}" if has_wires else ""
            entry.setText(f"━ {spoken(name)}{wires}")

    def _headline(self) -> Headline:
        take = self.take
        if take.silent:
            return Headline("lost", "NO SAMPLES", f"Waiting for {take.feed.name}.")
        if take.force and take.lacks_force:
            return Headline("lost", "NO FORCE", f"Waiting for {take.force.sensor.name}.")
        if not take.begun:
            return Headline("waiting", "READY", _READY)
        return Headline("waiting", instruction(take.target, take.time_s).upper(), _ADVICE)
