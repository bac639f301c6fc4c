"""The edge's diagnostics as text: one line, or a dashboard for a terminal."""

import math
from collections.abc import Iterable
from typing import Any

from ...edge.stages.latency import quantile_s
from ..link import EdgeView

RASTER_S = 1.5
RASTER_CELLS = 46
BAR_CELLS = 14
FULL_RATE_HZ = 30.0
MOST_ROWS = 12  # of units, so that it all fits 80 by 24
_COLOURS = ("cyan", "magenta", "green", "yellow", "blue", "red")
_STATE_STYLES = {"armed": "black on green", "disarmed": "black on yellow", "fault": "white on red"}
_TICKS = " ⡇⢸⣿"  # a cell holds two moments


def one_line(view: EdgeView) -> str:
    if view.status is None or not view.description:
        return "waiting for the edge"
    closure = view.joints["measured"].max(initial=0)
    return "  ".join(
        [
            f"{view.status.sample / view.description['rate_hz']:5.1f} s",
            _state(view),
            f"{(view.units['active'] > 0).sum()} units at {_rates(view).sum():.0f} Hz",
            f"hand {closure:.0%}",
            _velocity(view),
        ]
    ).rstrip()


def dashboard(title: str, view: EdgeView, spikes: Iterable[tuple[float, int]]) -> Any:
    """`spikes` are the latest, as (sample, index of the unit)."""
    from rich.console import Group
    from rich.panel import Panel
    from rich.text import Text

    status, about = view.status, view.description
    if status is None or not about:
        return Text("Waiting for the edge.")
    head = Text.assemble(
        (f" {_state(view).upper()} ", f"bold {_STATE_STYLES.get(view.state, '')}"),
        f"  {status.sample / about['rate_hz']:.1f} s   {status.spikes} spikes   ",
        f"health {status.health:.0%}   load {status.load:.1%}   lost {status.lost_samples}",
    )
    units = [Text.assemble(*row) for row in _unit_rows(view, spikes)]
    hand = [Text.assemble(*row) for row in _hand_rows(view)]
    delay_s = quantile_s(view.latency, "spikes", 0.99)
    delay = (
        f"99 % of spikes reach the hand in {1000 * delay_s:g} ms" if math.isfinite(delay_s) else ""
    )
    foot = Text("   ".join(filter(None, [delay, _velocity(view)])), "dim")
    lines = [head, Text(), *units, Text(), *hand, Text(), foot]
    for line in lines:
        line.no_wrap = True
    return Panel(Group(*lines), title=Text(f"myoedge: {title}"), border_style="dim", width=80)


def _unit_rows(view: EdgeView, spikes: Iterable[tuple[float, int]]) -> list[list[Any]]:
    assert view.status is not None
    numbers = view.description["units"]
    moment = RASTER_S * view.description["rate_hz"] / (2 * RASTER_CELLS)  # in samples
    start = view.status.sample // moment + 1 - 2 * RASTER_CELLS
    cells = [[0] * RASTER_CELLS for _ in numbers]
    for sample, unit in spikes:
        cell, half = divmod(int(sample // moment - start), 2)
        if 0 <= cell < RASTER_CELLS:
            cells[unit][cell] |= 1 << half
    rows: list[list[Any]] = [
        [(f"unit  {f'spikes of the last {RASTER_S} s':{RASTER_CELLS}}  rate", "dim")]
    ]
    for index, rate_hz in enumerate(_rates(view)[:MOST_ROWS]):
        colour = _COLOURS[index % len(_COLOURS)]
        raster = "".join(_TICKS[cell] for cell in cells[index])
        meter = bar(rate_hz / FULL_RATE_HZ)
        rows.append(
            [f"{numbers[index]:4}  ", (f"{raster}  {meter}", colour), f" {rate_hz:4.1f} Hz"]
        )
    if len(numbers) > MOST_ROWS:
        rows[0].append((f" ({MOST_ROWS} of {len(numbers)} units)", "dim"))
    return rows


def _hand_rows(view: EdgeView) -> list[list[Any]]:
    assert view.status is not None
    about = view.description
    joints = [
        [f"{name.replace('_', ' '):>14} ", (bar(closure), "bold on grey23"), f" {closure:4.0%}   "]
        for name, closure in zip(about["joints"], view.joints["measured"].clip(0, 1), strict=True)
    ]
    heading = f"{about['hand']} hand, {about['grips'][view.status.grip]} grip: closure as measured"
    return [[(heading, "dim")], *(joints[row] + joints[row + 3] for row in range(3))]


def _rates(view: EdgeView) -> Any:
    return view.units["rate_hz"] * (view.units["active"] > 0)


def _state(view: EdgeView) -> str:
    return ", ".join(view.faults).replace("_", " ") or view.state


def _velocity(view: EdgeView) -> str:
    if view.status is None or math.isnan(view.status.velocity_m_s):
        return ""
    fatigue = "" if math.isnan(view.status.fatigue) else f", fatigue {view.status.fatigue:.0%}"
    return f"fibres {view.status.velocity_m_s:.2f} m/s{fatigue}"


def bar(share: float, cells: int = BAR_CELLS) -> str:
    whole, eighths = divmod(round(8 * cells * min(max(share, 0), 1)), 8)
    return ("█" * whole + " ▏▎▍▌▋▊▉"[eighths].strip()).ljust(cells)
