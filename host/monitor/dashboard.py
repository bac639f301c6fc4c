"""The edge as text, for the monitor and the demo: a screenful, or one line."""

from collections.abc import Iterator

import numpy as np
from rich.columns import Columns
from rich.console import Group, JustifyMethod, RenderableType
from rich.text import Text

from ..terminal import bar, printable
from . import words
from .console import Console
from .history import History

FULL_RATE_HZ = 30.0
BAR_CELLS = 8
RASTER_S = 1.5
RASTER_CELLS = 48
OTHER_ROWS = 15  # of the screen, above the units
OTHER_COLUMNS = 31  # of a unit's row, beside its raster
_TICKS = np.array(list(" ⡇⢸⣿"))  # a cell holds two moments
_COLOURS = ("cyan", "magenta", "green", "yellow", "blue", "red")
_FIT_STYLES = {"good": "green", "partial": "bold yellow", "none": "bold red"}
_STYLES = {
    "armed": "black on green",
    "disarmed": "black on yellow",
    "fault": "white on red",
    "lost": "white on magenta",
    "waiting": "reverse",
}


def dashboard(console: Console, size: tuple[int, int], caption: str = "") -> Group:
    """For a terminal of `size`, as columns and rows."""
    head, view = words.headline(console), console.view
    grips = "".join(f"  {n} {grip}" for n, grip in enumerate(view.description.get("grips", ()), 1))
    rows: list[RenderableType] = [
        _text(f" {head.title}  {head.detail}", f"bold {_STYLES[head.level]}", justify="left"),
        _text(caption or f"SPACE stop  a arm  d disarm  c clear{grips}  m mark  q quit", "dim"),
        _text(words.warning(console) or words.recording(console), "bold red"),
    ]
    if causes := words.causes(console):
        rows.insert(1, _text(causes, "red"))
    if remark := words.poor_fit(view):
        rows.append(_text(remark, _FIT_STYLES[view.fit]))
    if view.alive and view.description:
        figures = [
            _text(
                f"{each.label}: {each.value}",
                "red" if each.alarming else _FIT_STYLES.get(each.level, ""),
            )
            for each in (*words.readings(console), *words.site_readings(view))
        ]
        figures.append(_text(f"fibres: {words.velocity(view)}"))
        rows += [Columns(figures, padding=(0, 3)), "", *_hand(console), "", *_units(console, *size)]
    return Group(*rows)


def one_line(console: Console) -> str:
    head, view = words.headline(console), console.view
    parts = [head.title, head.detail]
    if view.alive and view.status and view.description:
        rates_hz = words.firing_rates_hz(view)
        parts = [
            f"{view.status.sample / view.description['rate_hz']:5.1f} s",
            *parts[: 1 if head.detail in words.ROUTINE else 2],
            f"{np.count_nonzero(rates_hz)} units at {rates_hz.sum():.0f} Hz",
            f"fit {view.fit}",
            f"hand {view.joints['measured'].max(initial=0):.0%}",
            f"{sum(words.limiting(console))} joint(s) limiting" * any(words.limiting(console)),
            f"lost {view.status.lost_samples}",
            words.velocity(view) * view.description["surface"],
        ]
    return printable(
        "  ".join(filter(None, [*parts, words.causes(console), words.warning(console)]))
    )


def _hand(console: Console) -> list[RenderableType]:
    view, limiting = console.view, words.limiting(console)
    about, status = view.description, view.status
    grip = dict(enumerate(about["grips"])).get(status.grip if status else -1, "no")
    names = [name.replace("_", " ") for name in about["joints"]]
    cells = [
        _text(
            f"{name:>14} {bar(measured, BAR_CELLS)} {measured:4.0%} of {wanted:4.0%}{' *'[held]}",
            "yellow" * held,
        )
        for name, (wanted, measured), held in zip(
            names, view.joints.tolist(), limiting, strict=False
        )
    ]
    hand = "no" if about["hand"] == "none" else about["hand"]
    key = "; * limiting" * any(limiting)
    heading = _text(f"{hand} hand, {grip} grip: closure as measured, and as commanded{key}", "dim")
    return [heading, Columns(cells, column_first=True, padding=(0, 2))]


def _units(console: Console, width: int, height: int) -> list[RenderableType]:
    """Each with a raster if there is room for that, so that none is ever left out."""
    view, history = console.view, console.history
    rates_hz, qualities = (
        words.firing_rates_hz(view),
        map(words.quality_text, words.qualities(view)),
    )
    labels = [
        f"unit {unit:2} {bar(hz / FULL_RATE_HZ, BAR_CELLS)} {hz:4.1f} Hz {quality:>4}"
        for unit, hz, quality in zip(view.description["units"], rates_hz, qualities, strict=True)
    ]
    if not history or len(labels) > height - OTHER_ROWS or width < RASTER_CELLS + OTHER_COLUMNS:
        cells = [_text(label, "cyan") for label in labels]
        return [Columns(cells, column_first=True, padding=(0, 2))]
    rows = [
        _text(f"{labels[index]}  {raster}", _COLOURS[index % len(_COLOURS)])
        for index, raster in enumerate(_rasters(history, len(labels)))
    ]
    heading = f"{'discharge rate and quality':{OTHER_COLUMNS}}spikes of the last {RASTER_S} s"
    return [_text(heading, "dim"), *rows]


def _rasters(history: History, units: int) -> Iterator[str]:
    moment = RASTER_S * history.rate_hz / (2 * RASTER_CELLS)  # in samples
    first = history.now // moment + 1 - 2 * RASTER_CELLS
    spikes = history.spikes(first * moment)
    moments = spikes["position"] // moment - first
    for unit in range(units):
        fired = np.isin(np.arange(2 * RASTER_CELLS), moments[spikes["unit"] == unit])
        yield "".join(_TICKS[fired[::2] + 2 * fired[1::2]])


def _text(text: str, style: str = "", justify: JustifyMethod | None = None) -> Text:
    return Text(printable(text), style, justify=justify)
