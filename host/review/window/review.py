"""Lays the panels out, and hands each key and click to the controller."""

import html
from collections.abc import Callable

from PySide6.QtCore import QKeyCombination, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QCheckBox, QGridLayout, QHBoxLayout, QMenu, QPushButton, QVBoxLayout

from ....protocol.errors import InputError
from ...monitor.window.application import Window
from ...monitor.window.theme import (
    ACCENT,
    AMBER,
    DIM,
    FIT_COLOURS,
    PANEL,
    RULE,
    TEXT,
    label,
    restyle,
)
from ..controller import Choices, Controller
from ..doubts import KINDS
from ..view import LANES
from .commands import HINTS, Command, button_groups, plain_keys
from .muap_panels import OverlayPanel, UnitsPanel
from .rate_panel import RatePanel
from .signal_panel import SignalPanel

SIZE, LEAST_SIZE = (1500, 860), (960, 560)
SIDE_WIDTH = 290
NEWS_COLOURS = {"plain": TEXT, "doubt": AMBER, "refusal": FIT_COLOURS["none"]}
STYLE = f"""
QPushButton {{ padding: 3px 6px; }}
QMenu, QToolTip {{ background: {PANEL}; color: {TEXT}; border: 1px solid {DIM}; padding: 4px; }}
QMenu::item:selected {{ background: {RULE}; color: {ACCENT}; }}
QCheckBox::indicator {{ width: 9px; height: 9px; border: 1px solid {DIM}; border-radius: 2px; }}
QCheckBox::indicator:checked {{ background: {AMBER}; border-color: {AMBER}; }}
"""


class ReviewWindow(Window):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller.editor.traces.recording.name)
        self.setStyleSheet(self.styleSheet() + STYLE)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.controller, self.menu, self._stale = controller, QMenu(self), True
        self.signal, self.rates = SignalPanel(controller, self.act), RatePanel(controller, self.act)
        self.units, self.overlay = UnitsPanel(controller, self.act), OverlayPanel(controller)
        self._panels: list[SignalPanel | RatePanel | UnitsPanel | OverlayPanel]
        self._panels = [self.signal, self.rates, self.units, self.overlay]
        self.notice, self.state = label(role="detail"), label(role="note")
        self.buttons: dict[str, QPushButton] = {}
        self.boxes: dict[str, QCheckBox] = {}
        groups = button_groups(controller)
        commands = [*(each for group in groups for each in group), *plain_keys(controller)]
        commands.append(Command("Q Ctrl+Q Ctrl+W", self._quit))
        self._by_key = {key: command for command in commands for key in command.keys.split()}
        self._lay_out(groups)

    def act(self, action: Callable[[], object]) -> None:
        """The drawing follows in the next frame, so that a burst of events costs one."""
        self.controller.attempt(action)
        self._stale = True

    def press(self, key: str) -> None:
        if command := self._by_key.get(key):
            self.act(lambda: self._offer(command.run(), command))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        modifiers = event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
        self.press(QKeySequence(QKeyCombination(modifiers, Qt.Key(event.key()))).toString())

    def refresh(self) -> None:
        controller, document = self.controller, self.controller.document
        if controller.poll() or self._stale:
            self._stale = False
            for panel in self._panels:
                controller.attempt(panel.redraw)
        text, kind = controller.notice
        if job := controller.job:
            text, kind = f"{job.title}: {100 * job.share_done:.0f} %. Esc cancels", "plain"
        self.notice.setText(text)
        restyle(self.notice, f"color: {NEWS_COLOURS[kind]}")
        saved = f"{document.unsaved} unsaved, for " * bool(document.unsaved) + document.output.name
        fitting = "Fitting the MUAPs…     " * bool(controller.fitting)
        self.state.setText(f"{fitting}{controller.view.cursor_s:.4f} s     {saved}")
        self.buttons["Undo"].setEnabled(document.can_undo)
        self.buttons["Redo"].setEnabled(document.can_redo)

    def _quit(self) -> None:
        self.close()

    def _offer(self, choices: Choices | None, command: Command) -> None:
        if choices is None:
            return
        if not choices:
            raise InputError("there is no other unit")
        self.menu.clear()
        for text, choice in choices.items():
            self.menu.addAction(text).triggered.connect(lambda _=False, own=choice: self.act(own))
        button = self.buttons[command.button]
        self.menu.popup(button.mapToGlobal(button.rect().bottomLeft()))
        self.menu.setActiveAction(self.menu.actions()[0])

    def _lay_out(self, groups: list[list[Command]]) -> None:
        top, status, grid, bottom = QHBoxLayout(), QHBoxLayout(), QGridLayout(), QHBoxLayout()
        top.setSpacing(3)
        for index, group in enumerate(groups):
            top.addSpacing(12 * bool(index))
            for command in group:
                top.addWidget(self._button(command), 1)
        self.buttons["Channels"].setEnabled(
            self.controller.editor.traces.recording.channels > LANES
        )
        status.addWidget(self.notice, 1)
        status.addWidget(label("Stop at", "note"))
        for kind in KINDS:
            status.addWidget(self._box(kind))
        for panel, place in zip(self._panels, ((0, 0), (1, 0), (0, 1), (1, 1)), strict=True):
            grid.addWidget(panel, *place)
            panel.canvas.resized.connect(lambda: self.act(lambda: None))
        for index, (width, height) in enumerate(((3, 11), (1, 9))):
            grid.setColumnStretch(index, width)
            grid.setRowStretch(index, height)
        grid.setColumnMinimumWidth(1, SIDE_WIDTH)
        bottom.addWidget(label(HINTS, "note"), 1)
        bottom.addWidget(self.state)
        column = QVBoxLayout(self)
        for layout in (top, status, grid, bottom):
            column.addLayout(layout, layout is grid)
        self.setMinimumSize(*LEAST_SIZE)
        self.resize_within_screen(*SIZE)

    def _button(self, command: Command) -> QPushButton:
        key = command.keys.split()[0]
        self.buttons[command.button] = button = QPushButton(f"{command.button}\n{key}")
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.setToolTip(command.tip and f"<nobr>{html.escape(command.tip)}</nobr>")
        button.clicked.connect(lambda: self.press(key))
        return button

    def _box(self, kind: str) -> QCheckBox:
        self.boxes[kind] = box = QCheckBox(kind)
        box.setChecked(True)
        box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        box.toggled.connect(lambda: self.controller.kinds.symmetric_difference_update({kind}))
        return box
