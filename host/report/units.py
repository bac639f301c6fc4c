"""A table of the units, and for each its shape and its intervals."""

import numpy as np

from .chart import GREY, Chart, round_ticks, unit_colour
from .findings import Findings
from .markup import Html, key, number, pretty_unit, section, table, tag

LONGEST_INTERVAL_S = 0.25  # anything longer is a pause
SHORTEST_INTERVAL_S = 0.02  # one unit can hardly fire again sooner
INTERVAL_BINS = 50
SHOWN_CHANNELS = 4
SHOWN_S = (0.016, 0.008)  # around the peak, of one channel and of several
CARD_WIDTH = 260
HEADER = (
    *("Unit", "Grade", "Trusted", "Quality", "Spikes", "First at"),
    *("Discharge rate", "ISI CoV"),
    *(f"ISIs under {1000 * SHORTEST_INTERVAL_S:g} ms", "Peak to peak", "SNR"),
)
NOTE = (
    "The grade is the accuracy that calibration predicts, and trusted units drive the hand. "
    "The quality, from 0 to 1, is how cleanly and regularly the unit fires in this signal. "
    "The median discharge rate and the CoV (SD over mean) are of interspike intervals (ISIs) up to "
    f"{1000 * LONGEST_INTERVAL_S:g} ms. Very short ISIs suggest false spikes."
)


def units_section(findings: Findings) -> Html:
    indices = range(len(findings.trains))
    return section(
        "Units",
        table(HEADER, (_row(findings, index) for index in indices)),
        tag("p", NOTE),
        tag("h3", "MUAPs and ISI histograms"),
        tag("div", *(_card(findings, index) for index in indices), class_="cards"),
    )


def _intervals_s(findings: Findings, index: int) -> np.ndarray:
    """Without pauses, or any that a gap cuts."""
    train = findings.trains[findings.model.units["number"][index]]
    unbroken = np.diff(np.searchsorted(findings.gaps_s[:, 0], train)) == 0
    return np.diff(train)[unbroken & (np.diff(train) <= LONGEST_INTERVAL_S)]


def _row(findings: Findings, index: int) -> list[object]:
    model, unit = findings.model, findings.model.units[index]
    train, intervals_s = findings.trains[unit["number"]], _intervals_s(findings, index)
    rate_hz, cov, short = [np.nan] * 3
    if len(intervals_s) > 1:
        rate_hz, cov = 1 / np.median(intervals_s), intervals_s.std() / intervals_s.mean()
        short = float(np.mean(intervals_s < SHORTEST_INTERVAL_S))
    size = float(f"{np.ptp(model.waveforms[index], axis=1).max():.3g}")
    quality = findings.quality.units.get(unit["number"], np.nan) if findings.quality else np.nan
    return [
        key(str(unit["number"]), unit_colour(index)),
        _gauge(unit["grade"]),
        "yes" if unit["trusted"] else tag("b", "no", class_="warning"),
        _gauge(quality),
        number(len(train)),
        number(train[0] if len(train) else np.nan, 2, "s"),
        number(rate_hz, 1, "Hz"),
        number(100 * cov, 0, "%"),
        number(100 * short, 1, "%"),
        f"{size:g} {pretty_unit(model.amplitude_unit)}",
        number(unit["snr"], 1),
    ]


def _gauge(share: float) -> Html:
    bar = tag("span", tag("i", style=f"width:{np.nan_to_num(share):.0%}"), class_="bar")
    return tag("span", bar, number(share, 2))


def _card(findings: Findings, index: int) -> Html:
    unit = findings.model.units[index]
    verdict = f"grade {unit['grade']:.2f}" + ("" if unit["trusted"] else ", not trusted")
    title = tag("h4", key(f"Unit {unit['number']}", unit_colour(index)), tag("small", verdict))
    return tag("article", title, _shape(findings, index), _histogram(findings, index))


def _shape(findings: Findings, index: int) -> Html:
    """Its largest channels, side by side."""
    model, waveform = findings.model, findings.model.waveforms[index]
    spare = (waveform.shape[1] - round(SHOWN_S[model.channels > 1] * model.rate_hz)) // 2
    waveform = waveform[:, spare:-spare] if spare > 0 else waveform
    shown = np.sort(np.argsort(-np.ptp(waveform, axis=1), kind="stable")[:SHOWN_CHANNELS])
    waveform = waveform[shown]
    channels, length = waveform.shape
    reach = 1.05 * float(np.abs(waveform).max()) or 1.0
    label = f"Shape of unit {model.units['number'][index]}"
    chart = Chart(label, (0, channels), (-reach, reach), CARD_WIDTH, 130, left=56)
    caption = f"{1000 * length / model.rate_hz:.0f} ms"
    if channels < model.channels:
        caption += f" on channels {', '.join(map(str, shown))}"
    elif channels > 1:
        caption += f" on each of {channels} channels"
    chart.axes({}, round_ticks(chart.y, 5, pretty_unit(model.amplitude_unit)))
    chart.text(channels / 2, -reach, caption, dy=17, text_anchor="middle")
    for channel, values in enumerate(waveform):
        chart.line(channel + np.linspace(0.03, 0.97, length), values, unit_colour(index))
    return chart.svg()


def _histogram(findings: Findings, index: int) -> Html:
    span_ms = (0, 1000 * LONGEST_INTERVAL_S)
    counts, edges = np.histogram(1000 * _intervals_s(findings, index), INTERVAL_BINS, span_ms)
    label = f"Intervals of unit {findings.model.units['number'][index]}"
    chart = Chart(label, span_ms, (0, max(counts.max(), 3)), CARD_WIDTH, 100, left=56)
    chart.axes(round_ticks(span_ms, 3, "ms"), round_ticks(chart.y, 3))
    chart.shade(np.array([[0, 1000 * SHORTEST_INTERVAL_S]]), GREY, "Too short for one unit")
    chart.bars(edges, counts, unit_colour(index))
    return chart.svg()
