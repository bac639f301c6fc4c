"""When the units fired, and at what force."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..monitor.palette import unit_colour
from .chart import GREY, INK, Chart, Span, round_ticks
from .findings import Findings
from .markup import Html, figure, key, section

CLOSE_UP_S = 10.0
ROW_HEIGHT, STROKE_HEIGHT, FORCE_HEIGHT = 17, 12, 240  # pixels
GAP = "Lost samples"


class Curve(NamedTuple):
    """A column of the target."""

    name: str
    unit: str
    times_s: np.ndarray
    values: np.ndarray


def raster_section(findings: Findings) -> Html:
    gaps = key(GAP, GREY) if len(findings.gaps_s) else ""
    captions = {findings.span_s: "A row for each unit, and a stroke for each spike. "}
    if findings.recording.duration_s > 2 * CLOSE_UP_S:
        captions[findings.busiest(CLOSE_UP_S)] = f"The busiest {CLOSE_UP_S:g} s. "
    parts = []
    for span_s, caption in captions.items():
        for trains, force in _by_force(findings):
            picture = raster(trains, span_s, findings.gaps_s, force)
            parts.append(figure(picture, caption, key(force.name, INK) if force else "", gaps))
    return section("Raster", *parts)


def raster(
    trains: Mapping[int, np.ndarray], span_s: Span, gaps_s: np.ndarray, force: Curve | None = None
) -> Html:
    rows = len(trains)
    chart = Chart("Raster of spikes", span_s, (0, rows), height=32 + ROW_HEIGHT * rows)
    if force:
        chart.height, chart.right = max(chart.height, FORCE_HEIGHT), chart.left
    half = STROKE_HEIGHT / 2 * rows / (chart.height - 32)
    chart.axes(round_ticks(span_s, 12, "s"), {})
    chart.shade(gaps_s, GREY, GAP)
    for index, (unit, train) in enumerate(trains.items()):
        middle = index + 0.5 if force else rows - index - 0.5  # later units rise with the force
        chart.text(span_s[0], middle, str(unit), dx=-7, dy=4, text_anchor="end")
        chart.strokes(train, (middle - half, middle + half), unit_colour(unit), f"Unit {unit}")
    if force:
        _draw_force(chart, force)
    return chart.svg()


def _by_force(findings: Findings) -> Iterator[tuple[dict[int, np.ndarray], Curve | None]]:
    """Each column that is followed, with its units. The silent ones go with the first."""
    if not (target := findings.target):
        yield findings.trains, None
        return
    followed = {unit.target for unit in findings.properties.values()}
    names = [name for name in dict.fromkeys(target.names) if name in followed] or [target.names[0]]
    for name in names:
        index, units = target.names.index(name), findings.properties.values()
        own = {u.number: findings.trains[u.number] for u in units if (u.target or names[0]) == name}
        yield own, Curve(name, target.units[index], target.times_s, target.values[:, index])


def _draw_force(chart: Chart, force: Curve) -> None:
    """On a scale of its own, at the right."""
    ends_s = np.clip(chart.x, *force.times_s[[0, -1]])
    if ends_s[0] == ends_s[1]:
        return
    inside_s = force.times_s[slice(*np.searchsorted(force.times_s, ends_s))]
    times_s = np.concatenate([ends_s[:1], inside_s, ends_s[1:]])
    values = np.interp(times_s, force.times_s, force.values)
    margin = 0.04 * (np.ptp(values) or abs(values[0]) or 1)
    chart.y = values.min() - margin, values.max() + margin
    for value, text in round_ticks(chart.y, chart.height // 35, force.unit[:5]).items():
        chart.text(chart.x[1], value, text, dx=7, dy=4)
    chart.line(times_s, values, INK, force.name, stroke_width=1.5)
