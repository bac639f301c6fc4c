"""A plot that is drawn anew from lines, bands and words, and tells where the mouse is."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from pyqtgraph.Qt.internals import PrimitiveArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen, QWheelEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ...monitor.window.theme import new_plot

Colour = QColor | str
Span = tuple[float, float]
NOTCH = 120  # of a mouse wheel


class Pointer(NamedTuple):
    x: float
    y: float
    pixels: float  # from the left


class Canvas(QWidget):
    pressed, dragged, released, double_clicked = (Signal(Pointer) for _ in range(4))
    wheeled, resized = Signal(float), Signal()

    def __init__(self, left: bool = True, bottom: bool = True) -> None:
        super().__init__()
        self._plot, self._drawing = new_plot(left, bottom), _Drawing()
        self._plot.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._plot.addItem(self._drawing, ignoreBounds=True)
        self._plot.getAxis("bottom").setStyle(maxTickLevel=1, hideOverlappingLabels=True)
        self._box = self._plot.getViewBox()
        self._names: list[tuple[float, str]] | None = []
        self._box.sigResized.connect(lambda: self.resized.emit())
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._plot)

    @property
    def pixel(self) -> Span:
        """Its width and height, in the plot's own units."""
        (left, right), (low, high) = self._box.viewRange()
        return (right - left) / max(self._box.width(), 1), (high - low) / max(self._box.height(), 1)

    def place_of(self, x: float, y: float) -> QPointF:
        return self._box.mapViewToScene(QPointF(x, y))

    def begin(
        self, across: Span, upward: Span, names: list[tuple[float, str]] | None = None
    ) -> None:
        """`names` go on the left axis."""
        self._box.setRange(
            xRange=np.array(across, float), yRange=np.array(upward, float), padding=0
        )
        if names != self._names:
            self._names = names
            self._plot.getAxis("left").setTicks([names or []])
        self._drawing.clear()

    def band(self, across: Span, upward: Span, colour: Colour) -> None:
        corners = QPointF(across[0], upward[0]), QPointF(across[1], upward[1])
        self._drawing.bands.append((QRectF(*corners), QColor(colour)))

    def lines(self, lines: np.ndarray, colour: Colour, width: float = 1) -> None:
        """[line, (x, y, x, y)]; those with NaN are left out."""
        if len(lines := lines[np.isfinite(lines).all(axis=1)]):
            array = PrimitiveArray(QLineF, 4)
            array.resize(len(lines))
            array.ndarray()[:] = lines
            self._drawing.lines.append((array, _pen(QColor(colour).rgba(), width)))

    def curves(self, x: np.ndarray, y: np.ndarray, colour: Colour, width: float = 1) -> None:
        self.lines(segments(x, y).reshape(-1, 4), colour, width)

    def text(self, x: float, y: float, text: str, colour: Colour, anchor: float = 0.5) -> None:
        """`anchor` is the share of it that lies left of `x`."""
        self._drawing.texts.append((QPointF(x, y), text, QColor(colour), anchor))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.pressed.emit(self._pointer(event))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.dragged.emit(self._pointer(event))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.released.emit(self._pointer(event))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.double_clicked.emit(self._pointer(event))

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.wheeled.emit(event.angleDelta().y() / NOTCH)

    def _pointer(self, event: QMouseEvent) -> Pointer:
        point = self._box.mapSceneToView(event.position())
        return Pointer(point.x(), point.y(), event.position().x())


def segments(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """[step, curve, (x, y, x, y)] from [point] and [point] or [point, curve]."""
    x, y = x[:, None], y.reshape(len(x), -1)
    return np.stack(np.broadcast_arrays(x[:-1], y[:-1], x[1:], y[1:]), axis=-1)


def faded(colour: Colour, opacity: float) -> QColor:
    paler = QColor(colour)
    paler.setAlphaF(opacity)
    return paler


@cache
def _pen(rgba: int, width: float) -> QPen:
    return pg.mkPen(QColor.fromRgba(rgba), width=width)


class _Drawing(pg.GraphicsObject):
    def __init__(self) -> None:
        super().__init__()
        self.clear()

    def clear(self) -> None:
        self.bands: list[tuple[QRectF, QColor]] = []
        self.lines: list[tuple[PrimitiveArray, QPen]] = []
        self.texts: list[tuple[QPointF, str, QColor, float]] = []
        self.prepareGeometryChange()
        self.update()

    def boundingRect(self) -> QRectF:
        return self.getViewBox().viewRect() if self.getViewBox() else QRectF()

    def paint(self, painter: QPainter, *_: Any) -> None:
        for rectangle, colour in self.bands:
            painter.fillRect(rectangle, colour)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for array, pen in self.lines:
            painter.setPen(pen)
            painter.drawLines(*array.drawargs())
        to_pixels, font = painter.transform(), painter.fontMetrics()
        painter.resetTransform()
        for point, text, colour, anchor in self.texts:
            painter.setPen(colour)
            offset = QPointF(-anchor * font.horizontalAdvance(text), font.capHeight() / 2)
            painter.drawText(to_pixels.map(point) + offset, text)
