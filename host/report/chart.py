"""Charts as SVG. No mark is finer than a pixel, so their size does not grow with the data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .markup import Html, tag

WIDE, HALF = 1100, 540  # pixels
INK, GREY, BLUE, ORANGE, RED = "#1d2733", "#9aa5b1", "#1f6fb2", "#d9730d", "#c62828"
_TOP, _BOTTOM = 8, 24  # margins

Span = tuple[float, float]


def round_ticks(span: Span, most: int, suffix: str = "") -> dict[float, str]:
    rough = (span[1] - span[0]) / most
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
    counts = range(math.ceil(span[0] / step - 1e-9), math.floor(span[1] / step + 1e-9) + 1)
    return {count * step: f"{count * step:.10g} {suffix}".strip() for count in counts}


@dataclass
class Chart:
    label: str  # for screen readers
    x: Span
    y: Span
    width: int = WIDE
    height: int = 200
    left: int = 70
    right: int = 14
    marks: list[Html] = field(default_factory=list)

    def across(self, x: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.interp(x, self.x, (self.left, self.width - self.right)))

    def down(self, y: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.interp(y, self.y, (self.height - _BOTTOM, _TOP)))

    def axes(self, x_ticks: Mapping[float, str], y_ticks: Mapping[float, str]) -> None:
        """Call it first, so that the grid lies behind."""
        for x, text in x_ticks.items():
            self.text(x, self.y[0], text, dy=17, text_anchor="middle")
        for y, text in y_ticks.items():
            self.text(self.x[0], y, text, dx=-7, dy=4, text_anchor="end")
        top, bottom, left, right = (
            *self.down(np.array(self.y[::-1])),
            *self.across(np.array(self.x)),
        )
        grid = [f"M{self.across(x):.0f} {top:.0f}V{bottom + 4:.0f}" for x in x_ticks]
        grid += [f"M{left:.0f} {self.down(y):.0f}H{right:.0f}" for y in (self.y[0], *y_ticks)]
        self._path("".join(grid), class_="grid")

    def text(self, x: float, y: float, text: str, **style: object) -> None:
        self.marks.append(
            tag("text", text, x=f"{self.across(x):.0f}", y=f"{self.down(y):.0f}", **style)
        )

    def line(
        self, x: np.ndarray, y: np.ndarray, colour: str, title: str = "", **style: object
    ) -> None:
        """`x` rises, and NaN breaks the line. A crowded pixel keeps its lowest and highest."""
        inside = (x >= self.x[0]) & (x <= self.x[1])
        across, down = self.across(x[inside]), self.down(y[inside])
        if len(across) > 2 * (np.ptp(across) + 1 if len(across) else 0):
            starts = np.unique(across.round(), return_index=True)[1]
            extremes = [each.reduceat(down, starts) for each in (np.fmin, np.fmax)]
            across, down = across[starts].repeat(2), np.column_stack(extremes).ravel()
        known = ~np.isnan(down)
        pens = np.where(np.append(False, known[:-1]), " ", "M")[: len(known)]
        points = zip(pens[known], across[known].tolist(), down[known].tolist(), strict=True)
        outline = "".join(f"{p}{a:.1f} {d:.1f}" for p, a, d in points)
        self._path(outline, title, stroke=colour, **style)

    def strokes(self, x: np.ndarray, y: Span, colour: str, title: str = "") -> None:
        """An upright stroke at each `x`. Together they are one thick, dashed line."""
        columns = np.unique(self.across(x[(x >= self.x[0]) & (x <= self.x[1])]).astype(int))
        runs = np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1) if len(columns) else []
        bottom, top = self.down(np.array(y))
        dashes = "".join(f"M{run[0]} {(top + bottom) / 2:.0f}h{len(run)}" for run in runs)
        self._path(dashes, title, stroke=colour, stroke_width=f"{bottom - top:.0f}")

    def bars(self, edges: np.ndarray, heights: np.ndarray, colour: str) -> None:
        """At least a pixel high unless empty, since a rare value may be the one that matters."""
        across, base = self.across(edges), float(self.down(self.y[0]))
        tops = np.minimum(self.down(heights), base - 1)
        outlines = (
            f"M{across[i] + 0.5:.1f} {base:.0f}V{tops[i]:.1f}H{across[i + 1] - 0.5:.1f}V{base:.0f}"
            for i in np.flatnonzero(heights)
        )
        self._path("".join(outlines), style=f"fill:{colour}")

    def shade(self, spans: np.ndarray, colour: str, title: str) -> None:
        """Behind the data, for each [start, stop]."""
        spans = spans[(spans[:, 1] >= self.x[0]) & (spans[:, 0] <= self.x[1])]
        depth = np.zeros(self.width + 1, int)
        np.add.at(depth, self.across(spans[:, 0]).astype(int), 1)
        np.add.at(depth, self.across(spans[:, 1]).astype(int) + 1, -1)
        edges = np.flatnonzero(np.diff(depth.cumsum() > 0, prepend=False)).reshape(-1, 2)
        bottom = self.height - _BOTTOM
        outlines = "".join(f"M{start} {_TOP}H{stop}V{bottom}H{start}" for start, stop in edges)
        self._path(outlines, title, style=f"fill:{colour};opacity:.2")

    def svg(self) -> Html:
        box = f"0 0 {self.width} {self.height}"
        return tag("svg", *self.marks, viewBox=box, role="img", aria_label=self.label)

    def _path(self, outline: str, title: str = "", **style: object) -> None:
        if outline:
            self.marks.append(tag("path", tag("title", title) if title else "", d=outline, **style))


def time_chart(label: str, span_s: Span, top: float, suffix: str, height: int = 200) -> Chart:
    """From 0 to a little above `top`."""
    chart = Chart(label, span_s, (0, 1.05 * top if top > 0 else 1), height=height)
    chart.axes(round_ticks(span_s, 12, "s"), round_ticks(chart.y, height // 40, suffix))
    return chart
