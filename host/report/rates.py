"""How fast the units fired."""

import numpy as np

from ..monitor.palette import unit_colour
from .chart import GREY, WIDE, time_chart
from .findings import Findings
from .markup import Html, figure, joined, key, section
from .raster import GAP

SMOOTHING_S = 0.4  # the field's usual Hann window
SMOOTHING_POINTS = 8  # at least; a long recording is smoothed more


def rates_section(findings: Findings) -> Html:
    duration_s = findings.recording.duration_s
    window_s = max(SMOOTHING_S, SMOOTHING_POINTS * duration_s / WIDE)
    times_s = np.linspace(*findings.span_s, WIDE // 2)
    rates = [smoothed_rate_hz(train, times_s, window_s) for train in findings.trains.values()]
    chart = time_chart("Firing rates", findings.span_s, np.max(rates), "Hz", 280)
    chart.shade(findings.gaps_s, GREY, GAP)
    keys = []
    for unit, rate_hz in zip(findings.trains, rates, strict=True):
        chart.line(times_s, rate_hz, unit_colour(unit), f"Unit {unit}")
        keys.append(key(str(unit), unit_colour(unit)))
    caption = f"Spikes a second, in a Hann window of {window_s:.2g} s. "
    return section("Rates", figure(chart.svg(), caption, joined(keys)))


def smoothed_rate_hz(train: np.ndarray, times_s: np.ndarray, window_s: float) -> np.ndarray:
    """At `times_s`, which span the recording."""
    bounds = np.searchsorted(train, [times_s - window_s / 2, times_s + window_s / 2]).T
    weights = (
        np.sum(np.cos(np.pi * (train[first:last] - time_s) / window_s) ** 2)
        for time_s, (first, last) in zip(times_s, bounds, strict=True)
    )
    # Near either end, only a part of the window's area lies over the recording.
    reaches = (np.array([times_s - times_s[0], times_s[-1] - times_s]) / window_s).clip(max=0.5)
    area_s = window_s * np.sum(reaches / 2 + np.sin(2 * np.pi * reaches) / (4 * np.pi), axis=0)
    return np.fromiter(weights, float) / area_s
