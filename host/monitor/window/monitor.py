"""Lays the panels out, and decides what is redrawn in which frame."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGraphicsOpacityEffect, QHBoxLayout, QVBoxLayout, QWidget

from ....protocol.hands import GRIPS
from .. import words
from ..console import Console
from ..history import History
from .application import Window
from .bars import BANNER_HEIGHT, Banner, Buttons, Figures
from .effort_panel import EffortPanel, finger_outputs
from .hand_panel import HandView
from .signal_panel import SignalPanel
from .theme import AMBER, Panel, label
from .unit_panels import FiringPanel, ShapePanel
from .velocity_panel import VelocityPanel

SIZE, LEAST_SIZE = (1280, 760), (960, 600)
SLOW_FRAMES = 8  # figures change every so many frames, which is as fast as they can be read
STALE_OPACITY = 0.25
_UNFOCUSED = "Another program has the keyboard: click here to have the stop key back"


class MonitorWindow(Window):
    def __init__(self, console: Console, title: str) -> None:
        super().__init__(title)
        self.console, self.frames = console, 0
        self.banner, self.figures, self.sites = Banner(), Figures(), Figures()
        self.buttons = Buttons(console.press, list(GRIPS))
        self.buttons.setFixedHeight(BANNER_HEIGHT)
        self.plots: Plots | None = None
        self.log, self.warning = label(role="note"), label()
        self.warning.setStyleSheet(f"color: {AMBER}; font-weight: bold")
        self.warning.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.causes = label()
        self.causes.setStyleSheet(f"color: {AMBER}")
        self.causes.setWordWrap(True)
        top, self._middle, bottom = QHBoxLayout(), QVBoxLayout(), QHBoxLayout()
        top.addWidget(self.banner, 1)
        top.addWidget(self.buttons)
        self._middle.addStretch()  # holds the room until there are plots
        bottom.setSpacing(24)
        bottom.addWidget(self.log, 1)
        bottom.addWidget(self.warning)
        column = QVBoxLayout(self)
        column.addLayout(top)
        column.addWidget(self.causes)
        column.addLayout(self._middle, 1)
        column.addWidget(self.sites)
        self.sites.hide()
        column.addWidget(self.figures)
        column.addLayout(bottom)
        self.setMinimumSize(*LEAST_SIZE)
        self.resize_within_screen(*SIZE)

    def press(self, key: str) -> None:
        self.console.press(key)
        if self.plots:
            self.plots.signal.press(key)

    def refresh(self) -> None:
        console, view = self.console, self.console.view
        self.frames += 1
        self.banner.show_headline(words.headline(console))
        self.causes.setText(words.causes(console))
        self.causes.setVisible(bool(self.causes.text()))
        self.buttons.refresh(view)
        self.warning.setText(self._warning())
        history = console.history
        if history and (self.plots is None or self.plots.history is not history):
            self._replace_plots(history)
        if self.plots is None:
            return
        for widget in (self.plots, self.figures, self.sites):
            _fade(widget, not view.alive)
        if view.alive:
            self._refresh_plots(self.plots, turn=self.frames % SLOW_FRAMES)

    def _refresh_plots(self, plots: "Plots", turn: int) -> None:
        view = self.console.view
        plots.show_hand(view.joints, words.limiting(self.console))
        plots.signal.refresh()
        plots.firing.refresh()
        if plots.efforts and turn % 2 == 0:
            plots.efforts.refresh()
        if turn % 4 == 0:
            plots.firing.show_rates(words.firing_rates_hz(view), words.qualities(view))
        elif turn == 1:
            plots.shapes.refresh()
        elif turn == 3:
            plots.velocity.refresh(words.velocity(view))
        elif turn == 5:
            self.figures.refresh(words.readings(self.console))
            self.sites.refresh(words.site_readings(view))
            self.sites.setVisible(bool(self.sites.by_label))
            self.console.shown = True  # the slow first frames are behind it
            self.log.setText("      ".join(words.latest_events(self.console)))

    def _warning(self) -> str:
        parts = [
            words.warning(self.console),
            words.poor_fit(self.console.view),
            "" if self.isActiveWindow() else _UNFOCUSED,
            words.recording(self.console),
        ]
        return "      ".join(filter(None, parts))

    def _replace_plots(self, history: History) -> None:
        if self.plots:
            self.plots.hide()
            self.plots.deleteLater()
        self.plots = Plots(history)
        self.sites.clear()
        self._middle.addWidget(self.plots, 1)


class Plots(QWidget):
    """Of one run, whose units and channels do not change."""

    def __init__(self, history: History) -> None:
        super().__init__()
        self.history, self.hand = history, HandView()
        self.signal, self.firing = SignalPanel(history), FiringPanel(history)
        self.shapes, self.velocity = ShapePanel(history), VelocityPanel(history)
        self.hand_panel = Panel("hand", (self.hand, 1))
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        self.efforts = EffortPanel(history) if finger_outputs(history) else None
        left: list[tuple[Panel, int]] = [(self.signal, 9), (self.firing, 11)]
        left = [(self.signal, 8), (self.firing, 7), (self.efforts, 8)] if self.efforts else left
        right = ((self.hand_panel, 9), (self.shapes, 7), (self.velocity, 4))
        for panels, width in ((left, 7), (right, 3)):
            column = QVBoxLayout()
            row.addLayout(column, width)
            for panel, height in panels:
                column.addWidget(panel, height)

    def show_hand(self, joints: np.ndarray, limiting: list[bool]) -> None:
        self.hand.show_joints(joints, limiting)
        key = "it holds amber joints back" if any(limiting) else "grey measured, blue commanded"
        self.hand_panel.note.setText(f"{self.history.about['hand']}: {key}")


def _fade(widget: QWidget, stale: bool) -> None:
    """What is no longer news must not look like it."""
    if stale != (widget.graphicsEffect() is not None):
        effect = QGraphicsOpacityEffect(widget, opacity=STALE_OPACITY) if stale else None
        widget.setGraphicsEffect(effect)  # type: ignore[arg-type]
