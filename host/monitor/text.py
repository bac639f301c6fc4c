"""The essentials in a terminal, or as lines where there is none."""

import math
import sys
import time
from collections.abc import Callable

import numpy as np
import rich.console
from rich.columns import Columns
from rich.live import Live
from rich.text import Text

from ..terminal import bar, printable
from . import words
from .console import Console
from .keyboard import reading_keys

FRAME_S = 0.1
LINE_S = 1.0
FULL_RATE_HZ = 30.0
_STYLES = {
    "armed": "black on green",
    "disarmed": "black on yellow",
    "fault": "white on red",
    "lost": "white on magenta",
    "waiting": "reverse",
}


def show_text(console: Console, finished: Callable[[], bool]) -> None:
    """On stderr, until `finished`."""
    with reading_keys(console.press):
        console.shown = True
        if not sys.stderr.isatty():
            _print_lines(console, finished)
            return
        # On a screen of its own, so that no state is left standing once it is no longer watched.
        with Live(
            console=rich.console.Console(stderr=True), screen=True, auto_refresh=False
        ) as live:
            while not finished():
                live.update(dashboard(console), refresh=True)
                time.sleep(FRAME_S)


def dashboard(console: Console) -> rich.console.Group:
    head, view = words.headline(console), console.view
    grips = "".join(f"  {n} {grip}" for n, grip in enumerate(view.description.get("grips", ()), 1))
    rows: list[rich.console.RenderableType] = [
        _text(f" {head.title}  {head.detail}", f"bold {_STYLES[head.level]}", justify="left"),
        _text(f"SPACE stop  a arm  d disarm  c clear{grips}  q quit", "dim"),
        _text(words.warning(console) or words.recording(console), "bold red"),
    ]
    if view.alive and view.description:
        figures = [
            _text(f"{each.label}: {each.value}", "red" if each.alarming else "")
            for each in words.readings(console)
        ]
        figures.append(_text(f"fibres: {words.velocity(view)}"))
        rows += [Columns(figures, padding=(0, 3)), "", _joints(console), "", _units(console)]
    return rich.console.Group(*rows)


def one_line(console: Console) -> str:
    head, view = words.headline(console), console.view
    parts = [head.title, head.detail]
    if view.alive and view.status and view.description:
        rates_hz = words.firing_rates_hz(view)
        parts = [
            f"{view.status.sample / view.description['rate_hz']:5.1f} s",
            *parts[: 1 if head.level == "armed" else 2],
            f"{np.count_nonzero(rates_hz)} units at {rates_hz.sum():.0f} Hz",
            f"hand {view.joints['measured'].max(initial=0):.0%}",
            f"lost {view.status.lost_samples}",
            words.velocity(view) * view.description["surface"],
        ]
    return printable("  ".join(filter(None, [*parts, words.warning(console)])))


def _print_lines(console: Console, finished: Callable[[], bool]) -> None:
    """Each second, and at once when the state changes."""
    due_s, title = -math.inf, ""
    while not finished():
        time.sleep(FRAME_S)
        before, title = title, words.headline(console).title
        if title != before or time.monotonic() >= due_s:
            due_s = time.monotonic() + LINE_S
            print(one_line(console), file=sys.stderr, flush=True)


def _joints(console: Console) -> Columns:
    view = console.view
    cells = [
        _text(f"{name.replace('_', ' '):>14} {bar(measured, 8)} {measured:4.0%} of {wanted:4.0%}")
        for name, (wanted, measured) in zip(
            view.description["joints"], view.joints.tolist(), strict=False
        )
    ]
    return Columns(cells, column_first=True, padding=(0, 2))


def _units(console: Console) -> Columns:
    rates = zip(console.view.description["units"], words.firing_rates_hz(console.view), strict=True)
    cells = [
        _text(f"unit {unit:2} {bar(rate_hz / FULL_RATE_HZ, 8)} {rate_hz:4.1f} Hz", "cyan")
        for unit, rate_hz in rates
    ]
    return Columns(cells, column_first=True, padding=(0, 2))


def _text(text: str, style: str = "", justify: rich.console.JustifyMethod | None = None) -> Text:
    return Text(printable(text), style, justify=justify)
