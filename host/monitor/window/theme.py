"""The colours, and the parts that every panel is made of."""

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from .. import palette

BACKGROUND, PANEL, RULE = "#0b0e13", "#141920", "#2a323d"
TEXT, DIM, TRACE = "#e4e9f0", "#8793a3", "#66727f"
ACCENT, AMBER, RED = "#4cc2ff", "#ffb224", "#d92632"
# Behind and in front, by the headline's level
LEVELS = {
    "armed": ("#1fbf63", "#04170c"),
    "disarmed": (AMBER, "#1f1400"),
    "fault": (RED, "white"),
    "lost": ("#b21fd1", "white"),
    "waiting": (RULE, TEXT),
}
FIT_COLOURS = {"good": "#1fbf63", "partial": AMBER, "none": "#ff5561"}
AXIS_WIDTH, AXIS_HEIGHT = 40, 20

STYLE = f"""
QWidget {{ background: {BACKGROUND}; color: {TEXT}; font-size: 12px; }}
QLabel {{ background: transparent; }}
#panel {{ background: {PANEL}; border-radius: 6px; }}
#heading {{ color: {DIM}; font-size: 11px; font-weight: bold; }}
#note {{ color: {DIM}; font-size: 11px; }}
#figure {{ font-size: 18px; }}
#title {{ font-size: 38px; font-weight: bold; }}
#detail {{ font-size: 14px; }}
QPushButton {{ background: {PANEL}; border: 1px solid {RULE}; border-radius: 6px; padding: 8px; }}
QPushButton:hover {{ border-color: {DIM}; }}
QPushButton:pressed {{ background: {RULE}; }}
QPushButton:checked {{ border-color: {ACCENT}; color: {ACCENT}; }}
QPushButton:disabled {{ color: #4a5563; }}
#stop {{ background: {RED}; border: none; color: white; font-size: 20px; font-weight: bold; }}
#stop:pressed {{ background: #8f1520; }}
"""


def unit_colour(number: int) -> QColor:
    """Of the unit with this number, not of its place in a list."""
    return QColor(palette.unit_colour(number))


def label(text: str = "", role: str = "") -> QLabel:
    """Names come from files and from the edge, so none is ever taken for markup."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setObjectName(role)
    widget.setMinimumWidth(1)  # a long text must not widen the window
    return widget


def restyle(widget: QWidget, style: str) -> None:
    """Only on a change, since Qt lays the widget out anew each time."""
    if widget.styleSheet() != style:
        widget.setStyleSheet(style)


def new_plot(left: bool = True, bottom: bool = True) -> pg.PlotWidget:
    """It takes neither mouse nor focus, and never rescales by itself."""
    plot = pg.PlotWidget(background=PANEL, enableMenu=False)
    plot.setMouseEnabled(False, False)
    plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    plot.hideButtons()
    plot.disableAutoRange()
    plot.getViewBox().setDefaultPadding(0)
    plot.setMinimumSize(60, 40)
    for side, shown in (("left", left), ("bottom", bottom)):
        plot.showAxis(side, shown)
        style_axis(plot.getAxis(side))
    if left:
        plot.getAxis("left").setWidth(AXIS_WIDTH)
    if bottom:
        plot.getAxis("bottom").setHeight(AXIS_HEIGHT)
    return plot


def style_axis(axis: pg.AxisItem) -> None:
    axis.setPen(RULE)
    axis.setTextPen(DIM)
    axis.setStyle(tickLength=3, hideOverlappingLabels=False)
    axis.setCacheMode(axis.CacheMode.DeviceCoordinateCache)


def new_curve(plot: pg.PlotWidget, colour: QColor | str, width: float = 1) -> pg.PlotCurveItem:
    curve = pg.PlotCurveItem(pen=pg.mkPen(colour, width=width), antialias=width % 1 > 0)
    plot.addItem(curve, ignoreBounds=True)
    return curve


def time_axis(plot: pg.PlotWidget, span_s: float, steps: int = 5) -> None:
    """From `span_s` ago to now."""
    ticks = [(-span_s * n / steps, f"−{span_s * n / steps:.3g} s") for n in range(1, steps)]
    plot.getAxis("bottom").setTicks([ticks])
    plot.setXRange(-span_s, 0)


class Panel(QFrame):
    """A heading, a note beside it, and a row of contents."""

    def __init__(self, heading: str, *contents: tuple[QWidget, int]) -> None:
        super().__init__()
        self.setObjectName("panel")
        self.note = label(role="note")
        self.note.setAlignment(Qt.AlignmentFlag.AlignRight)
        top, row, column = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        top.addWidget(label(heading.upper(), "heading"))
        top.addWidget(self.note, 1)
        for widget, stretch in contents:
            row.addWidget(widget, stretch)
        column.setContentsMargins(10, 8, 10, 6)
        column.addLayout(top)
        column.addLayout(row, 1)
