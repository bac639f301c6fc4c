"""What the spikes leave unexplained: its power over time, and a close-up."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..monitor.palette import unit_colour
from ..processing.residual import subtract_spikes
from .chart import BLUE, GREY, INK, ORANGE, WIDE, Chart, round_ticks, time_chart
from .findings import Findings
from .markup import Html, figure, key, pretty_unit, section
from .raster import GAP

SHORTEST_BIN_S = 0.1
PIECE_VALUES = 1 << 20
CLOSE_UP_S = 0.15
CLOSE_UP_CHANNELS = 4
LABEL_ROWS, LABEL_WIDTH = 4, 17  # pixels
SPIKE_REACH_S = 1.0  # beyond a piece; more than a shape's length and the filter's settling


class Powers(NamedTuple):
    times_s: np.ndarray
    signal: np.ndarray  # mean square over the channels; NaN where all samples were lost
    residual: np.ndarray

    @property
    def explained(self) -> float:
        total = np.nansum(self.signal)
        return 1 - np.nansum(self.residual) / total if total else math.nan


def measure_powers(findings: Findings, progress: Callable[[float], None]) -> Powers:
    recording = findings.recording
    size = math.ceil(max(SHORTEST_BIN_S * recording.rate_hz, 2 * recording.samples / WIDE))
    count, step = math.ceil(recording.samples / size), PIECE_VALUES // recording.channels
    sums, gaps = np.zeros((3, count)), np.ravel(recording.gaps)
    for start in range(0, recording.samples, step):
        places = np.arange(start, min(start + step, recording.samples))
        present = np.searchsorted(gaps, places, "right") % 2 == 0
        squares = (
            np.square(each).mean(axis=1) for each in _signals(findings, start, places[-1] + 1)
        )
        for total, values in zip(sums, (1, *squares), strict=True):
            total += np.bincount(places // size, present * values, count)
        progress(places[-1] / recording.samples)
    middles = np.minimum((np.arange(count) + 0.5) * size, recording.samples)
    signal, residual = sums[1:] / np.where(sums[0], sums[0], np.nan)
    return Powers(recording.start_s + middles / recording.rate_hz, signal, residual)


def residual_section(findings: Findings, powers: Powers) -> Html:
    unit, levels = pretty_unit(findings.model.amplitude_unit), np.sqrt(powers[1:])
    chart = time_chart("Residual", findings.span_s, np.nanmax(levels, initial=0), unit)
    chart.shade(findings.gaps_s, GREY, GAP)
    for level, colour in zip(levels, (BLUE, ORANGE), strict=True):
        chart.line(powers.times_s, level, colour)
    keys = key("signal", BLUE), key("residual", ORANGE)
    about = "RMS without offset and hum, before and after the calibrated shapes are subtracted. "
    return section(
        "Residual",
        figure(chart.svg(), about, *keys),
        figure(_close_up(findings), "The busiest moment, with its spikes' units above. ", *keys),
    )


def _signals(findings: Findings, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    recording = findings.recording
    start_s, stop_s = recording.start_s + np.array([start, stop]) / recording.rate_hz
    near = np.searchsorted(findings.times_s, [start_s - SPIKE_REACH_S, stop_s + SPIKE_REACH_S])
    return subtract_spikes(recording, findings.model, findings.spikes[slice(*near)], start, stop)


def _close_up(findings: Findings) -> Html:
    """The strongest channels, each with its residual just below it."""
    recording, span_s = findings.recording, findings.busiest(CLOSE_UP_S)
    start, stop = (round((time_s - recording.start_s) * recording.rate_hz) for time_s in span_s)
    signal, residual = _signals(findings, start, stop)
    channels = np.sort(np.argsort(-signal.std(axis=0))[:CLOSE_UP_CHANNELS])
    reach = float(np.abs([signal, residual]).max()) or 1.0
    lane, rows = 3 * reach, len(channels)
    lane_pixels, label_pixels = 240 if rows == 1 else 150, 12 * LABEL_ROWS
    top, height = lane * (rows + label_pixels / lane_pixels), 32 + label_pixels + lane_pixels * rows
    chart = Chart("Signal and residual", span_s, (0, top), height=height)
    chart.axes(round_ticks(span_s, 12, "s"), {})
    times_s = recording.start_s + np.arange(start, stop) / recording.rate_hz
    for place, channel in enumerate(channels):
        zero = lane * (rows - place) - reach
        name = recording.channel_names[channel][:9]
        chart.text(span_s[0], zero, name, dx=-7, dy=4, text_anchor="end")
        chart.line(times_s, zero + signal[:, channel], BLUE)
        chart.line(times_s, zero - 1.4 * reach + residual[:, channel], ORANGE)
    _name_spikes(chart, findings)
    bar = max(round_ticks((0, reach), 3))
    chart.strokes(np.array(span_s[:1]), (0, bar), INK)
    label = f"{bar:.10g} {pretty_unit(findings.model.amplitude_unit)}"
    chart.text(span_s[0], bar / 2, label, dx=-7, dy=4, text_anchor="end")
    return chart.svg()


def _name_spikes(chart: Chart, findings: Findings) -> None:
    """Each number takes the highest row that has room."""
    last = np.zeros(LABEL_ROWS)
    shown = findings.spikes[slice(*np.searchsorted(findings.times_s, chart.x))]
    for time_s, unit in zip(shown["time_s"], shown["unit"].tolist(), strict=True):
        has_room = chart.across(time_s) - last > LABEL_WIDTH
        row = has_room.argmax() if has_room.any() else last.argmin()
        last[row], style = chart.across(time_s), f"fill:{unit_colour(unit)};font-weight:600"
        chart.text(
            time_s, chart.y[1], str(unit), dy=6 + 12 * row, style=style, text_anchor="middle"
        )
