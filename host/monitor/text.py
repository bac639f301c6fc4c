"""Shows the dashboard on stderr, or a line a second where that is no terminal."""

import math
import sys
import time
from collections.abc import Callable

import rich.console
from rich.live import Live

from . import words
from .console import Console
from .dashboard import dashboard, one_line
from .keyboard import reading_keys

FRAME_S = 0.1
LINE_S = 1.0


def show_text(console: Console, finished: Callable[[], bool]) -> None:
    """With the keys that command the edge."""
    with reading_keys(console.press):
        console.shown = True
        watch_text(console, finished)


def watch_text(console: Console, finished: Callable[[], bool], caption: str = "") -> None:
    """A `caption` takes the place of the list of keys."""
    if not sys.stderr.isatty():
        _print_lines(console, finished)
        return
    terminal = rich.console.Console(stderr=True)
    # On a screen of its own, so that no state is left standing once it is no longer watched.
    with Live(console=terminal, screen=True, auto_refresh=False) as live:
        while not finished():
            live.update(dashboard(console, terminal.size, caption), refresh=True)
            time.sleep(FRAME_S)


def _print_lines(console: Console, finished: Callable[[], bool]) -> None:
    """Each second, and at once when the state changes."""
    due_s, title = -math.inf, ""
    while not finished():
        time.sleep(FRAME_S)
        before, title = title, words.headline(console).title
        if title != before or time.monotonic() >= due_s:
            due_s = time.monotonic() + LINE_S
            print(one_line(console), file=sys.stderr, flush=True)
