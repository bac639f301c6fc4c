"""Runs a window at a steady frame rate, and gives it every key before any widget sees it."""

import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QEventLoop, QObject, QSize, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QWidget

from ..console import STOP_KEYS
from ..keyboard import reading_keys
from .theme import STYLE

FRAME_MS = 30  # a little over 30 frames a second
SWITCH_S = 0.0005  # of the GIL; by default each of the link's reads and writes would wait 5 ms
FRAME = QSize(16, 48)  # room for the border and title bar, which are not known until it is shown
_STOP_CODES = (Qt.Key.Key_Space, Qt.Key.Key_Escape)


class Window(QWidget):
    """What `run_window` needs."""

    def __init__(self, title: str) -> None:
        application()
        super().__init__()
        self.setWindowTitle(f"{title} - myoedge")
        self.setStyleSheet(STYLE)

    def resize_within_screen(self, width: int, height: int) -> None:
        """To that size, or to what the screen has room for beside its task bar."""
        room = self.screen().availableSize() - FRAME
        self.resize(QSize(width, height).boundedTo(room))

    def refresh(self) -> None:
        raise NotImplementedError

    def press(self, key: str) -> None:
        """A stop key may come from any thread."""
        raise NotImplementedError


def application() -> QApplication:
    return pg.mkQApp("myoedge")


def run_window(window: Window, finished: Callable[[], bool]) -> None:
    """Until it is closed or `finished`. An error in a frame ends it too, and is raised."""
    keys, errors = _KeyFilter(window.press), list[BaseException]()
    with ExitStack() as stack:
        stack.callback(window.close)
        application().installEventFilter(keys)
        stack.callback(application().removeEventFilter, keys)
        stack.enter_context(
            reading_keys(lambda key: window.press(key) if key in STOP_KEYS else None)
        )
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(SWITCH_S)
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) is signal.default_int_handler:  # Qt would swallow its error
                stack.callback(signal.signal, number, signal.default_int_handler)
                signal.signal(number, lambda *_: errors.append(KeyboardInterrupt()))
        run_frames(window, FRAME_MS, errors, finished)


def run_frames(
    window: Window,
    period_ms: int,
    errors: list[BaseException],
    finished: Callable[[], bool] = lambda: False,
) -> None:
    """Until it is closed or `finished`. The first error, in a frame or in `errors`, is raised."""
    loop, timer = QEventLoop(), QTimer()

    def frame() -> None:
        try:
            if errors or finished() or not window.isVisible():
                loop.quit()
            else:
                window.refresh()
        except Exception as error:  # a frozen window would pass for a live one
            errors.append(error)

    timer.setTimerType(Qt.TimerType.PreciseTimer)
    timer.timeout.connect(frame)
    window.show()
    timer.start(period_ms)
    try:
        loop.exec()
    finally:
        timer.stop()
    if errors:
        raise errors[0]


class _KeyFilter(QObject):
    """On the application, so it works whichever widget, menu or dialog has the focus."""

    def __init__(self, press: Callable[[str], None]) -> None:
        super().__init__()
        self._press = press

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.KeyPress:
            return False
        if event.key() in _STOP_CODES:  # with any modifier
            self._press(STOP_KEYS[0])
            return True
        commanding = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier
        if event.isAutoRepeat() or not event.text() or event.modifiers() & commanding:
            return False
        self._press(event.text())
        return True
