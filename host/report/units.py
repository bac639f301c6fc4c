"""Tables of the units, and for each its shape and its intervals."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..monitor.palette import unit_colour
from ..properties.firing import Train
from ..properties.tables import FIRING, MUAP, RECRUITMENT, Column
from .chart import GREY, Chart, round_ticks
from .findings import Findings
from .markup import Html, key, number, pretty_unit, section, table, tag

INTERVAL_BINS = 50
SHOWN_CHANNELS = 4
SHOWN_S = (0.016, 0.008)  # around the peak, of one channel and of several
CARD_WIDTH = 260
MUAP_NOTE = (
    "The grade is the accuracy that calibration predicts, and trusted units drive the hand. "
    "The quality, from 0 to 1, is how cleanly and regularly the unit fires in this signal. "
    "Amplitude (peak to peak), duration and phases are of the MUAP as averaged from this "
    "recording. A silhouette of 1 means that every spike matches it."
)
FIRING_NOTE = (
    "The rates and the CoV (SD over mean) are of interspike intervals (ISIs), without pauses and "
    "doublets. Many doublets suggest false spikes."
)
RECRUITMENT_NOTE = (
    "The target at the first and the last spike of a contraction, and the rate over the three "
    "ISIs there. Each is the median of as many times as were seen."
)


def units_section(findings: Findings) -> Html:
    units, trains = findings.model.units, findings.trains.values()
    quality = findings.quality.units if findings.quality else {}
    verdicts: dict[str, Sequence[object]] = {
        "Grade": [_gauge(grade) for grade in units["grade"]],
        "Trusted": ["yes" if t else tag("b", "no", class_="warning") for t in units["trusted"]],
        "Quality": [_gauge(quality.get(unit, np.nan)) for unit in findings.trains],
        "SNR": [number(snr, 1) for snr in units["snr"]],
    }
    starts = {"First at": [number(each[0], 2, "s") if len(each) else "–" for each in trains]}
    parts = [_table(findings, verdicts, MUAP), tag("p", MUAP_NOTE)]
    parts += [tag("h3", "Firing"), _table(findings, starts, FIRING), tag("p", FIRING_NOTE)]
    if findings.target:
        parts += [tag("h3", "Recruitment"), _table(findings, {}, RECRUITMENT)]
        parts += [tag("p", RECRUITMENT_NOTE)]
    cards = tag("div", *(_card(findings, index) for index in range(len(units))), class_="cards")
    return section("Units", *parts, tag("h3", "Calibrated MUAPs and ISI histograms"), cards)


def _table(
    findings: Findings, first: Mapping[str, Sequence[object]], columns: Sequence[Column]
) -> Html:
    """The `first` columns' cells by their titles, and then the measured properties."""
    if findings.sites:
        first = {"Site": list(findings.sites.values()), **first}
    rows = (
        [
            key(str(unit.number), unit_colour(unit.number)),
            *(cells[index] for cells in first.values()),
            *(column.cell(unit).replace(" uV", " µV") for column in columns),
        ]
        for index, unit in enumerate(findings.properties.values())
    )
    return table(["Unit", *first, *(column.title for column in columns)], rows)


def _gauge(share: float) -> Html:
    bar = tag("span", tag("i", style=f"width:{np.nan_to_num(share):.0%}"), class_="bar")
    return tag("span", bar, number(share, 2))


def _card(findings: Findings, index: int) -> Html:
    unit = findings.model.units[index]
    colour = unit_colour(unit["number"])
    verdict = f"grade {unit['grade']:.2f}" + ("" if unit["trusted"] else ", not trusted")
    if findings.sites:
        verdict = f"site {findings.sites[unit['number']]}, {verdict}"
    title = tag("h4", key(f"Unit {unit['number']}", colour), tag("small", verdict))
    return tag(
        "article", title, _shape(findings, index, colour), _histogram(findings, unit["number"])
    )


def _shape(findings: Findings, index: int, colour: str) -> Html:
    """Its largest channels, side by side."""
    model, waveform = findings.model, findings.model.waveforms[index]
    own = np.array(model.sites[model.unit_sites[model.units["number"][index]] - 1].channels)
    spare = (waveform.shape[1] - round(SHOWN_S[len(own) > 1] * model.rate_hz)) // 2
    waveform = waveform[:, spare:-spare] if spare > 0 else waveform
    shown = np.sort(own[np.argsort(-np.ptp(waveform[own], axis=1), kind="stable")[:SHOWN_CHANNELS]])
    waveform = waveform[shown]
    channels, length = waveform.shape
    reach = 1.05 * float(np.abs(waveform).max()) or 1.0
    label = f"Shape of unit {model.units['number'][index]}"
    chart = Chart(label, (0, channels), (-reach, reach), CARD_WIDTH, 130, left=56)
    caption = f"{1000 * length / model.rate_hz:.0f} ms"
    if channels < model.channels:
        caption += f" on channel{'s' * (channels > 1)} {', '.join(map(str, shown))}"
    elif channels > 1:
        caption += f" on each of {channels} channels"
    chart.axes({}, round_ticks(chart.y, 5, pretty_unit(model.amplitude_unit)))
    chart.text(channels / 2, -reach, caption, dy=17, text_anchor="middle")
    for channel, values in enumerate(waveform):
        chart.line(channel + np.linspace(0.03, 0.97, length), values, colour)
    return chart.svg()


def _histogram(findings: Findings, unit: int) -> Html:
    train = Train(np.unique(findings.trains[unit]), findings.gaps_s)
    span_ms = (0, 1000 * train.pause_s)
    counts, edges = np.histogram(1000 * train.intervals_s, INTERVAL_BINS, span_ms)
    label = f"Intervals of unit {unit}"
    chart = Chart(label, span_ms, (0, max(counts.max(), 3)), CARD_WIDTH, 100, left=56)
    chart.axes(round_ticks(span_ms, 3, "ms"), round_ticks(chart.y, 3))
    chart.shade(np.array([[0, 1000 * train.doublet_s]]), GREY, "Doublets")
    chart.bars(edges, counts, unit_colour(unit))
    return chart.svg()
