"""Above the plots, the state and the commands. Below them, the figures."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from ...link import EdgeView
from ..console import MARK_KEY, STOP_KEYS
from ..words import Headline, Reading
from .theme import AMBER, FIT_COLOURS, LEVELS, label, restyle

BANNER_HEIGHT = 78
MARK_WIDTH, STOP_WIDTH = 56, 150


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.title, self.detail = label(role="title"), label(role="detail")
        self.title.setMinimumWidth(0)  # it is never cut short
        self.detail.setWordWrap(True)
        self.setFixedHeight(BANNER_HEIGHT)
        row = QHBoxLayout(self)
        row.setContentsMargins(18, 0, 12, 0)
        row.setSpacing(18)
        row.addWidget(self.title)
        row.addWidget(self.detail, 1)

    def show_headline(self, headline: Headline) -> None:
        behind, front = LEVELS[headline.level]
        restyle(self, f"background: {behind}; color: {front}; border-radius: 6px")
        self.title.setText(headline.title)
        self.detail.setText(headline.detail)


class Buttons(QWidget):
    """Each does what its key does. None takes the focus, so no key can press one by mistake."""

    def __init__(self, press: Callable[[str], None], grips: Sequence[str]) -> None:
        super().__init__()
        self._press, self._grid = press, QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self.by_key: dict[str, QPushButton] = {}
        for column, name in enumerate(("Arm", "Disarm", "Clear")):
            self._add(f"{name}  {name[0]}", name[0].lower(), 0, column)
        for column, name in enumerate(grips):
            self._add(
                f"{name.capitalize()}  {column + 1}", str(column + 1), 1, column
            ).setCheckable(True)
        columns = max(len(grips), 3)
        self._add("Mark\nM", MARK_KEY, 0, columns, rows=2).setMinimumWidth(MARK_WIDTH)
        stop = self._add("STOP\nspace", STOP_KEYS[0], 0, columns + 1, rows=2)
        stop.setObjectName("stop")
        stop.setFixedWidth(STOP_WIDTH)

    def refresh(self, view: EdgeView) -> None:
        state = view.state if view.alive else ""
        self.by_key["a"].setEnabled(state == "disarmed")
        self.by_key["c"].setEnabled(state == "fault")
        for key, button in self.by_key.items():
            if key.isdigit() and view.status:
                button.setChecked(int(key) - 1 == view.status.grip)

    def _add(self, text: str, key: str, row: int, column: int, rows: int = 1) -> QPushButton:
        self.by_key[key] = button = QPushButton(text)
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        button.setMinimumWidth(88)
        # A stop acts as the button goes down.
        (button.pressed if key in STOP_KEYS else button.clicked).connect(lambda: self._press(key))
        self._grid.addWidget(button, row, column, rows, 1)
        return button


class Figures(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("panel")
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(14, 6, 14, 6)
        self._grid.setVerticalSpacing(0)
        self.by_label: dict[str, QLabel] = {}

    def clear(self) -> None:
        for widget in self.findChildren(QLabel):
            widget.setParent(None)
        for column in range(len(self.by_label)):
            self._grid.setColumnStretch(column, 0)
        self.by_label = {}

    def refresh(self, readings: Sequence[Reading]) -> None:
        for reading in readings:
            if reading.label not in self.by_label:
                column = len(self.by_label)
                self.by_label[reading.label] = label(role="figure")
                self._grid.addWidget(self.by_label[reading.label], 0, column)
                self._grid.addWidget(label(reading.label, "note"), 1, column)
                self._grid.setColumnStretch(column, 1)
            self.by_label[reading.label].setText(reading.value)
            colour = AMBER if reading.alarming else FIT_COLOURS.get(reading.level, "")
            restyle(self.by_label[reading.label], colour and f"color: {colour}")
