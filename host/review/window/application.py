"""Runs the window until it is closed."""

import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from PySide6.QtCore import QLockFile

from ....protocol.errors import InputError
from ...monitor.window.application import run_frames
from .review import ReviewWindow

FRAME_MS = 15


@contextmanager
def only_window_on(output: Path) -> Iterator[None]:
    """Two would save over each other. The lock of a process that crashed is taken over."""
    lock = QLockFile(str(output.with_name(f".{output.name}.lock")))
    lock.setStaleLockTime(0)
    if not lock.tryLock(0) and lock.error() == QLockFile.LockError.LockFailedError:
        raise InputError(f"{output} is open in another window; close that, or give another -o")
    try:
        yield
    finally:
        lock.unlock()


def run_review(window: ReviewWindow) -> None:
    """An error in the window ends it and is raised, since Qt would only print it."""
    errors: list[BaseException] = []
    with ExitStack() as stack:
        stack.callback(window.close)
        stack.callback(window.controller.cancel)
        stack.callback(setattr, sys, "excepthook", sys.excepthook)
        sys.excepthook = lambda _, error, __: errors.append(error)
        on_interrupt = signal.signal(signal.SIGINT, lambda *_: window.close())
        stack.callback(signal.signal, signal.SIGINT, on_interrupt)
        run_frames(window, FRAME_MS, errors)
